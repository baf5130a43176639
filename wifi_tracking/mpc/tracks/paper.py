"""The tracker of Lai et al. (2019), equations 6 to 10."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import solveh_banded
from scipy.optimize import linear_sum_assignment

from wifi_tracking.geometry import wrap
from wifi_tracking.mpc.directions import to_angles
from wifi_tracking.mpc.records import AOA, AOD, LENGTH, NONE, Candidates
from wifi_tracking.mpc.settings import MpcSettings
from wifi_tracking.mpc.tracks.grid import Members, members_of

AZIMUTHS = [2, 4]


def cursor_points(found: Candidates) -> np.ndarray:
    """Equation 6 for each peak. Path length stands for delay; equation 8 removes the unit."""
    rays, loss = found.rays[found.peak], found.loss_db[found.peak]
    gain = -loss - 20 * np.log10(rays[:, LENGTH])
    return np.column_stack(
        [gain, rays[:, LENGTH], to_angles(rays[:, AOD]), to_angles(rays[:, AOA])]
    )


def pair_costs(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """Equations 7 and 8. A dimension in which all pairs are alike costs nothing."""
    offset = before[:, None] - after
    offset[..., AZIMUTHS] = wrap(offset[..., AZIMUTHS])
    distance = np.abs(offset)
    least, span = distance.min(axis=(0, 1)), np.ptp(distance, axis=(0, 1))
    return np.asarray(((distance - least) / np.where(span > 1e-12, span, np.inf)).sum(axis=2))


class PaperTracker:
    """Equation 9 from step to step: the one pass that can run online."""

    def __init__(self, settings: MpcSettings) -> None:
        self._shortest, self._born, self._confirmed = settings.shortest_track, 0, 0
        self._points, self._state = np.zeros((0, 6)), np.zeros((0, 3), int)  # serial, length, id

    def push(self, found: Candidates) -> np.ndarray:
        """Each candidate's track id, once its chain is long enough."""
        self.chain(cursor_points(found))
        ready = np.flatnonzero(self._state[:, 1] == self._shortest)
        self._state[ready, 2] = self._confirmed + 1 + np.arange(len(ready))
        self._confirmed += len(ready)
        track_id = np.full(len(found), NONE)
        track_id[found.peak] = self._state[:, 2]
        return track_id

    def chain(self, points: np.ndarray) -> np.ndarray:
        """The serial number of each cursor's chain. The surplus on either side is born or dies."""
        state = np.tile([0, 0, NONE], (len(points), 1))
        state[:, 0] = self._born + np.arange(len(points))
        self._born += len(points)
        if len(points) and len(self._points):
            rows, columns = linear_sum_assignment(pair_costs(self._points, points))
            state[columns] = self._state[rows]
        state[:, 1] += 1
        self._points, self._state = points, state
        return state[:, 0].copy()


def paper_tracks(found: Sequence[Candidates], settings: MpcSettings) -> list[Members]:
    """Assign, fit splines and pull the cursors towards them, until alpha reaches 1."""
    points = [cursor_points(one) for one in found]
    starts = np.cumsum([0, *map(len, points)])
    flat = np.concatenate(points)
    alphas = np.minimum(np.arange(1, np.ceil(1 / settings.alpha_step) + 1) * settings.alpha_step, 1)
    for alpha in (*alphas, None):
        tracker = PaperTracker(settings)
        chains = [tracker.chain(one) for one in np.split(flat, starts[1:-1])]
        tracks = members_of(chains, settings.shortest_track)
        for steps, columns in tracks if alpha else ():
            rows = starts[steps] + columns
            values = flat[rows]
            values[:, AZIMUTHS] = np.unwrap(values[:, AZIMUTHS], axis=0)
            spline = robust_spline(values, settings.knot_steps)
            flat[rows] = values + alpha * (spline - values)  # equation 10
    peaks = [np.flatnonzero(one.peak) for one in found]
    return [
        (steps, np.array([peaks[step][at] for step, at in zip(steps, columns, strict=True)]))
        for steps, columns in tracks
    ]


def robust_spline(values: np.ndarray, knot_steps: int) -> np.ndarray:
    """A piecewise-linear fit to each column, with outliers weighted out."""
    (count, width), pieces = values.shape, max(1, round((len(values) - 1) / knot_steps))
    place = np.linspace(0, pieces, count)
    piece = np.minimum(place.astype(int), pieces - 1)
    right = (place - piece)[:, None]
    # The columns' tridiagonal systems are solved as one.
    knot, size = piece[:, None] + (pieces + 1) * np.arange(width), (pieces + 1) * width

    def summed(at: np.ndarray, terms: np.ndarray) -> np.ndarray:
        return np.bincount(at.ravel(), terms.ravel(), size)

    weight = np.ones_like(values)
    for _ in range(4):
        low, high = weight * (1 - right), weight * right
        diagonal = summed(knot, low * (1 - right)) + summed(knot + 1, high * right)
        bands = np.array([summed(knot + 1, low * right), diagonal * (1 + 1e-9) + 1e-15])
        nodes = solveh_banded(bands, summed(knot, low * values) + summed(knot + 1, high * values))
        fit = nodes[knot] * (1 - right) + nodes[knot + 1] * right
        scale = 3.5 * np.median(np.abs(values - fit), axis=0) + 1e-6
        weight = 1 / (1 + ((values - fit) / scale) ** 2)
    return np.asarray(fit)
