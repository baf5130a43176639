"""The loops that judging motion runs at every step. `kernels.motion` has their compiled twins.

Times are for a target at 1 m/s, and `values` is shaped (slots, columns). Powers are mean squares
of the relative amplitude. The thresholds lie between the recorded still and occupied rooms of
docs/detect.md.
"""

import math

import numpy as np

SLOT_S = 0.01  # packets closer than this are averaged; a walker's Doppler stays under 50 Hz
QUANTILE = 0.6  # of a window's second differences; stray packets and steps stay above it
JUMP_FACTOR = 12.0  # times the usual squared step between packets
JUMP_INTERVAL_S = 0.035
RECENT_STEPS = 15

# The window of the change, that of the tones, and the most that the first grows to hold enough.
CHANGE_S, TONES_S, LONGEST_S = 0.4, 0.7, 2.5
SHORTEST_S = 0.28
FEWEST_SLOTS, USUAL_SLOTS = 5, 10
LAG_S = 0.08  # a path that changes by 0.2 m/s bends a profile within this; breathing hardly does
CLOSE_S = 0.015  # within this a walker moves a fraction of a wavelength, so what differs is noise

OVER_TIME_NOISE = 2.5
OVER_FREQUENCY_NOISE = 2.5
LEAST_CHANGE = 10 ** (-36 / 10)
# A radio's own flicker can be smooth over frequency. What differs even between close packets is
# more likely that than motion, unless it is this large.
LEAST_FAST_CHANGE = 10 ** (-28 / 10)

FIRST_TONE_HZ, TONE_STEP_HZ = 0.6, 1.25
TONES_HZ = np.arange(FIRST_TONE_HZ, 50, TONE_STEP_HZ, dtype=np.float32)
TAPER_OVERHANG_S = 0.02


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


def window_starts(time_s: np.ndarray) -> tuple[int, int, int]:
    """The first slot that is needed, and those of the change's window and of the tones'.

    All are -1 if there are too few slots.
    """
    slots, now_s = len(time_s), time_s[-1]
    # A second difference needs two lags of history behind it.
    earliest = 0
    for _ in range(2):
        earliest = int(np.searchsorted(time_s, time_s[min(earliest, slots - 1)] + LAG_S + 1e-9))
    usual = min(int(np.searchsorted(time_s, now_s - CHANGE_S)), slots - USUAL_SLOTS)
    start = first = max(usual, int(np.searchsorted(time_s, now_s - LONGEST_S)), earliest)
    if slots - first < FEWEST_SLOTS or now_s - time_s[0] < SHORTEST_S:
        return -1, -1, -1
    for _ in range(2):
        start = int(np.searchsorted(time_s, time_s[start] - LAG_S, "right")) - 1
    tones = int(np.searchsorted(time_s, now_s - TONES_S))
    return min(start, tones), first, tones


def change_margin(
    time_s: np.ndarray, values: np.ndarray, terms: int, first: int
) -> tuple[float, float, float]:
    """The margin, the change and the noise of the slots from `first` on; NaN if it cannot tell.

    A margin over 1 is motion. The other arguments are those of a `Series`.

    The change is the typical second difference over `LAG_S`, which is blind to drift. The noise is
    the same between neighbouring packets. Where those are too far apart for the motion, it is
    aliased, and as white in time as noise. It is still smooth over frequency, so then the finer
    terms give the noise.
    """
    end = np.arange(first, len(time_s))
    low, high = (terms, 2 * terms) if terms else (0, values.shape[1])
    change = second_difference(time_s, values, low, high, end, LAG_S)
    margin = noise = math.nan
    close = np.array([n for n in range(first, len(time_s)) if time_s[n] - time_s[n - 1] < CLOSE_S])
    if 4 * len(close) >= len(end):
        noise = second_difference(time_s, values, low, high, close, 0.0)
        # A quantile of few values is less sure, and far less so with a single column.
        factor = OVER_TIME_NOISE * (1 + (3 if terms else 100) / len(close))
        margin = change / max(factor * noise, LEAST_CHANGE)
        if margin > 1 or change < LEAST_FAST_CHANGE:
            return margin, change, noise
    if terms:
        least = LEAST_CHANGE if math.isnan(noise) else LEAST_FAST_CHANGE
        noise = second_difference(time_s, values, 0, terms, end, LAG_S)
        # Few terms make a less sure figure, and the radios with one antenna smooth their noise.
        margin = change / max(OVER_FREQUENCY_NOISE * (1 + 12 / terms) * noise, least)
    return margin, change, noise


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


def periodogram(time_s: np.ndarray, values: np.ndarray, low: int) -> tuple[np.ndarray, float]:
    """Of the columns from `low` on: the power at `TONES_HZ`, up to half the packet rate, and one
    over the number of independent columns.
    """
    time_s, values = (time_s - time_s[0]).astype(np.float32), values[:, low:]
    span_s = float(time_s[-1])
    weights = np.sin((time_s + TAPER_OVERHANG_S) * (np.pi / (span_s + 2 * TAPER_OVERHANG_S)))
    weights /= weights.sum()
    tapered = (values - weights @ values) * weights[:, None]
    phase = TONES_HZ[: int(len(time_s) / span_s / 2 / TONE_STEP_HZ), None] * (2 * np.pi * time_s)
    parts = np.concatenate([np.cos(phase), np.sin(phase)]) @ tapered
    gram = tapered.T @ tapered
    shared = float(np.vdot(gram, gram)) / (float(gram.trace()) ** 2 + 1e-36)
    return row_products(parts, parts).reshape(2, -1).sum(axis=0), shared


def row_products(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return np.asarray(np.einsum("ij,ij->i", one, other))
