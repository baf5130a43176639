"""The twins of `motion_loops`, which says what each does."""

from typing import Any

import numpy as np
from numba.extending import overload

from wifi_tracking.csi import motion_loops
from wifi_tracking.csi.kernels.jit import floats, kernel
from wifi_tracking.csi.motion_loops import (
    FIRST_TONE_HZ,
    JUMP_FACTOR,
    JUMP_INTERVAL_S,
    QUANTILE,
    RECENT_STEPS,
    SLOT_S,
    TAPER_OVERHANG_S,
    TONE_STEP_HZ,
    TONES_HZ,
)

F = np.float32


# These two are plain enough to compile as they are.
window_starts = kernel(motion_loops.window_starts)
change_margin = kernel(motion_loops.change_margin)


@overload(motion_loops.second_difference, strict=False)
def _in_compiled_code(*_: Any) -> Any:
    return lambda *arguments: second_difference(*arguments)


def slot_rows(
    time_s: np.ndarray, csi: np.ndarray, basis: np.ndarray, order: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    return _slot_rows(time_s, floats(csi), basis, order)


@kernel
def _slot_rows(
    time_s: np.ndarray, values: np.ndarray, basis: np.ndarray, order: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The terms are linear in the levelled amplitudes, so those are averaged first."""
    packets, (subcarriers, width) = len(time_s), basis.shape
    chains, stride = len(order) // width, values.shape[1] // 2 // subcarriers
    profiles, shares = np.zeros((packets * chains, subcarriers), F), np.zeros((packets, chains), F)
    counts, mean_s = np.zeros(packets, F), np.zeros(packets)
    amplitude, level = _amplitudes(values), np.empty(chains, F)
    slot, last = -1, 0
    for packet in range(packets):
        number = int(time_s[packet] * (1 / SLOT_S) + 1e-6)
        slot, last = slot + (slot < 0 or number != last), number
        counts[slot] += 1
        mean_s[slot] += time_s[packet]
        total = F(0)
        for chain in range(chains):
            first, mean = packet * subcarriers * stride + chain, F(0)
            for n in range(subcarriers):
                mean += amplitude[np.uint64(first + n * stride)]
            level[chain] = mean / F(subcarriers) + F(1e-37)
            total += level[chain]
            row, scale = np.uint64(slot * chains + chain), F(1) / level[chain]
            for n in range(subcarriers):
                profiles[row, n] += amplitude[np.uint64(first + n * stride)] * scale
        for chain in range(chains):
            shares[slot, chain] += np.log(total) if len(order) == 1 else level[chain] / total
    terms = profiles[: (slot + 1) * chains] @ basis
    rows = np.empty((slot + 1, len(order)), F)
    for number in range(slot + 1):
        mean_s[number] /= counts[number]
        for chain in range(chains):
            terms[number * chains + chain, 0] = shares[number, chain]
        own, scale = terms[number * chains :].ravel(), F(1) / counts[number]
        for n in range(len(order)):
            rows[number, n] = own[np.uint64(order[n])] * scale
    return mean_s[: slot + 1], rows


@kernel
def _amplitudes(values: np.ndarray) -> np.ndarray:
    """In one row. Squares in double precision hold any unit that a radio counts in."""
    parts, amplitude = values.ravel(), np.empty(values.size // 2, F)
    for n in range(len(amplitude)):
        amplitude[n] = np.sqrt(np.float64(parts[2 * n]) ** 2 + np.float64(parts[2 * n + 1]) ** 2)
    return amplitude


@kernel
def weighted_changes(rows: np.ndarray, chain_of: np.ndarray) -> np.ndarray:
    width, terms = rows.shape[1], len(chain_of)
    weights = np.ones(width, F)
    if width - terms > 1:
        share, total = np.zeros(width - terms, F), F(0)
        for chain in range(width - terms):
            for row in range(len(rows)):
                share[chain] += rows[row, terms + chain] / F(len(rows))
            total += share[chain] ** 2
        for n in range(width):
            weights[n] = (share[chain_of[n]] if n < terms else F(1)) / np.sqrt(total)
    values, last = np.empty(rows.shape, F), rows[len(rows) - 1]
    for row in range(len(rows)):
        own, into = rows[row], values[row]
        for n in range(width):
            into[n] = (own[n] - last[n]) * weights[n]
    return values


@kernel
def second_difference(
    time_s: np.ndarray, values: np.ndarray, low: int, high: int, ends: np.ndarray, lag_s: float
) -> float:
    least = np.empty(len(ends))
    for at in range(len(ends)):
        end = ends[at]
        middle = end - 1
        while middle > 0 and time_s[middle] > time_s[end] - lag_s:
            middle -= 1
        start = middle - 1
        while start > 0 and time_s[start] > time_s[middle] - lag_s:
            start -= 1
        before, centre, after = (
            values[start, low:high],
            values[middle, low:high],
            values[end, low:high],
        )
        to_start = to_end = across = F(0)
        for n in range(len(centre)):
            back, on = before[n] - centre[n], after[n] - centre[n]
            to_start += back * back
            to_end += on * on
            across += back * on
        part = (time_s[middle] - time_s[start]) / (time_s[end] - time_s[start])
        rest = 1 - part
        miss = rest * rest * to_start + part * (part * to_end + 2 * rest * across)
        least[at] = min(miss / (1 - part * rest), to_start, to_end)
    return max(0.0, _ranked(least, int(QUANTILE * (len(least) - 1) + 0.5)) / 2)


@kernel
def jumps(time_s: np.ndarray, values: np.ndarray) -> np.ndarray:
    steps, usual = np.empty(len(values), np.int64), np.empty(len(values))
    count = found = 0
    for step in range(len(values) - 1):
        if time_s[step + 1] - time_s[step] < JUMP_INTERVAL_S:
            before, after, square = values[step], values[step + 1], F(0)
            for n in range(len(before)):
                square += (after[n] - before[n]) ** 2
            steps[count], usual[count] = step, square
            count += 1
    if count >= RECENT_STEPS:
        recent = _ranked(usual[count - RECENT_STEPS : count], RECENT_STEPS // 2)
        level = max(_ranked(usual[:count], count // 2), recent)
        for at in range(count):
            if usual[at] > JUMP_FACTOR * level:
                steps[found] = steps[at]
                found += 1
    return steps[:found]


@kernel
def periodogram(time_s: np.ndarray, values: np.ndarray, low: int) -> tuple[np.ndarray, float]:
    """Each tone is turned on from the one before."""
    count, columns = len(time_s), values.shape[1] - low
    span_s = np.float64(F(time_s[-1] - time_s[0]))
    tones = min(int(count / span_s / 2 / TONE_STEP_HZ), len(TONES_HZ))
    weights, mean, total = np.empty(count, F), np.zeros(columns, F), F(0)
    waves, tapered = np.empty((count, 2 * tones), F), np.empty((count, columns), F)
    for n in range(count):
        since_s = time_s[n] - time_s[0]
        weights[n] = np.sin(np.pi * (since_s + TAPER_OVERHANG_S) / (span_s + 2 * TAPER_OVERHANG_S))
        total += weights[n]
        for column in range(columns):
            mean[column] += weights[n] * values[n, np.uint64(low + column)]
        first, step = 2 * np.pi * since_s * FIRST_TONE_HZ, 2 * np.pi * since_s * TONE_STEP_HZ
        wave, turn = complex(np.cos(first), np.sin(first)), complex(np.cos(step), np.sin(step))
        for tone in range(tones):
            waves[n, 2 * tone], waves[n, 2 * tone + 1], wave = wave.real, wave.imag, wave * turn
    for n in range(count):
        for column in range(columns):
            change = values[n, np.uint64(low + column)] - mean[column] / total
            tapered[n, column] = change * weights[n] / total
    parts, gram = waves.T @ tapered, tapered.T @ tapered
    power, squares, trace = np.zeros(tones, F), 0.0, 0.0
    for row in range(2 * tones):
        square = F(0)
        for column in range(columns):
            square += parts[row, column] ** 2
        power[row // 2] += square
    for row in range(columns):
        trace += gram[row, row]
        for column in range(columns):
            squares += np.float64(gram[row, column]) ** 2
    return power, squares / (trace**2 + 1e-36)


@kernel
def _ranked(values: np.ndarray, rank: int) -> float:
    """The value that sorting would put at `rank`. With so few, counting is faster."""
    best = np.inf
    for value in values:
        if value < best:
            count = 0
            for n in range(len(values)):
                count += values[n] <= value
            if count > rank:
                best = value
    return best


def warm_up() -> None:
    """Compile every kernel, or load it from the cache."""
    csi, basis = np.ones((4, 3, 1, 1), np.complex64), np.ones((3, 3), F)
    time_s, rows = slot_rows(np.arange(4.0), csi, basis, np.arange(3))
    values = weighted_changes(rows, np.zeros(2, np.int64))
    window_starts(time_s)
    change_margin(time_s, values, 1, 2)
    jumps(time_s, values)
    periodogram(time_s, values, 1)
