"""The robot as the tracker sees it: an echo at a known place, and a carrier of receivers."""

from bisect import bisect_left
from dataclasses import replace

import numpy as np

from wifi_tracking.geometry import wrap
from wifi_tracking.records import SECOND_NS
from wifi_tracking.site import Site
from wifi_tracking.tracking.models.doppler import PathSpeedModel

MOST_POSES = 20_000
LEAST_INTERVAL_NS = SECOND_NS // 250
STALE_NS = 2 * SECOND_NS  # a pose further than this from a spectrum says nothing about it
STANDING_MPS, STANDING_RADPS = 0.02, 0.05
# The echo comes from anywhere on the robot's body: deviations in metres, and in typical speeds.
_SPREAD = np.random.default_rng(0).standard_normal((4, 24)) * [[0.22], [0.22], [0.14], [0.14]]
SPREAD = np.hstack([_SPREAD, -_SPREAD])


class Robot:
    def __init__(self, site: Site) -> None:
        self._site = site
        self._stamps: list[int] = []
        self._poses: list[tuple[float, float, float]] = []
        self._model = PathSpeedModel(site)
        self.riders = [link for link, one in enumerate(site.receivers) if one.on_robot]

    def push(self, stamp_ns: int, x_m: float, y_m: float, yaw_rad: float) -> None:
        if self._stamps and stamp_ns < self._stamps[-1] - SECOND_NS:  # a bag has looped
            self._stamps, self._poses = [], []
        if self._stamps and stamp_ns < self._stamps[-1] + LEAST_INTERVAL_NS:
            return
        self._stamps.append(stamp_ns)
        self._poses.append((x_m, y_m, yaw_rad))
        if len(self._stamps) > MOST_POSES:
            del self._stamps[: MOST_POSES // 4], self._poses[: MOST_POSES // 4]

    def motion(self, stamp_ns: int, window_ns: int) -> tuple[np.ndarray, float, bool] | None:
        """Over a window: the state (x, y, vx, vy), the yaw, and whether the robot moved.

        Beyond its last pose the robot keeps its velocity. None where the poses do not reach.
        """
        if not self._stamps or stamp_ns > self._stamps[-1] + STALE_NS:
            return None
        coasted_ns = max(0, stamp_ns + window_ns // 4 - self._stamps[-1])
        stamp_ns -= coasted_ns
        stamps, edges = self._stamps, np.array([-0.5, -0.25, 0, 0.25, 0.5]) * window_ns
        first = max(bisect_left(stamps, stamp_ns + int(edges[0])) - 1, 0)
        end = bisect_left(stamps, stamp_ns + int(edges[-1])) + 1
        times = np.array(stamps[first:end], np.int64) - stamp_ns
        if not len(times) or np.abs(times).min() > STALE_NS:
            return None
        poses = np.array(self._poses[first:end])
        poses[:, 2] = poses[0, 2] + wrap(poses[:, 2] - poses[0, 2])
        x, y, yaw = (np.interp(edges, times, column) for column in poses.T)
        span_s = np.ptp(np.clip(edges[[1, 3]], times[0], times[-1])) / SECOND_NS + 1e-9
        state = np.array([x[2], y[2], (x[3] - x[1]) / span_s, (y[3] - y[1]) / span_s])
        state[:2] += state[2:] * coasted_ns / SECOND_NS
        window_s = window_ns / SECOND_NS
        drove = np.hypot(np.ptp(x), np.ptp(y)) > STANDING_MPS * window_s
        return state, float(yaw[2]), bool(drove or np.ptp(yaw) > STANDING_RADPS * window_s)

    def samples(self, state: np.ndarray) -> np.ndarray:
        """Where the robot's echo may come from, shaped (4, count)."""
        speed = self._site.target.speed_mps
        return state[:, None] + SPREAD * [[1], [1], [speed], [speed]]

    def model(self, pose: tuple[np.ndarray, float, bool] | None) -> PathSpeedModel:
        """The links as they lie with the robot at `pose`, a result of `motion`."""
        if not self.riders or pose is None:
            return self._model
        state, yaw, _ = pose
        receivers = list(self._site.receivers)
        for link in self.riders:
            offset = complex(*receivers[link].position) * np.exp(1j * np.nan_to_num(yaw))
            place = state[0] + offset.real, state[1] + offset.imag
            receivers[link] = replace(receivers[link], position=place)
        return PathSpeedModel(replace(self._site, receivers=tuple(receivers)))
