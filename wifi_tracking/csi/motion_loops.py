"""The loops that judging motion runs at every step. `kernels.motion` has their compiled twins.

Times are for a target at 1 m/s, and `values` is shaped (slots, columns).
"""

import numpy as np

SLOT_S = 0.01  # packets closer than this are averaged; a walker's Doppler stays under 50 Hz
QUANTILE = 0.6  # of a window's second differences; stray packets and steps stay above it
JUMP_FACTOR = 12.0  # times the usual squared step between packets
JUMP_INTERVAL_S = 0.035
RECENT_STEPS = 15


def slot_rows(
    time_s: np.ndarray, csi: np.ndarray, basis: np.ndarray, order: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each slot's mean time and mean terms. `order` picks the columns from chains x terms."""
    packets, chains = len(csi), len(order) // basis.shape[1]
    amplitude = np.abs(csi).reshape(packets, len(basis), -1)[..., :chains]
    rows = amplitude.transpose(0, 2, 1).reshape(-1, len(basis)) @ basis
    level = rows[:, :1] + np.float32(1e-37)
    # Each chain has its own gain control, so its profile is taken over its own level.
    rows /= level
    level = level.reshape(packets, -1)
    if rows.size == packets:  # with one value per packet, the level is all there is
        rows = np.log(level)
    else:
        rows[:, 0] = (level / level.sum(axis=1, keepdims=True)).ravel()
    rows = rows.reshape(packets, -1)
    slots = (time_s * (1 / SLOT_S) + 1e-6).astype(np.int64)
    starts = np.flatnonzero(np.concatenate([[True], slots[1:] != slots[:-1], [True]]))
    if len(starts) <= packets:
        counts = (starts[1:] - starts[:-1]).astype(np.float32)
        rows = np.add.reduceat(rows, starts[:-1]) / counts[:, None]
        time_s = np.add.reduceat(time_s, starts[:-1]) / counts
    return time_s, rows.take(order, axis=1)


def weighted_changes(rows: np.ndarray, chain_of: np.ndarray) -> np.ndarray:
    """Rows less the last. Chains weigh by their strength, so a dead one adds nothing.

    `chain_of` gives the chain of each term; the columns after those are the chains' levels.
    """
    values = rows - rows[-1]
    if rows.shape[1] - len(chain_of) > 1:
        share = rows[:, len(chain_of) :].sum(axis=0) / len(rows)
        values *= np.concatenate([share[chain_of], np.ones_like(share)]) / np.sqrt(share @ share)
    return np.asarray(values)


def second_difference(
    time_s: np.ndarray, values: np.ndarray, low: int, high: int, ends: np.ndarray, lag_s: float
) -> float:
    """The typical squared second difference of the columns from `low` to `high`, scaled so that
    white noise gives about its variance.

    Each of the rows `ends` is taken with the rows one and two lags before it. The middle one is
    compared with the line through the others. If it is like either of them it counts as no change:
    that is a step, or a stray packet.
    """
    values = values[:, low:high]
    middle = np.minimum(time_s.searchsorted(time_s[ends] - lag_s, "right"), ends) - 1
    start = np.minimum(time_s.searchsorted(time_s[middle] - lag_s, "right"), middle) - 1
    before = time_s[start]
    part = (time_s[middle] - before) / (time_s[ends] - before)
    centre = values[middle]
    back, on = values[start] - centre, values[ends] - centre
    to_start, to_end, rest = row_products(back, back), row_products(on, on), 1 - part
    miss = rest * rest * to_start + part * (part * to_end + 2 * rest * row_products(back, on))
    least = np.minimum(miss / (1 - part * rest), np.minimum(to_start, to_end))
    least.sort()
    return max(0.0, float(least[int(QUANTILE * (len(least) - 1) + 0.5)]) / 2)


def jumps(time_s: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The rows after which the values jump.

    Motion is never that sudden, unless it has only just begun, so a jump must stand out of the
    latest steps too.
    """
    steps = values[1:] - values[:-1]
    close = np.flatnonzero(time_s[1:] - time_s[:-1] < JUMP_INTERVAL_S)
    if len(close) < RECENT_STEPS:
        return close[:0]
    usual = row_products(steps, steps)[close]
    level = max(np.sort(usual)[len(usual) // 2], np.sort(usual[-RECENT_STEPS:])[RECENT_STEPS // 2])
    return np.asarray(close[usual > JUMP_FACTOR * level])


def row_products(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return np.asarray(np.einsum("ij,ij->i", one, other))
