"""Give every MPC to one cursor."""

import math

import numpy as np

from wifi_tracking.mpc.matching import squared_offsets
from wifi_tracking.mpc.peaks import in_reach
from wifi_tracking.mpc.records import AOA, AOD, LENGTH, NONE, Candidates, Snapshot
from wifi_tracking.mpc.settings import MpcSettings

SPREAD_RAD = math.radians(2.0)
DIRECT_COST = 8.0  # the direct path scatters nothing, so it takes only what nothing else can


def choose_cursors(found: Candidates, tracked: np.ndarray, settings: MpcSettings) -> np.ndarray:
    """The tracked candidates, and the peaks that are not part of a tracked one's cluster."""
    loose = np.flatnonzero(found.peak & ~tracked)
    squares = squared_offsets(found.rays[loose, None], found.rays[tracked])
    drop = found.loss_db[tracked] - found.loss_db[loose, None]
    apart, angle = np.sqrt(squares[..., 0]), np.sqrt(squares[..., 1] + squares[..., 2])
    # A tracked cursor is known to be real, so it reaches farther than a mere neighbour.
    absorbed = in_reach(apart / 1.5, angle / np.where(drop < -3, 1.5, 1), -drop, settings)
    cursors = tracked.copy()
    cursors[loose[~absorbed.any(axis=1)]] = True
    return np.flatnonzero(cursors)


def gather(snapshot: Snapshot, cursors: np.ndarray, direct: np.ndarray) -> np.ndarray:
    """Each MPC's place in `cursors`, which are indices of MPCs; `NONE` if it is unusable."""
    cluster = np.full(len(snapshot), NONE)
    index = np.flatnonzero(snapshot.usable)
    if not len(cursors):
        return cluster
    rays, centres = snapshot.rays(index), snapshot.rays(cursors)
    late = rays[:, :1] - centres[:, LENGTH]
    drop = snapshot.gain_db[cursors] - snapshot.gain_db[index, None]
    cost = sum(np.sqrt(np.maximum(2 - 2 * rays[:, e] @ centres[:, e].T, 0)) for e in (AOD, AOA))
    cost = cost / SPREAD_RAD + np.maximum(-drop, 0) + DIRECT_COST * direct
    # Diffuse power falls by some 4 dB per nanosecond from some 5 dB down, within a wide range.
    expected = 5 + 13 * np.abs(late)
    ratio = np.log((np.maximum(drop, 0) + 4) / (expected + 4))
    cost += ratio**2 / 0.6 + np.log(expected + 4) + np.where(late < 0, 1 - late, late / 3)
    cluster[index] = cost.argmin(axis=1)
    cluster[cursors] = np.arange(len(cursors))
    return cluster
