"""Give each acquisition or snapshot the robot's pose at its stamp, and move it between frames."""

from bisect import bisect_left
from collections import Counter, deque
from dataclasses import replace
from typing import Generic, TypeVar

import numpy as np
from scipy.spatial.transform import Rotation

from wifi_tracking.frames import Transform
from wifi_tracking.mpc.directions import turned, yaw_matrix
from wifi_tracking.mpc.extraction.arrays import Acquisition
from wifi_tracking.mpc.records import Snapshot
from wifi_tracking.mpc.settings import SounderSettings

LONGEST_GAP_NS = 1_000_000_000
KEPT_POSES, MOST_WAITING = 20_000, 16
NO_POSE = "poses of acquisitions that no odometry brackets"

Stamped = TypeVar("Stamped", Acquisition, Snapshot)


class Placer(Generic[Stamped]):
    """Push poses and records in any order; a record waits for the pose after it.

    An acquisition gets the pose as its receiver's. A snapshot gets it as odometry, for locating.
    """

    def __init__(self, settings: SounderSettings) -> None:
        self._settings = settings
        self._poses: list[tuple[int, np.ndarray, np.ndarray]] = []
        self._waiting: deque[Stamped] = deque()
        self._last_record_ns: int | None = None
        # When a bag loops, 1 while only the records have gone back, and -1 while only the poses.
        self._laps_ahead = 0
        self.mount = Transform(settings.rx_offset_m or (0, 0, 0))  # of the array on the robot
        self.skipped: Counter[str] = Counter()

    def push_pose(
        self, stamp_ns: int, position: np.ndarray, quaternion: np.ndarray
    ) -> list[Stamped]:
        """The quaternion is x, y, z, w."""
        if self._poses and stamp_ns < self._poses[-1][0]:  # a bag has looped
            self._poses.clear()
            self._laps_ahead = max(self._laps_ahead - 1, -1)
        self._poses.append((stamp_ns, position, quaternion))
        if len(self._poses) > 2 * KEPT_POSES:
            del self._poses[:KEPT_POSES]
        return self._ready(MOST_WAITING)

    def push(self, record: Stamped) -> list[Stamped]:
        ready = []
        if self._last_record_ns is not None and record.stamp_ns < self._last_record_ns:
            ready = self.flush()
            self._laps_ahead = min(self._laps_ahead + 1, 1)
        self._last_record_ns = record.stamp_ns
        self._waiting.append(record)
        return ready + self._ready(MOST_WAITING)

    def flush(self) -> list[Stamped]:
        return self._ready(0)

    def _ready(self, may_wait: int) -> list[Stamped]:
        if self._laps_ahead > 0:  # the poses held are from the lap before
            if len(self._waiting) <= may_wait:
                return []
            self._laps_ahead = 0  # no new lap came, so the record was only out of order
        ready = []
        while self._waiting and (
            len(self._waiting) > may_wait
            or (self._poses and self._poses[-1][0] >= self._waiting[0].stamp_ns)
        ):
            ready.append(self._placed(self._waiting.popleft()))
        return ready

    def _placed(self, one: Stamped) -> Stamped:
        one = with_transmitter(one, self._settings)
        at = bisect_left(self._poses, one.stamp_ns, key=lambda pose: pose[0])
        around = self._poses[max(at - 1, 0) : at + 1]
        near = [pose for pose in around if abs(pose[0] - one.stamp_ns) <= LONGEST_GAP_NS]
        if not near:
            self.skipped[NO_POSE] += 1
            return one
        (began, start, first), (ended, end, second) = near[0], near[-1]
        share = (one.stamp_ns - began) / (ended - began) if ended > began else 1.0
        second = second if first @ second >= 0 else -second
        rotation = Rotation.from_quat((1 - share) * first + share * second).as_matrix()
        position = (1 - share) * start + share * end + rotation @ self.mount.translation_m
        rotation = rotation @ self.mount.matrix
        if isinstance(one, Acquisition):
            return replace(one, rx_m=position, rx_rotation=rotation)
        return replace(one, odometry=np.r_[position[:2], np.arctan2(*rotation[1::-1, 0])])


def with_transmitter(acquisition: Stamped, settings: SounderSettings) -> Stamped:
    """With the settings' transmitter, if it names none. A snapshot stays as it is."""
    if isinstance(acquisition, Snapshot):
        return acquisition
    if acquisition.tx_m is not None or not settings.tx_position_m:
        return acquisition
    turn = yaw_matrix(settings.tx_yaw_rad)
    return replace(acquisition, tx_m=np.array(settings.tx_position_m), tx_rotation=turn)


def moved_receiver(acquisition: Acquisition, transform: Transform) -> Acquisition:
    """With its receiver in the transform's target frame. One without a pose is at the origin."""
    position = np.zeros(3) if acquisition.rx_m is None else acquisition.rx_m
    rotation = np.eye(3) if acquisition.rx_rotation is None else acquisition.rx_rotation
    return replace(
        acquisition, rx_m=transform.apply(position), rx_rotation=transform.matrix @ rotation
    )


def moved_snapshot(snapshot: Snapshot, transform: Transform) -> Snapshot:
    """With both its ends and all its angles in the transform's target frame."""
    tx_m, rx_m = (
        None if at is None else transform.apply(at) for at in (snapshot.tx_m, snapshot.rx_m)
    )
    aod, aoa = (turned(one, transform.matrix) for one in (snapshot.aod_rad, snapshot.aoa_rad))
    return replace(snapshot, aod_rad=aod, aoa_rad=aoa, tx_m=tx_m, rx_m=rx_m)
