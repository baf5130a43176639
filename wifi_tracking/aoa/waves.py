"""The phase that a source leaves along a route, and grids to search over.

Positions are x + jy about the aperture's middle. A source has a bearing and a wavefront
curvature in 1/m, which is one over its range. At 3 m, that adds most of a cycle across a 1 m route.
"""

from dataclasses import dataclass

import numpy as np

from wifi_tracking.geometry import wrap

GRID = np.linspace(-np.pi, np.pi, 360, endpoint=False)
NEAREST_M = 1.8  # the search stops here, since its grid grows with the curvature
STEEPEST_RAD = np.radians(35)  # the largest elevation that is searched

PerSource = np.ndarray | float  # a value for each source, or one for all


@dataclass(frozen=True)
class Source:
    bearing_rad: float
    std_rad: float
    strength_db: float
    alternatives_rad: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False)
class Answer:
    """What a method finds."""

    model: str
    sources: list[Source]  # strongest first
    spectrum: np.ndarray  # over `GRID`
    turn_rad: tuple[float, float] | None = None  # the paper's range for the next route's heading


def path_advance_m(at: np.ndarray, bearing: np.ndarray, curvature: PerSource) -> np.ndarray:
    """How much nearer each source is than at the middle, shaped (sources, elements).

    `at` is (elements,) in metres. `bearing` (rad) and `curvature` (1/m) are (sources,).
    """
    ahead = np.cos(bearing)[:, None] * at.real + np.sin(bearing)[:, None] * at.imag
    if not np.count_nonzero(curvature):
        return ahead
    near = np.reshape(curvature, (-1, 1)).astype(ahead.dtype)
    twice = 2 * ahead - near * np.abs(at) ** 2
    return twice / (1 + np.sqrt(np.maximum(1 - near * twice, 1e-6)))


def advance_slopes(at: np.ndarray, bearing: np.ndarray, curvature: np.ndarray) -> np.ndarray:
    """Its derivatives by bearing and by curvature. Shaped (2, sources, elements)."""
    turned = np.exp(-1j * bearing)[:, None] * at
    rest = 1 - curvature[:, None] * turned
    distance = np.maximum(np.abs(rest), 1e-3)
    by_curvature = -(turned.imag**2) / (distance * np.maximum(rest.real + distance, 1e-3))
    return np.array([turned.imag / distance, by_curvature])


def steering(
    at: np.ndarray, wavenumber: PerSource, bearing: np.ndarray, curvature: PerSource
) -> np.ndarray:
    """Steering vectors (bearings, elements), in single precision, whose sines are far faster."""
    phase = path_advance_m(at.astype(np.complex64), bearing.astype(np.float32), curvature)
    phase *= np.reshape(wavenumber, (-1, 1)).astype(np.float32)
    waves = np.empty(phase.shape, np.complex64)
    waves.real, waves.imag = np.cos(phase), np.sin(phase)
    return waves


def elevations_rad(height_m: np.ndarray | None, wavenumber: float) -> np.ndarray:
    """Those to try for a route with these heights: steps that move the phase by about a radian."""
    if height_m is None:
        return np.zeros(1)
    steps = int(np.clip(np.ceil(STEEPEST_RAD * wavenumber * np.abs(height_m).max()), 2, 10))
    return np.linspace(-STEEPEST_RAD, STEEPEST_RAD, 2 * steps + 1)


def raised_steering(
    at: np.ndarray,
    height_m: np.ndarray | None,
    wavenumber: float,
    bearing: np.ndarray,
    curvature: PerSource,
    elevation_rad: PerSource,
) -> np.ndarray:
    """`steering` for a source above or below a route that need not be level."""
    waves = steering(at, wavenumber * np.cos(elevation_rad), bearing, curvature)
    if height_m is not None:
        rising = wavenumber * np.sin(np.reshape(elevation_rad, (-1, 1)))
        waves *= np.exp(1j * rising * height_m).astype(np.complex64)
    return waves


def curvature_grid(at: np.ndarray, wavenumber: float) -> np.ndarray:
    """From far to `NEAREST_M`, in steps that move the phase by about a radian."""
    curve = wavenumber * np.abs(at).max() ** 2 / 2
    return np.linspace(0, 1 / NEAREST_M, int(np.clip(curve / NEAREST_M / 1.5, 4, 16)))


def peaks_of(score: np.ndarray) -> np.ndarray:
    """The local maxima of a score round the circle, highest first."""
    peaks = np.flatnonzero((score >= np.roll(score, 1)) & (score > np.roll(score, -1)))
    return peaks[np.argsort(-score[peaks], kind="stable")]


def on_side(bearing: np.ndarray, heading_rad: float, side: str) -> np.ndarray:
    sign = {"left": 1, "right": -1}.get(side, 0)
    return np.asarray(sign * np.sin(bearing - heading_rad) > -1e-9)


def mirrored(bearing: float, heading_rad: float) -> float:
    return float(wrap(2 * heading_rad - bearing))
