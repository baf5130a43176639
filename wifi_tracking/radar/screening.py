"""Outliers and steps among one group's packets, found by comparing neighbours.

These are the differences too fine for `grouping`: a beacon from a slightly different mix of
antennas, a packet that another overlapped, or a small step in a receiver's gain.
"""

import numpy as np

from wifi_tracking.radar.cancellation import cancel_static
from wifi_tracking.radar.packets import Packets

NEIGHBOURS = 6  # lit batches on each side; a beacon at 1 Mb/s fills up to four
OUTLIER = 3.5  # times the usual distance to the neighbours; noise hardly ever reaches it
MISFIT = 3.0  # times the lower quartile's
LEAST_MISFIT, EDGE_SAMPLES = 0.01, 4.0  # what the ends of a packet alone can add to its misfit
STEP_BATCHES = 3  # averaged on each side of a step
STEP = 12.0  # times the median squared change; neither noise nor a walker's echo reaches it
MOST_STEPS = 4


def screen(lit: Packets) -> tuple[np.ndarray, np.ndarray]:
    """The places of the batches that agree, and how many steps come before each of those.

    `lit` has a row for each batch that holds packets of the group, with their sums.
    """
    places = np.arange(len(lit.batch))
    if len(places) <= 2 * NEIGHBOURS:
        return places, 0 * places
    energy, direct = lit.energy, lit.cross.shape[2] // 4
    left = cancel_static(lit.auto, lit.cross, np.ones(len(energy)))[:, :, direct - 1 : direct + 2]
    places = places[~_outliers(left, energy)]
    batch = lit.batch[places]
    before, after = _steps(batch, left[places], energy[places])
    # A step may have fallen within the batch on either side of it.
    clear = ~np.isin(batch, np.r_[before, after])
    return places[clear], np.searchsorted(after, batch[clear])


def collided(packets: Packets, own: np.ndarray) -> np.ndarray:
    """Packets that no single channel explains, by the standard of those marked `own`.

    A packet that is merely weak has a high misfit too, but leaves no more power than the others.
    """
    misfit = packets.misfit
    power = misfit * packets.received.sum(axis=1) / packets.length
    usual, usual_power = np.sort([misfit[own], power[own]])[:, own.sum() // 4]
    allowed = MISFIT * usual + LEAST_MISFIT + EDGE_SAMPLES / packets.length
    return (misfit > allowed) & (power > MISFIT * usual_power)


def _squared(values: np.ndarray) -> np.ndarray:
    pairs = np.ascontiguousarray(values).view(values.real.dtype)
    return np.einsum("...k,...k->...", pairs, pairs)


def _variance(energy: np.ndarray, usual: float) -> np.ndarray:
    """Of a gain. Noise falls with the energy sent; the change that an echo makes does not."""
    return 1 / energy + 0.5 / usual


def _outliers(left: np.ndarray, energy: np.ndarray) -> np.ndarray:
    """By each batch's median distance to those around it, in any one channel.

    `left` is (batches, channels, some lags): the correlations after cancelling.
    """
    count = len(energy)
    first = np.clip(np.arange(count) - NEIGHBOURS, 0, count - 2 * NEIGHBOURS - 1)
    near = first[:, None] + np.arange(2 * NEIGHBOURS + 1)
    gains = left / energy[:, None, None]
    variance = _variance(energy, np.sort(energy)[count // 2])
    distance = _squared(gains[near] - gains[:, None])
    distance /= (variance[near] + variance[:, None])[..., None]
    score = np.sort(distance, axis=1)[:, NEIGHBOURS]
    return (score > OUTLIER * np.sort(score, axis=0)[len(score) // 2]).any(axis=1)


def _steps(batch: np.ndarray, left: np.ndarray, energy: np.ndarray) -> np.ndarray:
    """The lit batches before and after each step, shaped (2, steps)."""
    side = STEP_BATCHES
    found: list[int] = []
    if len(batch) > 4 * side:
        sums = np.cumsum(np.concatenate([0 * left[:1], left]), axis=0)
        totals = np.cumsum(np.r_[0, energy])
        weight = totals[side:] - totals[:-side]
        means = (sums[side:] - sums[:-side]) / weight[:, None, None]
        variance = _variance(weight, np.sort(weight)[len(weight) // 2])
        change = _squared(means[side:] - means[:-side])
        change /= (variance[side:] + variance[:-side])[:, None]
        score = (change / (np.sort(change, axis=0)[len(change) // 2] + 1e-300)).max(axis=1)
        # Across a pause, an echo has more time to turn.
        span = batch[2 * side - 1 :] - batch[: 1 - 2 * side] + 1
        score /= np.maximum(span / np.sort(span)[len(span) // 2], 1) ** 2
        while len(found) < MOST_STEPS and score.max() > STEP:
            at = int(score.argmax())
            found.append(at + side)
            score[max(at - side, 0) : at + side + 1] = 0
    return batch[np.array(sorted(found), int) + np.array([[-1], [0]])]
