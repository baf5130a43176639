"""From the filters' beliefs to states that a user can draw and steer by."""

from dataclasses import replace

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
        self._low, self._high = np.transpose([site.area.x, site.area.y])
        self._floor = np.diag([BIAS_SIGMA_M**2] * 2 + [(BIAS_SIGMA_SPEED * speed) ** 2] * 2)
        self._before: dict[int, np.ndarray] = {}
        self._stamp_ns = 0

    def __call__(self, stamp_ns: int, states: list[TrackState]) -> tuple[TrackState, ...]:
        reach_m = FASTEST_GLIDE * self._speed * (stamp_ns - self._stamp_ns) / SECOND_NS
        reported = []
        for state in states:
            mean = state.mean.copy()
            mean[:2] = mean[:2].clip(self._low, self._high)
            if (before := self._before.get(state.track_id)) is not None:
                move = mean[:2] - before
                mean[:2] -= move * max(0, 1 - reach_m / (np.hypot(*move) + 1e-12))
            offset = mean - state.mean
            covariance = state.covariance + self._floor + np.outer(offset, offset)
            reported.append(replace(state, mean=mean, covariance=covariance))
        self._before, self._stamp_ns = {one.track_id: one.mean[:2] for one in reported}, stamp_ns
        return tuple(reported)
