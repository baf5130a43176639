"""The twins of `motion_loops`, which says what each does."""

import numpy as np

from wifi_tracking.csi.kernels.jit import floats, kernel
from wifi_tracking.csi.motion_loops import (
    JUMP_FACTOR,
    JUMP_INTERVAL_S,
    QUANTILE,
    RECENT_STEPS,
    SLOT_S,
)

F = np.float32


def slot_rows(
    time_s: np.ndarray, csi: np.ndarray, basis: np.ndarray, order: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    amplitude = _amplitudes(floats(csi), len(basis), len(order) // basis.shape[1])
    return _slots(time_s, amplitude @ basis, order)


@kernel
def _amplitudes(values: np.ndarray, subcarriers: int, chains: int) -> np.ndarray:
    """Shaped (packets x chains, subcarriers)."""
    count = values.shape[1] // 2
    amplitude, flat = np.empty((len(values) * chains, subcarriers), F), np.empty(count, F)
    for packet in range(len(values)):
        parts = values[packet]
        for n in range(count):
            flat[n] = np.sqrt(np.float64(parts[2 * n]) ** 2 + np.float64(parts[2 * n + 1]) ** 2)
        for chain in range(chains):
            into, stride = amplitude[packet * chains + chain], count // subcarriers
            for n in range(subcarriers):
                into[n] = flat[np.uint64(n * stride + chain)]
    return amplitude


@kernel
def _slots(
    time_s: np.ndarray, terms: np.ndarray, order: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    packets, width = len(time_s), terms.shape[1]
    chains = len(terms) // packets
    sums, counts, mean_s = (
        np.zeros((packets, chains * width), F),
        np.zeros(packets, F),
        np.zeros(packets),
    )
    slot, last = -1, 0
    for packet in range(packets):
        number = int(time_s[packet] * (1 / SLOT_S) + 1e-6)
        slot, last = slot + (slot < 0 or number != last), number
        counts[slot] += 1
        mean_s[slot] += time_s[packet]
        total = F(0)
        for chain in range(chains):
            total += terms[packet * chains + chain, 0] + F(1e-37)
        for chain in range(chains):
            own, into = terms[packet * chains + chain], sums[slot, chain * width :]
            level = own[0] + F(1e-37)
            into[0] += np.log(level) if chains * width == 1 else level / total
            for n in range(1, width):
                into[n] += own[n] / level
    rows = np.empty((slot + 1, len(order)), F)
    for row in range(slot + 1):
        mean_s[row] /= counts[row]
        for n in range(len(order)):
            rows[row, n] = sums[row, order[n]] / counts[row]
    return mean_s[: slot + 1], rows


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
    second_difference(time_s, values, 0, 1, np.arange(2, 4), 0.0)
    jumps(time_s, values)
