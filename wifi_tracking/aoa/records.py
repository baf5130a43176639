"""What goes into the search for bearings, and what comes out."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

RAY_M = 3.0  # a bearing is drawn so long, unless a located source lies farther


def unit(angle_rad: Any) -> np.ndarray:
    """Unit vectors, with x and y on a new last axis."""
    return np.stack([np.cos(angle_rad), np.sin(angle_rad)], axis=-1)


@dataclass(frozen=True, eq=False)
class Poses:
    """Where a robot was."""

    stamp_ns: np.ndarray  # (poses,) int64
    position_m: np.ndarray  # (poses, 3)
    orientation: np.ndarray  # (poses, 4): w, x, y, z; NaN where the source gives none
    frame_id: str = ""

    @classmethod
    def planar(cls, stamp_ns: np.ndarray, xy_m: np.ndarray, yaw_rad: np.ndarray) -> "Poses":
        zero = np.zeros(len(stamp_ns))
        turn = np.column_stack([np.cos(yaw_rad / 2), zero, zero, np.sin(yaw_rad / 2)])
        return cls(stamp_ns, np.column_stack([xy_m, zero]), turn)

    def __len__(self) -> int:
        return len(self.stamp_ns)

    def __getitem__(self, rows: slice | np.ndarray) -> "Poses":
        return Poses(
            self.stamp_ns[rows], self.position_m[rows], self.orientation[rows], self.frame_id
        )

    @property
    def yaw_rad(self) -> np.ndarray:
        w, x, y, z = self.orientation.T
        return np.arctan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)


@dataclass(frozen=True, eq=False)
class Bearing:
    """The direction of one source, counter-clockwise from +x of the poses' frame."""

    stamp_ns: int  # the middle of the aperture
    transmitter: int  # MAC; 0 unknown
    rank: int  # 1 is the transmitter's strongest path, the reference left out
    position_m: np.ndarray  # x, y that it is seen from
    bearing_rad: float
    std_rad: float  # given that no alternative is the true one
    alternatives_rad: tuple[float, ...] = ()  # likeliest first
    strength_db: float = 0.0  # over the reference if there is one; else over all received power


@dataclass(frozen=True, eq=False)
class Estimate:
    """What one aperture shows of one transmitter. It replaces an earlier one of the same two."""

    stamp_ns: int  # the middle of the aperture
    transmitter: int
    aperture_id: int
    bearings: tuple[Bearing, ...]
    duration_s: float = 0.0
    length_m: float = 0.0
    routes: int = 0
    model: str = ""
    simulated: bool = False
    # The rest does not travel on the topic `bearings`.
    position_m: np.ndarray = field(default_factory=lambda: np.zeros(2))
    paths_m: tuple[np.ndarray, ...] = ()  # each route's points
    spectrum: np.ndarray = field(default_factory=lambda: np.empty(0))  # even steps from -pi
    next_heading_rad: float | None = None  # a route this way would settle the alternatives

    @property
    def spectrum_rad(self) -> np.ndarray:
        return np.linspace(-np.pi, np.pi, len(self.spectrum), endpoint=False)


@dataclass(frozen=True, eq=False)
class SourcePosition:
    """Where bearings from different places cross."""

    transmitter: int
    position_m: np.ndarray  # x, y
    covariance: np.ndarray  # 2 x 2
    bearings: int


def ray_length_m(bearing: Bearing, sources: Iterable[SourcePosition]) -> float:
    """Long enough to pass every place where its transmitter was located."""
    own = (one.position_m for one in sources if one.transmitter == bearing.transmitter)
    return max([RAY_M, *(1.2 * math.dist(at, bearing.position_m) for at in own)])
