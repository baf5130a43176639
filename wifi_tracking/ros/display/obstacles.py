"""Points for an obstacle layer of Nav2's costmap.

That layer frees a cell only when a ray passes through it, so an empty cloud clears nothing. It
gets a second cloud, an outline around the site. On each update it traces rays from the robot to
the outline, which frees the whole site, and then marks where people are now.
"""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from wifi_tracking.geometry import Area
from wifi_tracking.records import TrackState

SPACING_M = 0.025  # half of Nav2's usual cell, so that no cell falls between two points
MARGIN_M = 1.0  # a track can stray beyond the area, and the odometry drifts against the map
MOST_OUTLINE_POINTS = 20_000


def disc(radius_m: float) -> np.ndarray:
    """A grid of points about the origin, shaped (points, 2)."""
    steps = np.arange(-(reach := int(radius_m / SPACING_M)), reach + 1) * SPACING_M
    points = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    return points[np.hypot(*points.T) <= radius_m]


def occupied(states: Iterable[TrackState], shape: np.ndarray) -> np.ndarray:
    """`shape` at the place of every track."""
    return np.concatenate([np.empty((0, 2)), *(shape + state.mean[:2] for state in states)])


def outline(area: Area, radius_m: float) -> np.ndarray:
    """Points around everything that `occupied` can mark, shaped (points, 2)."""
    margin = np.array([-1, 1]) * (MARGIN_M + radius_m)
    (left, right), (bottom, top) = area.x + margin, area.y + margin
    corners = np.array([(left, bottom), (right, bottom), (right, top), (left, top), (left, bottom)])
    spacing_m = max(SPACING_M, 2 * (right - left + top - bottom) / MOST_OUTLINE_POINTS)
    sides = (
        np.linspace(start, end, int(np.hypot(*(end - start)) / spacing_m) + 1, endpoint=False)
        for start, end in pairwise(corners)
    )
    return np.concatenate(list(sides))
