"""From a log-likelihood over bearing and curvature to one source, with its rivals."""

from collections.abc import Callable

import numpy as np

from wifi_tracking.aoa.routes import Route, common_heading
from wifi_tracking.aoa.waves import GRID, Source, curvature_grid, mirrored, on_side, peaks_of
from wifi_tracking.geometry import wrap

Score = Callable[[np.ndarray, float], np.ndarray]

RIVAL = 2.0  # a peak this far below the best, or less, is an alternative
LOBE_RAD = np.radians(15)  # peaks nearer than this widen the uncertainty instead
MOST_ALTERNATIVES = 3


def best_source(
    score: Score, routes: list[Route], middle: complex, side: str, odometry_error: float
) -> tuple[Source, np.ndarray]:
    """The source, with no strength yet, and the score over `GRID` at its best curvature."""
    curvature = curvature_grid(
        np.concatenate([r.at for r in routes]) - middle, routes[0].wavenumber
    )
    table = np.array([score(GRID, one) for one in curvature])
    spectrum = table.max(axis=0)
    searched = on_side(GRID, routes[0].heading_rad, searched_side(routes, side))
    allowed = np.where(searched, spectrum, -np.inf)
    directions = [
        _refine(score, GRID[peak], curvature[table[:, peak].argmax()], curvature[1])
        for peak in rival_peaks(allowed)
    ]
    offset = wrap(GRID - directions[0])
    weight = np.exp(allowed - allowed.max()) * (np.abs(offset) <= LOBE_RAD)
    variance = weight @ offset**2 / weight.sum() + odometry_error**2
    return source_at(directions, variance, 0.0, routes, side), spectrum


def searched_side(routes: list[Route], side: str) -> str:
    """Straight routes hear both sides alike, so one is enough."""
    return "left" if side == "unknown" and common_heading(routes) is not None else side


def rival_peaks(log_likelihood: np.ndarray) -> list[int]:
    """Places in `GRID`: the highest, and then the distinct peaks that come near it."""
    peaks = [int(log_likelihood.argmax())]
    for peak in peaks_of(log_likelihood):
        apart = np.abs(wrap(GRID[peak] - GRID[peaks])).min() > LOBE_RAD
        if apart and log_likelihood[peak] > log_likelihood.max() - RIVAL:
            peaks.append(peak)
    return peaks[: 1 + MOST_ALTERNATIVES]


def source_at(
    directions: list[float], variance: float, strength_db: float, routes: list[Route], side: str
) -> Source:
    """At the first direction. The others, and the mirrors on a side not searched, are rivals."""
    best, *others = directions
    if searched_side(routes, side) != side:
        first, *mirrors = (mirrored(one, routes[0].heading_rad) for one in directions)
        others = [first, *others, *mirrors]
    std_rad = float(np.sqrt(variance + (GRID[1] - GRID[0]) ** 2 / 12))
    return Source(best, std_rad, float(strength_db), tuple(others))


def _refine(score: Score, bearing: float, curvature: float, curvature_step: float) -> float:
    """Below the grid, on two finer ones."""
    for shrink in (1.0, 0.25):
        bearings = bearing + np.radians(np.linspace(-1.5, 1.5, 25)) * shrink
        curvatures = np.maximum(curvature + curvature_step * shrink * np.array([0, -0.4, 0.4]), 0)
        table = np.array([score(bearings, one) for one in curvatures])
        row, column = np.unravel_index(table.argmax(), table.shape)
        bearing, curvature = bearings[column], curvatures[row]
    return float(wrap(bearing))
