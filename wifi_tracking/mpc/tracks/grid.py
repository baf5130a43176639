"""A whole campaign's candidates as padded arrays, for the offline passes."""

from collections.abc import Sequence

import numpy as np

from wifi_tracking.mpc.mapping.mirrors import SeenRays
from wifi_tracking.mpc.records import Candidates
from wifi_tracking.mpc.tracks.matching import FORBIDDEN

Members = tuple[np.ndarray, np.ndarray]  # a track's steps, ascending, and its candidate at each


class Grid:
    """Arrays of (steps, candidates). Steps without poses have NaN for their ends."""

    def __init__(self, found: Sequence[Candidates]) -> None:
        self.steps, width = len(found), max([1, *map(len, found)])
        self.rays = np.zeros((self.steps, width, 7))
        self.loss_db = np.zeros((self.steps, width))
        self.clutter = np.full((self.steps, width), FORBIDDEN)
        self.peak = np.zeros((self.steps, width), bool)
        self.tx, self.rx = np.full((2, self.steps, 3), np.nan)
        self.axes = max([1, *(one.axes for one in found)])
        for step, one in enumerate(found):
            used = step, slice(len(one))
            self.rays[used], self.loss_db[used] = one.rays, one.loss_db
            self.clutter[used], self.peak[used] = one.clutter, one.peak
            if one.tx_m is not None:
                self.tx[step], self.rx[step] = one.tx_m, one.rx_m
        self.posed = np.isfinite(self.tx[:, 0])

    def seen(self, members: Members) -> SeenRays:
        return SeenRays(self.rays[members], self.tx[members[0]], self.rx[members[0]], self.axes)


def part(members: Members, keep: np.ndarray) -> Members:
    return members[0][keep], members[1][keep]


def members_of(labels: Sequence[np.ndarray], fewest: int) -> list[Members]:
    """The tracks in each step's labels that have at least `fewest` members."""
    label = np.concatenate([np.zeros(0, int), *labels])
    step = np.repeat(np.arange(len(labels)), [len(one) for one in labels])
    column = np.concatenate([np.zeros(0, int), *(np.arange(len(one)) for one in labels)])
    order = np.argsort(label, kind="stable")
    names, starts, counts = np.unique(label[order], return_index=True, return_counts=True)
    long = (counts >= fewest) & (names >= 0)
    picks = (order[at : at + n] for at, n in zip(starts[long], counts[long], strict=True))
    return [(step[pick], column[pick]) for pick in picks]
