"""From snapshots to the receiver's poses: online step by step, or offline for a whole campaign."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np

from wifi_tracking.errors import InputError
from wifi_tracking.geometry import SPEED_OF_LIGHT, wrap
from wifi_tracking.mpc.clustering.peaks import find_candidates
from wifi_tracking.mpc.clustering.reach import ReachLearner
from wifi_tracking.mpc.directions import turned, yaw_matrix
from wifi_tracking.mpc.locating.geometry import CLOCK, POSITION, TX_YAW_ERROR, YAW
from wifi_tracking.mpc.locating.motion import relative_move
from wifi_tracking.mpc.locating.slam import Slam
from wifi_tracking.mpc.records import LENGTH, Snapshot
from wifi_tracking.mpc.settings import MpcSettings

MOST_RAYS = 20  # the strongest peaks of a step; weaker ones add little but cost
FIRST_ARRIVAL_S = 30e-9  # where the earliest MPC is put to find peaks, whatever the clock said
SURE_M = 1.0  # a step whose position is less sure than this adds nothing to the map


@dataclass(frozen=True, eq=False)
class Location:
    position_m: np.ndarray  # x, y, z in the transmitter's map
    yaw_rad: float
    clock_offset_s: float  # what the sounder added to every delay
    covariance: np.ndarray  # (5, 5) of x, y, z (m), yaw (rad) and the clock offset (s)
    paths: int  # that it rests on

    @property
    def sure(self) -> bool:
        return bool(np.trace(self.covariance[:3, :3]) < SURE_M**2)


class Locator:
    """Push a snapshot, get the receiver's location. A new link or time going back starts afresh.

    A snapshot's `tx_m` and `odometry` are used, and its `rx_m` never is.
    """

    def __init__(self, settings: MpcSettings) -> None:
        self._settings = settings
        self._link, self._stamp_ns = "", 0
        self._start()

    def _start(self) -> None:
        self._slam: Slam | None = None
        self._reach = ReachLearner(self._settings)
        self._odometry: np.ndarray | None = None
        self._tx = np.array(self._settings.tx_position_m) if self._settings.tx_position_m else None

    def push(self, snapshot: Snapshot) -> Location | None:
        """None until a step has had a usable path."""
        if snapshot.link != self._link or snapshot.stamp_ns < self._stamp_ns:
            self._start()
        self._link, self._stamp_ns = snapshot.link, snapshot.stamp_ns
        return self._step(snapshot)

    def smooth(self, snapshots: Sequence[Snapshot]) -> list[Location | None]:
        """Those just pushed again, from last to first, now that the map and the clock are known."""
        if self._slam:
            self._slam.turn_back()
        return [self._step(one) for one in reversed(snapshots)][::-1]

    def _step(self, snapshot: Snapshot) -> Location | None:
        measured, axes = self._measured(snapshot)
        if snapshot.tx_m is not None and not self._settings.tx_position_m:
            self._tx = snapshot.tx_m
        before, self._odometry = self._odometry, snapshot.odometry
        if self._slam is None and not len(measured):
            return None
        if self._tx is None:
            raise InputError(
                "locating needs the transmitter's position; give it in the input, or set "
                "tx_position_m (--tx-position X,Y,Z)"
            )
        error_deg = 0.0 if snapshot.simulated else self._settings.tx_heading_error_deg
        self._slam = self._slam or Slam(self._settings, axes, math.radians(error_deg))
        now = self._odometry
        move = None if before is None or now is None else relative_move(before, now)
        if (result := self._slam.push(measured, self._tx, move)) is None:
            return None
        state, covariance = result[0].mean, result[0].covariance[:TX_YAW_ERROR, :TX_YAW_ERROR]
        # An error in the transmitter's heading turns the whole solution, and no path shows it.
        x, y, _ = state[POSITION] - self._tx
        turn = np.array([-y, x, 0, 1, 0]) * self._slam.heading_error_rad
        units = np.array([1, 1, 1, 1, 1 / SPEED_OF_LIGHT])
        covariance = (covariance + np.outer(turn, turn)) * np.outer(units, units)
        clock_s = state[CLOCK] / SPEED_OF_LIGHT
        return Location(state[POSITION], float(wrap(state[YAW])), clock_s, covariance, result[1])

    def _measured(self, snapshot: Snapshot) -> tuple[np.ndarray, int]:
        """The strongest peaks as rays with the AoA in the receiver's frame, and their axes."""
        if len(snapshot) and snapshot.one_sided:
            raise InputError("locating needs angles at both ends, and one end measures none")
        own = on_own_clock(in_receiver_frame(snapshot))
        found = find_candidates(own, self._settings, self._reach.push(own))
        rays = found.rays[found.peak][:MOST_RAYS]
        rays[:, LENGTH] = snapshot.delay_s[found.index[found.peak][:MOST_RAYS]] * SPEED_OF_LIGHT
        return rays, found.axes


def locate_campaign(
    snapshots: Sequence[Snapshot],
    settings: MpcSettings,
    causal: bool = False,
    progress: Callable[[Sequence[Any]], Iterable[Any]] = iter,
) -> list[Location | None]:
    """A location for each snapshot. Each link is located on its own."""
    locations: list[Location | None] = []
    for _, run in groupby(snapshots, lambda one: one.link):
        steps, locator = list(run), Locator(settings)
        online = [locator.push(one) for one in progress(steps)]
        locations += online if causal else locator.smooth(steps)
    return locations


def in_receiver_frame(snapshot: Snapshot) -> Snapshot:
    """Without whatever the input said of the receiver's pose."""
    aoa = snapshot.aoa_rad
    if snapshot.rx_rotation is not None:
        aoa = turned(aoa, snapshot.rx_rotation.T)
    return replace(snapshot, aoa_rad=aoa, rx_m=None, rx_rotation=None)


def on_own_clock(snapshot: Snapshot) -> Snapshot:
    """With delays that can be used whatever the clock's offset: the first is `FIRST_ARRIVAL_S`."""
    delays = snapshot.delay_s[np.abs(snapshot.delay_s) < 1]
    return replace(snapshot, delay_s=snapshot.delay_s - delays.min(initial=1) + FIRST_ARRIVAL_S)


def located(snapshot: Snapshot, location: Location | None, settings: MpcSettings) -> Snapshot:
    """The snapshot as if its receiver had known its pose and shared the transmitter's clock."""
    own = in_receiver_frame(snapshot)
    if location is None:
        return own
    rotation = yaw_matrix(location.yaw_rad)
    return replace(
        own,
        delay_s=own.delay_s - location.clock_offset_s,
        aoa_rad=turned(own.aoa_rad, rotation),
        tx_m=np.array(settings.tx_position_m) if settings.tx_position_m else own.tx_m,
        rx_m=location.position_m if location.sure else None,
        rx_rotation=rotation,
    )
