"""A target's true motion, from waypoints."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter1d

from wifi_tracking.errors import InputError
from wifi_tracking.formats.site_file import parse_metres
from wifi_tracking.settings import Settings, known_keys, number, setting

GRAIN_M = 0.002
LONGEST_M = 10_000.0


@dataclass(frozen=True)
class Pace(Settings):
    speed_mps: float = setting(1.0, "Cruising speed.", "m/s", (0.01, 5.0))
    unevenness: float = setting(0.0, "Share by which the speed wanders.", limits=(0.0, 0.5))
    corner_m: float = setting(0.15, "Length over which corners are rounded.", "m", (0.01, 5.0))
    ramp_m: float = setting(0.3, "Distance to reach cruising speed or to stop.", "m", (0.01, 5.0))


@dataclass(frozen=True)
class Waypoint:
    position: tuple[float, float]
    wait_s: float = 0.0  # the target stops here, if this is above zero


def parse_waypoints(content: Any, where: str) -> tuple[Waypoint, ...]:
    """A list of `[x, y]` and `{at: [x, y], wait_s: seconds}`."""
    if not isinstance(content, list) or not content:
        raise InputError(f"{where} must be a list of [x, y] or {{at: [x, y], wait_s: 2}}")
    waypoints = []
    for place, one in enumerate(content, 1):
        name = f"{where} {place}"
        values = known_keys(one, ("at", "wait_s"), name) if isinstance(one, dict) else {"at": one}
        x, y = parse_metres(values.get("at"), (2,), name, "[x, y]")
        wait_s = number(f"{name} wait_s", values.get("wait_s", 0))
        if wait_s < 0:
            raise InputError(f"{name} wait_s is {wait_s:g}; it must be 0 or more")
        waypoints.append(Waypoint((x, y), wait_s))
    if np.hypot(*np.diff([w.position for w in waypoints], axis=0).T).sum() > LONGEST_M:
        raise InputError(f"{where} add up to over {LONGEST_M:g} m; shorten the route")
    return tuple(waypoints)


class Route:
    """Before its start and after its end, the target stands at the nearer one."""

    def __init__(
        self, waypoints: tuple[Waypoint, ...], pace: Pace, rng: np.random.Generator
    ) -> None:
        first = waypoints[0]
        points, seconds = [np.array([first.position] * 2)], [np.array([0.0, first.wait_s])]
        corners = [first.position]
        for place, waypoint in enumerate(waypoints[1:], 2):
            corners.append(waypoint.position)
            if waypoint.wait_s or place == len(waypoints):
                leg = _rounded(np.array(corners), pace.corner_m)
                points += [leg[1:], leg[-1:]]
                seconds += [_step_times(leg, pace, rng), np.array([waypoint.wait_s])]
                corners = [waypoint.position]
        self._time_s = np.cumsum(np.concatenate(seconds))
        self._points = np.concatenate(points)
        steps = np.diff(self._points, axis=0, prepend=self._points[:1])
        lengths = np.hypot(*steps.T)
        self._travelled = np.cumsum(lengths)
        moved = lengths > 0 if lengths.any() else np.ones(len(lengths), bool)
        heading = np.unwrap(np.arctan2(steps[moved, 1], steps[moved, 0]))
        self._heading = np.interp(self._time_s, self._time_s[moved], heading)
        self.duration_s = float(self._time_s[-1])

    def position(self, time_s: np.ndarray) -> np.ndarray:
        """Shaped (times, 2)."""
        return np.column_stack([np.interp(time_s, self._time_s, axis) for axis in self._points.T])

    def velocity(self, time_s: np.ndarray) -> np.ndarray:
        return (self.position(time_s + 0.02) - self.position(time_s - 0.02)) / 0.04

    def heading(self, time_s: np.ndarray) -> np.ndarray:
        return np.interp(time_s, self._time_s, self._heading)

    def travelled(self, time_s: np.ndarray) -> np.ndarray:
        return np.interp(time_s, self._time_s, self._travelled)


def _rounded(corners: np.ndarray, corner_m: float) -> np.ndarray:
    along = np.r_[0, np.cumsum(np.hypot(*np.diff(corners, axis=0).T))]
    wanted = np.linspace(0, along[-1], int(along[-1] / GRAIN_M) + 2)
    line = np.column_stack([np.interp(wanted, along, axis) for axis in corners.T])
    # An odd reflection at each end keeps the ends where they are.
    pad = int(4 * corner_m / GRAIN_M) + 1
    padded = np.pad(line, ((pad, pad), (0, 0)), "reflect", reflect_type="odd")
    return np.asarray(gaussian_filter1d(padded, corner_m / GRAIN_M, axis=0)[pad:-pad])


def _step_times(leg: np.ndarray, pace: Pace, rng: np.random.Generator) -> np.ndarray:
    lengths = np.hypot(*np.diff(leg, axis=0).T)
    along = np.cumsum(lengths) - lengths / 2
    ramp = np.sqrt(np.clip(np.minimum(along, lengths.sum() - along) / pace.ramp_m, 1e-6, 1))
    waves = np.sin(2 * np.pi * (along[:, None] / (2.3, 5.9) + rng.random(2))).mean(axis=1)
    return np.asarray(lengths / (pace.speed_mps * ramp * (1 + pace.unevenness * waves)))
