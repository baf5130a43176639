"""From the filters' beliefs to states that a user can draw and steer by."""

import math

import numpy as np

from wifi_tracking.records import SECOND_NS, TrackState
from wifi_tracking.site import Site

BIAS_SIGMA_M = 0.1  # echoes come from the body's surface, and radios are placed by tape measure
BIAS_SIGMA_SPEED = 0.02  # in typical speeds
FASTEST_GLIDE = 3.5  # likewise


class Reporter:
    """Keeps each position inside the area, and lets it glide where the belief jumps.

    The covariance is about the reported position, so it grows by whatever those two add.
    """

    def __init__(self, site: Site) -> None:
        self._speed = speed = site.target.speed_mps
        self._area = site.area
        self._floor = np.diag([BIAS_SIGMA_M**2] * 2 + [(BIAS_SIGMA_SPEED * speed) ** 2] * 2)
        self._before: dict[int, tuple[float, float]] = {}
        self._stamp_ns = 0

    def __call__(self, stamp_ns: int, states: list[TrackState]) -> tuple[TrackState, ...]:
        reach_m = FASTEST_GLIDE * self._speed * (stamp_ns - self._stamp_ns) / SECOND_NS
        (left, right), (bottom, top) = self._area.x, self._area.y
        reported, places = [], {}
        for state in states:
            believed_x, believed_y, vx, vy = state.mean.tolist()
            x, y = min(max(believed_x, left), right), min(max(believed_y, bottom), top)
            before_x, before_y = self._before.get(state.track_id, (x, y))
            held_back = max(0, 1 - reach_m / (math.hypot(x - before_x, y - before_y) + 1e-12))
            x, y = x - (x - before_x) * held_back, y - (y - before_y) * held_back
            mean, covariance = np.array([x, y, vx, vy]), state.covariance + self._floor
            if (x, y) != (believed_x, believed_y):
                covariance += np.outer(mean - state.mean, mean - state.mean)
            reported.append(TrackState(state.track_id, mean, covariance, state.moving))
            places[state.track_id] = x, y
        self._before, self._stamp_ns = places, stamp_ns
        return tuple(reported)
