"""Outliers and steps among one group's packets, found by comparing each with its neighbours.

These are the differences too fine for `grouping`: a beacon from a slightly different mix of
antennas, a packet that another overlapped, or a small step in a receiver's gain.
"""

import numpy as np

from wifi_tracking.radar.cancellation import cancel_static
from wifi_tracking.radar.packets import Packets

NEIGHBOURS = 6  # on each side; a beacon at 1 Mb/s fills up to four batches
OUTLIER = 3.5  # times the usual distance to the neighbours; noise hardly ever reaches it
MISFIT = 3.0  # times the lower quartile's
LEAST_MISFIT, EDGE_SAMPLES = 0.01, 4.0  # what the ends of a packet alone can add to its misfit
STEP_PACKETS = 4  # averaged on each side of a step
STEP = 30.0  # times the usual squared change
MOST_STEPS = 4


def screen(packets: Packets) -> tuple[np.ndarray, np.ndarray]:
    """The places of the packets that agree, and how many steps come before each of those."""
    places = np.arange(len(packets.batch))
    if len(places) > 2 * NEIGHBOURS:
        places = places[~_collided(packets)]
    if len(places) <= 2 * NEIGHBOURS:
        return places, 0 * places
    packets = packets.select(places)
    energy, direct = packets.energy, packets.cross.shape[2] // 4
    left = cancel_static(packets.auto, packets.cross, np.ones(len(energy)))
    gains = left[:, :, direct - 1 : direct + 2] / energy[:, None, None]
    # Noise falls with a packet's energy; the change that an echo makes does not.
    variance = 1 / energy + 1 / np.median(energy)
    kept = np.flatnonzero(~_outliers(gains, variance))
    steps = _steps(gains[kept], variance[kept], packets.batch[kept])
    # The exact packet at which a step fell is uncertain, so the batches on both sides go.
    batch = packets.batch[kept]
    clear = ~np.isin(batch, np.r_[batch[steps], batch[steps - 1]])
    return places[kept[clear]], np.searchsorted(batch[steps], batch[clear])


def _collided(packets: Packets) -> np.ndarray:
    """Packets that no single channel explains, and not merely because they are weak."""
    misfit = packets.misfit
    power = misfit * packets.received.sum(axis=1) / packets.length
    usual, usual_power = np.sort([misfit, power])[:, len(misfit) // 4]
    allowed = MISFIT * usual + LEAST_MISFIT + EDGE_SAMPLES / packets.length
    return (misfit > allowed) & (power > MISFIT * usual_power)


def _squared(values: np.ndarray) -> np.ndarray:
    return (values.real**2 + values.imag**2).sum(axis=-1)


def _outliers(gains: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """`gains` is (packets, channels, lags). One channel that disagrees is enough."""
    count = len(gains)
    first = np.clip(np.arange(count) - NEIGHBOURS, 0, count - 2 * NEIGHBOURS - 1)
    near = first[:, None] + np.arange(2 * NEIGHBOURS + 1)
    distance = _squared(gains[near] - gains[:, None])
    distance /= (variance[near] + variance[:, None])[..., None]
    score = np.sort(distance, axis=1)[:, NEIGHBOURS]
    return (score > OUTLIER * np.sort(score, axis=0)[count // 2]).any(axis=1)


def _steps(gains: np.ndarray, variance: np.ndarray, batch: np.ndarray) -> np.ndarray:
    """The places of the first packets after each step, in order."""
    side = STEP_PACKETS
    if len(gains) <= 4 * side:
        return np.empty(0, int)
    sums = np.cumsum(np.concatenate([0 * gains[:1], gains / variance[:, None, None]]), axis=0)
    totals = np.cumsum(np.r_[0, 1 / variance])
    weight = totals[side:] - totals[:-side]
    means = (sums[side:] - sums[:-side]) / weight[:, None, None]
    change = _squared(means[side:] - means[:-side])
    change /= (1 / weight[side:] + 1 / weight[:-side])[:, None]
    score = (change / (np.sort(change, axis=0)[len(change) // 2] + 1e-300)).max(axis=1)
    # Across a pause, an echo has more time to turn.
    span = batch[2 * side - 1 :] - batch[: 1 - 2 * side] + 1
    score /= np.maximum(span / np.sort(span)[len(span) // 2], 1) ** 2
    found: list[int] = []
    while len(found) < MOST_STEPS and score.max() > STEP:
        at = int(score.argmax())
        found.append(at + side)
        score[max(at - side, 0) : at + side + 1] = 0
    return np.array(sorted(found), int)
