"""What passes between the stages."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import numpy as np

from wifi_tracking.errors import InputError
from wifi_tracking.geometry import SPEED_OF_LIGHT
from wifi_tracking.mpc.directions import to_vectors, unit

# A "ray" is seven numbers: the path's length in metres, then its two directions as unit vectors.
LENGTH, AOD, AOA = 0, slice(1, 4), slice(4, 7)
NONE = -1  # no track, no cluster or an unknown order
MOST_MPCS = 100_000
LONGEST_DELAY_S = 1e-3
LOWEST_GAIN_DB, HIGHEST_GAIN_DB = -1e6, 300.0


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The MPCs of one step. Unusable rows stay, so that each MPC keeps its index."""

    delay_s: np.ndarray
    gain_db: np.ndarray
    aod_rad: np.ndarray  # (MPCs, 2): azimuth, elevation in the map's frame; NaN if not measured
    aoa_rad: np.ndarray
    tx_m: np.ndarray | None = None
    rx_m: np.ndarray | None = None
    acquisition: np.ndarray | None = None  # which small-scale acquisition each MPC is from
    stamp_ns: int = 0
    simulated: bool = False
    link: str = ""  # such as "0,1", where a campaign has several
    rx_rotation: np.ndarray | None = None  # (3, 3) that took the AoAs from the receiver's frame
    odometry: np.ndarray | None = None  # the receiver's x, y and yaw in a frame that may drift
    step: int | None = None  # its number in a table, whose long runs of empty steps are left out

    def __post_init__(self) -> None:
        if len(self) > MOST_MPCS:
            raise InputError(
                f"one step has {len(self)} MPCs, over the limit of {MOST_MPCS}; "
                "check how the steps are numbered, or drop the weakest"
            )

    def __len__(self) -> int:
        return len(self.delay_s)

    @property
    def has_poses(self) -> bool:
        return self.tx_m is not None and self.rx_m is not None

    @cached_property
    def planar(self) -> bool:
        """Azimuth only: no elevation differs from zero."""
        elevation = np.r_[self.aod_rad[:, 1], self.aoa_rad[:, 1]]
        return not (np.abs(elevation) > 1e-12).any()

    @cached_property
    def one_sided(self) -> bool:
        """One end has a single antenna, and so no angles."""
        return bool(np.isnan(self.aod_rad).all() != np.isnan(self.aoa_rad).all())

    @cached_property
    def usable(self) -> np.ndarray:
        good = (self.delay_s > 0) & (self.delay_s < LONGEST_DELAY_S)
        good &= (self.gain_db > LOWEST_GAIN_DB) & (self.gain_db < HIGHEST_GAIN_DB)
        for angles in (self.aod_rad, self.aoa_rad):
            if not (self.one_sided and np.isnan(angles).all()):
                good &= np.isfinite(angles[:, 0])
            if not np.isnan(angles[:, 1]).all():
                good &= np.abs(angles[:, 1]) <= np.pi / 2 + 1e-6
        return np.asarray(good)

    def rays(self, index: np.ndarray) -> np.ndarray:
        """Shaped (MPCs, 7): the path's length (m), then the unit vectors of its AoD and its AoA.

        A direction that was not measured is that of a single bounce.
        """
        total = self.delay_s[index] * SPEED_OF_LIGHT
        aod, aoa = to_vectors(self.aod_rad[index]), to_vectors(self.aoa_rad[index])
        if self.one_sided and np.isnan(self.aoa_rad).all():
            aoa = _far_direction(total, aod, self.tx_m, self.rx_m)
        elif self.one_sided:
            aod = _far_direction(total, aoa, self.rx_m, self.tx_m)
        return np.column_stack([total, aod, aoa])


def step_numbers(snapshots: Sequence[Snapshot]) -> list[int]:
    """Counted from 0 in each link."""
    runs = (enumerate(run) for _, run in groupby(snapshots, lambda one: one.link))
    return [at if one.step is None else one.step for run in runs for at, one in run]


def _far_direction(
    total_m: np.ndarray, direction: np.ndarray, near: np.ndarray | None, far: np.ndarray | None
) -> np.ndarray:
    """From the far end to where a ray from the near end meets the ellipsoid of its length."""
    if near is None or far is None:
        return -direction
    apart = far - near
    leg = (total_m**2 - apart @ apart) / np.maximum(2 * (total_m - direction @ apart), 1e-9)
    return unit(np.clip(leg, 0, 0.99 * total_m)[:, None] * direction - apart)


@dataclass(frozen=True, eq=False)
class Candidates:
    """The MPCs of one step that could be cursors."""

    index: np.ndarray  # in the snapshot
    rays: np.ndarray
    loss_db: np.ndarray  # beyond free space, up to a constant
    clutter: np.ndarray  # log density of diffuse rays that would look like this one
    peak: np.ndarray  # no stronger MPC accounts for it
    axes: int  # measured angles per end: 1 or 2
    tx_m: np.ndarray | None
    rx_m: np.ndarray | None

    def __len__(self) -> int:
        return len(self.index)


@dataclass(frozen=True, eq=False)
class Labels:
    """What was found for each MPC of a snapshot. `NONE` stands for nothing."""

    cluster: np.ndarray
    is_cursor: np.ndarray
    track_id: np.ndarray  # a diffuse ray carries its cursor's
    order: np.ndarray  # of its cluster: 0 direct, 1 single bounce, 2 two or more
    bounce_m: np.ndarray  # (MPCs, 3); NaN unless the order is 1


def free_space_gain_db(delay_s: np.ndarray, carrier_hz: float) -> np.ndarray:
    return np.asarray(-20 * np.log10(4 * np.pi * carrier_hz * delay_s))
