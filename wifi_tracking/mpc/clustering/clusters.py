"""Give every MPC to one cursor."""

import math

import numpy as np

from wifi_tracking.mpc.clustering.reach import Reach
from wifi_tracking.mpc.mapping.bounces import exact_single_bounces
from wifi_tracking.mpc.records import AOA, AOD, LENGTH, NONE, Candidates, Snapshot
from wifi_tracking.mpc.settings import MpcSettings
from wifi_tracking.mpc.tracks.matching import squared_offsets

SPREAD_RAD = math.radians(2.0)  # the prior on a cluster's angular spread, until it is fitted
LEARNING_PASSES = 2
DIRECT_COST = 8.0  # the direct path scatters nothing, so it takes only what nothing else can


def choose_cursors(
    found: Candidates, tracked: np.ndarray, settings: MpcSettings, reach: Reach
) -> np.ndarray:
    """The tracked candidates, and the peaks that are not part of a tracked one's cluster."""
    loose = np.flatnonzero(found.peak & ~tracked)
    squares = squared_offsets(found.rays[loose, None], found.rays[tracked])
    gain = -found.loss_db - 20 * np.log10(found.rays[:, LENGTH])
    drop = gain[tracked] - gain[loose, None]
    apart, angle = np.sqrt(squares[..., 0]), np.sqrt(squares[..., 1] + squares[..., 2])
    # A tracked cursor is known to be real, so it reaches farther than a mere neighbour.
    # The wider clusters are, the more of their rays lie in the tails with no neighbour at all.
    tails = math.sqrt(reach.delay_scale)
    farther = np.where(drop > 3, 1.5, 1) * math.sqrt(tails)
    absorbed = reach.covers(apart / (1.5 * tails), angle / farther, drop, settings)
    if found.tx_m is not None and found.rx_m is not None:  # no diffuse ray is so exact
        absorbed[exact_single_bounces(found.rays[loose], found.tx_m, found.rx_m)] = False
    cursors = tracked.copy()
    cursors[loose[~absorbed.any(axis=1)]] = True
    return np.flatnonzero(cursors)


def assign_clusters(
    snapshot: Snapshot, cursors: np.ndarray, direct: np.ndarray, reach: Reach
) -> np.ndarray:
    """Classification EM: each MPC's place in `cursors`, shaped (MPCs,); `NONE` if it is unusable.

    `cursors` holds indices of MPCs, and `direct` marks the direct path among them. Each ray takes
    the cursor that makes it likeliest, in angle, delay and gain. Every cluster's spread and decay
    are then fitted, and the rays choose again.
    """
    cluster = np.full(len(snapshot), NONE)
    index = np.flatnonzero(snapshot.usable)
    if not len(cursors):
        return cluster
    rays, centres = snapshot.rays(index), snapshot.rays(cursors)
    late = (rays[:, :1] - centres[:, LENGTH]) / reach.delay_scale  # as in a lecture room
    drop = snapshot.gain_db[cursors] - snapshot.gain_db[index, None]
    aod, aoa = (np.sqrt(np.maximum(2 - 2 * rays[:, e] @ centres[:, e].T, 0)) for e in (AOD, AOA))
    angle = (aod + aoa) / reach.angle_scale
    fixed = np.maximum(-drop, 0) + DIRECT_COST * direct + np.where(late < 0, 1 - late, late / 3)
    # Diffuse power falls by some 4 dB per nanosecond from some 5 dB down, within a wide range.
    expected = 5 + 13 * np.abs(late)
    ratio = np.log((np.maximum(drop, 0) + 4) / (expected + 4))
    vague = ratio**2 / 0.6 + np.log(np.maximum(drop, 0) + 4)
    choice = (fixed + vague + angle / SPREAD_RAD).argmin(axis=1)
    diffuse = ~np.isin(index, cursors)
    side = 2 * np.arange(len(cursors)) + (late > 0)
    for _ in range(LEARNING_PASSES if diffuse.any() else 0):
        # Clusters that overlap in angle still differ in how they decay.
        own = np.flatnonzero(diffuse), choice[diffuse]
        count = np.bincount(own[1], minlength=len(cursors))
        spread = (np.bincount(own[1], angle[own], len(cursors)) / 4 + 3 * SPREAD_RAD) / (count + 3)
        start, slope, scatter = _decays(side[own], np.abs(late[own]), drop[own], 2 * len(cursors))
        fall = slope[side] * np.abs(late)
        width = scatter[side] + 0.04 * np.abs(fall)
        sharp = 2.5 * np.log1p(((drop - start[side] - fall) / width) ** 2 / 4) + np.log(2 * width)
        gain = np.fmin(sharp, vague + 3 * np.isfinite(sharp))
        choice = (fixed + gain + angle / spread + 4 * np.log(spread)).argmin(axis=1)
    cluster[index] = choice
    cluster[cursors] = np.arange(len(cursors))
    return cluster


def _decays(
    group: np.ndarray, away: np.ndarray, drop: np.ndarray, size: int
) -> tuple[np.ndarray, ...]:
    """A robust line of drop against distance for each group, and its scatter; NaN if too few."""
    count = np.bincount(group, minlength=size)
    middle = np.minimum(np.cumsum(count) - count + count // 2, len(group) - 1)

    def medians(values: np.ndarray) -> np.ndarray:
        return np.asarray(values[np.lexsort((values, group))][middle])

    start, slope = np.full(size, 5.0), medians((drop - 5) / (away + 0.05))
    for _ in range(2):
        off = drop - start[group] - slope[group] * away
        weight = 1 / (1 + (off / (2 * medians(np.abs(off))[group] + 1)) ** 2)
        terms = (1, away, drop, away**2, away * drop)
        w, x, y, xx, xy = np.array(
            [np.bincount(group, weight * term, size) for term in terms], float
        )
        w, y = w + 0.2, y + 0.2 * 5  # a weak pull towards the usual start
        slope = (w * xy - x * y) / (w * xx - x**2 + 1e-9)
        start = (y - slope * x) / w
    off = drop - start[group] - slope[group] * away
    return (
        start,
        slope,
        np.where(count >= 4, 1.5 * medians(np.abs(off)) + 0.3 + 4 / (count + 1), np.nan),
    )
