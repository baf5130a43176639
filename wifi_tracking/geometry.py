"""Constants and shapes that every method shares."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np

SPEED_OF_LIGHT = 299_792_458.0
Angle = TypeVar("Angle", float, np.ndarray)


@dataclass(frozen=True)
class Area:
    """A rectangle on the floor, in metres."""

    x: tuple[float, float]
    y: tuple[float, float]

    def contains(self, x: np.ndarray | float, y: np.ndarray | float) -> np.ndarray:
        return np.asarray((x >= self.x[0]) & (x <= self.x[1]) & (y >= self.y[0]) & (y <= self.y[1]))

    def grid(self, cells: int) -> np.ndarray:
        """The middles of `cells` by `cells` rectangles, x running fastest, shaped (2, count)."""
        middles = (np.arange(cells) + 0.5) / cells
        axes = (low + (high - low) * middles for low, high in (self.x, self.y))
        return np.reshape(np.meshgrid(*axes), (2, -1))

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Uniform points, shaped (2, count)."""
        return np.array([rng.uniform(*self.x, count), rng.uniform(*self.y, count)])


def wrap(angle_rad: Angle) -> Angle:
    """The same angle, from -pi to pi."""
    return (angle_rad + np.pi) % (2 * np.pi) - np.pi


def covariance_ellipse(covariance: np.ndarray, points: int = 33) -> np.ndarray:
    """The outline, about the origin, that holds 95 % of a 2-D Gaussian. Shaped (points, 2)."""
    variances, axes = np.linalg.eigh(covariance[:2, :2])
    angle = np.linspace(0, 2 * np.pi, points)
    radii = np.sqrt(-2 * np.log(0.05) * np.maximum(variances, 0))
    return (np.column_stack([np.cos(angle), np.sin(angle)]) * radii) @ axes.T
