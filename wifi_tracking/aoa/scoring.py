"""From a log-likelihood over bearing and curvature to one source, with its rivals."""

from collections.abc import Callable

import numpy as np

from wifi_tracking.aoa.routes import Route, common_heading
from wifi_tracking.aoa.waves import GRID, Source, curvature_grid, mirrored, on_side, peaks_of
from wifi_tracking.geometry import wrap

Score = Callable[[np.ndarray, float], np.ndarray]

RIVAL = 2.0  # a peak this far below the best, or less, is an alternative
LOBE_RAD = np.radians(15)  # peaks nearer than this widen the uncertainty instead
CLUSTER_RAD = np.radians(60)  # round an obstacle, the first arrivals come from this far aside
MOST_ALTERNATIVES = 3


def best_source(
    score: Score,
    routes: list[Route],
    middle: complex,
    side: str,
    odometry_error: float,
    strength_db: float,
    dominance: Callable[[np.ndarray], float] | None = None,
) -> tuple[Source, np.ndarray]:
    """The source, and the score over `GRID` at each bearing's best curvature.

    `dominance` says, from that score, how far the strongest path can be trusted to be the direct
    one. It scales the score, and the uncertainty then covers the whole cluster of arrivals.
    """
    curvature = curvature_grid(
        np.concatenate([r.at for r in routes]) - middle, routes[0].wavenumber
    )
    table = np.array([score(GRID, one) for one in curvature])
    spectrum = table.max(axis=0)
    heading, line_rad = routes[0].heading_rad, common_heading(routes)
    searched = "left" if side == "unknown" and line_rad is not None else side
    allowed = np.where(on_side(GRID, heading, searched), spectrum, -np.inf)
    allowed = allowed * (dominance(spectrum) if dominance else 1.0)
    peaks = [int(allowed.argmax())]
    for peak in peaks_of(allowed):
        apart = np.abs(wrap(GRID[peak] - GRID[peaks])).min() > LOBE_RAD
        if apart and allowed[peak] > allowed.max() - RIVAL and len(peaks) <= MOST_ALTERNATIVES:
            peaks.append(peak)
    directions = [
        _refine(score, GRID[p], curvature[table[:, p].argmax()], curvature[1]) for p in peaks
    ]
    offset = wrap(GRID - directions[0])
    weight = np.exp(allowed - allowed.max()) * (
        np.abs(offset) <= (CLUSTER_RAD if dominance else LOBE_RAD)
    )
    variance = weight @ offset**2 / weight.sum() + (GRID[1] - GRID[0]) ** 2 / 12
    if searched != side:
        directions.insert(1, mirrored(directions[0], heading))
        directions += [mirrored(one, heading) for one in directions[2:]]
    std_rad = float(np.sqrt(variance + odometry_error**2))
    return Source(directions[0], std_rad, float(strength_db), tuple(directions[1:])), spectrum


def _refine(score: Score, bearing: float, curvature: float, curvature_step: float) -> float:
    """Below the grid, on two finer ones."""
    for shrink in (1.0, 0.25):
        bearings = bearing + np.radians(np.linspace(-1.5, 1.5, 25)) * shrink
        curvatures = np.maximum(curvature + curvature_step * shrink * np.array([0, -0.4, 0.4]), 0)
        table = np.array([score(bearings, one) for one in curvatures])
        row, column = np.unravel_index(table.argmax(), table.shape)
        bearing, curvature = bearings[column], curvatures[row]
    return float(wrap(bearing))
