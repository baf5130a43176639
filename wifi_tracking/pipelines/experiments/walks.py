"""The WiTraj recordings: their intended routes, and a track's distance from them."""

from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist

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


def path_error(tracks: np.ndarray, route: np.ndarray) -> float:
    """The longest track's mean distance from the route, paired by dynamic time warping.

    The route has no times. Nothing is shifted, turned or scaled.
    """
    if not len(tracks):
        return np.inf
    distance = cdist(_resampled(_longest(tracks)[:, 1:]), _resampled(route))
    return float(distance[tuple(_warping(distance).T)].mean())


def timed_route(tracks: np.ndarray, route: np.ndarray) -> np.ndarray:
    """Rows of time, x and y: the route's points, at the times of the track's that they pair with.

    This is right across the route, but shares the track's error along it.
    """
    rows, points = _longest(tracks), _resampled(route)
    own, theirs = _warping(cdist(rows[:, 1:], points)).T
    along = np.bincount(own, theirs) / np.bincount(own)
    places = (np.interp(along, np.arange(POINTS), axis) for axis in points.T)
    return np.column_stack([rows[:, 0], *places])


def _longest(tracks: np.ndarray) -> np.ndarray:
    rows = tracks[tracks["track_id"] == np.bincount(tracks["track_id"].astype(int)).argmax()]
    return np.column_stack([rows["time_s"], rows["x_m"], rows["y_m"]])


def _warping(distance: np.ndarray) -> np.ndarray:
    """The order-keeping pairing of rows and columns with the least total distance."""
    cost = np.full(np.add(distance.shape, 1), np.inf)
    cost[0, 0] = 0
    for row, distances in enumerate(distance):
        # A cell is entered from above or diagonally, and from there by a run along its row.
        entered, run = np.minimum(cost[row, :-1], cost[row, 1:]), np.cumsum(distances)
        cost[row + 1, 1:] = run + np.minimum.accumulate(entered - run + distances)
    pairs = [distance.shape]
    while pairs[-1] != (1, 1):
        row, column = pairs[-1]
        before = (row - 1, column - 1), (row - 1, column), (row, column - 1)
        pairs.append(min(before, key=cost.__getitem__))
    return np.array(pairs[::-1]) - 1


def _resampled(path: np.ndarray) -> np.ndarray:
    travelled = np.cumsum(np.linalg.norm(np.diff(path, axis=0, prepend=path[:1]), axis=1))
    marks = np.linspace(0, travelled[-1], POINTS)
    return np.column_stack([np.interp(marks, travelled, axis) for axis in path.T])
