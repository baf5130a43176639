"""The WiTraj recordings: their intended routes, and a track's distance from them."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist

from wifi_tracking.records import DopplerSpectrum

POINTS = 200
START = (1.0, 2.5)


def recorded_walks(folder: Path) -> dict[str, list[Path]]:
    """Each walk's name, and its three receivers' logs."""
    names = sorted(path.name[:-2] for path in folder.glob("*-1"))
    return {name: [folder / f"{name}-{receiver}" for receiver in (1, 2, 3)] for name in names}


def intended_route(name: str) -> np.ndarray:
    turn = np.linspace(np.pi, 3 * np.pi, POINTS if "circle" in name else 5)
    route = 2.5 + 1.5 * np.column_stack([np.cos(turn), np.sin(turn)])
    return route if "counterclockwise" in name else route[::-1]


def added(first: list[DopplerSpectrum], second: list[DopplerSpectrum]) -> list[DopplerSpectrum]:
    """Two walks as if at once, the second half a lap ahead. Neither body shades the other."""
    both = []
    for name in sorted({one.receiver for one in first}):
        own, other = ([one for one in walk if one.receiver == name] for walk in (first, second))
        for step, one in enumerate(own):
            two = other[(step + len(other) // 2) % len(other)]
            power = one.power + two.power
            hint = (one.sign_hint * one.power + two.sign_hint * two.power) / power
            both.append(replace(one, power=power, sign_hint=hint))
    return sorted(both, key=lambda one: one.stamp_ns)


def path_error(tracks: np.ndarray, route: np.ndarray) -> float:
    """The longest track's mean distance from the route, paired by dynamic time warping.

    The route has no times. Nothing is shifted, turned or scaled.
    """
    if not len(tracks):
        return np.inf
    rows = tracks[tracks["track_id"] == np.bincount(tracks["track_id"].astype(int)).argmax()]
    track = np.column_stack([rows["x_m"], rows["y_m"]])
    # Each cell holds the cost of the best pairing so far, and its number of pairs.
    best = [(0.0, 0), *[(np.inf, 0)] * POINTS]
    for distances in cdist(_resampled(track), _resampled(route)).tolist():
        corner, best[0] = best[0], (np.inf, 0)
        for place, distance in enumerate(distances, 1):
            cost, pairs = min(corner, best[place], best[place - 1])
            corner, best[place] = best[place], (cost + distance, pairs + 1)
    return best[-1][0] / best[-1][1]


def _resampled(path: np.ndarray) -> np.ndarray:
    travelled = np.cumsum(np.linalg.norm(np.diff(path, axis=0, prepend=path[:1]), axis=1))
    marks = np.linspace(0, travelled[-1], POINTS)
    return np.column_stack([np.interp(marks, travelled, axis) for axis in path.T])
