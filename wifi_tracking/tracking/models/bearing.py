"""A bearing to a target that transmits, as a measurement of its position."""

from dataclasses import dataclass

import numpy as np

from wifi_tracking.geometry import wrap

OUTLIER_SHARE = 0.05  # the strongest path is sometimes a reflection
TARGET_SIZE_M = 0.1


@dataclass(frozen=True)
class BearingMeasurement:
    stamp_ns: int
    seen_from: tuple[float, float]  # in the site's frame
    bearings_rad: tuple[float, ...]  # more than one where the data cannot decide
    sigma_rad: float
    still_s: float = 0.0  # how long, around the stamp, the target was taken to stand

    def log_likelihood(self, positions: np.ndarray) -> np.ndarray:
        """For positions shaped (2, count)."""
        miss, sigma, _ = self._miss(positions)
        return np.log(np.exp(-0.5 * np.minimum((miss / sigma) ** 2, 50)) + OUTLIER_SHARE)

    def linearised(self, position: np.ndarray) -> tuple[np.ndarray, float, float]:
        """Near `position`: the bearing's slope, its miss, and a precision that fades an outlier."""
        miss, sigma, distance = (float(one[0]) for one in self._miss(position[:, None]))
        dx, dy = position - self.seen_from
        fit = float(np.exp(-0.5 * (miss / sigma / 2) ** 2))
        return np.array([-dy, dx]) / distance**2, miss, fit / (fit + OUTLIER_SHARE) / sigma**2

    def _miss(self, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        dx, dy = positions[0] - self.seen_from[0], positions[1] - self.seen_from[1]
        turns = wrap(np.array(self.bearings_rad)[:, None] - np.arctan2(dy, dx))
        nearest = np.take_along_axis(turns, np.abs(turns).argmin(axis=0)[None], 0)[0]
        distance = np.maximum(np.hypot(dx, dy), TARGET_SIZE_M)
        return nearest, np.hypot(self.sigma_rad, TARGET_SIZE_M / distance), distance
