"""The loops that table a frame's likelihood, compiled. Importing this needs Numba.

Each has a NumPy twin that defines it. Tuned constants come as arguments, because Numba's cache
would not notice a change in another file.
"""

from typing import Any

import numba
import numpy as np

f = np.float32
OPTIONS: dict[str, Any] = {"fastmath": True, "error_model": "numpy", "nogil": True}
ROW, ROWS, CUBE, COMPLEX_CUBE = "f4[::1]", "f4[:, ::1]", "f4[:, :, ::1]", "c8[:, :, ::1]"


def kernel(signature: str) -> Any:
    return numba.njit(signature, cache=True, **OPTIONS)


@numba.njit(inline="always", **OPTIONS)
def cell(place: Any, cells: int) -> Any:
    return np.int32(min(f(cells - 1), max(f(0), place)))


@kernel(f"void(f8[::1], f8[::1], {ROW}, f4, f4, {ROW})")
def interpolate_excess(
    grid: np.ndarray,
    speeds: np.ndarray,
    power: np.ndarray,
    floor: float,
    reach: float,
    into: np.ndarray,
) -> None:
    """See `likelihoods.gridded.interpolate_excess`."""
    if len(power) != len(speeds):
        raise ValueError("a spectrum needs one power for each Doppler bin")
    low, last = 0, len(speeds) - 1
    for at in range(len(grid)):
        into[at] = 0
        if last < 0 or grid[at] < speeds[0] or grid[at] > speeds[last]:
            continue
        while low < last and speeds[low + 1] <= grid[at]:
            low += 1
        excess = max(power[low] - floor, f(0))
        if low < last:
            share = (grid[at] - speeds[low]) / (speeds[low + 1] - speeds[low])
            excess += share * (max(power[low + 1] - floor, f(0)) - excess)
        into[at] = excess / reach


@kernel(f"UniTuple({ROW}, 2)({ROWS}, {ROWS}, {ROW}, b1[::1])")
def unmirror(
    power: np.ndarray, hint: np.ndarray, mirror: np.ndarray, counts: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """See `likelihoods.gridded.unmirror`."""
    links, bins = power.shape
    margin, width, hinted = np.empty(links, f), np.empty(links, f), np.empty(bins, f)
    for link in range(links):
        row, most, peak, total = power[link], f(0), f(0), f(0)
        for at in range(bins):
            most = max(most, row[at] if counts[at] else f(0))
            hinted[at] = row[at] * (f(1) + min(f(1), max(f(-1), hint[link, at])))
        for at in range(bins):
            row[at] = max(hinted[at] - mirror[at] * hinted[bins - 1 - at], f(0))
            peak, total = max(peak, row[at]), total + row[at]
        margin[link], width[link] = most, total / (peak + f(1e-30))
    return margin, width


@kernel(f"{ROWS}({ROWS}, {ROWS})")
def _blurred(rows: np.ndarray, blur: np.ndarray) -> np.ndarray:
    """`rows @ blur`, for a matrix that is zero away from its diagonal."""
    bins, reach = len(blur), 1
    while reach < bins // 2 and blur[bins // 2, bins // 2 + reach] > 0:
        reach += 1
    result, diagonal = np.zeros(rows.shape, f), np.empty(bins, f)
    for shift in range(-reach, reach + 1):
        source, target, count = max(shift, 0), max(-shift, 0), bins - abs(shift)
        for at in range(count):
            diagonal[at] = blur[np.uint32(source + at), np.uint32(target + at)]
        for row in range(len(rows)):
            values, into = rows[row, source:], result[row, target:]
            for at in range(count):
                into[at] += values[at] * diagonal[at]
    return result


@kernel(f"{COMPLEX_CUBE}({COMPLEX_CUBE}, {ROWS}, {ROWS}, i8, f4, f4, f4)")
def mean_phasors(
    coherence: np.ndarray,
    power: np.ndarray,
    blur: np.ndarray,
    delay: int,
    least: float,
    tail_share: float,
    clean_rad: float,
) -> np.ndarray:
    """See `likelihoods.gridded.mean_phasors`."""
    links, channels, bins = coherence.shape
    each = 2 * channels + 1  # a link's rows: real and imaginary parts, and then the power
    rows, phasors = np.empty((links * each, bins), f), np.empty_like(coherence)
    for link in range(links):
        for channel in range(channels):
            first = link * each + 2 * channel
            for at in range(bins):
                z, weight = coherence[link, channel, at], power[link, at]
                rows[first, at], rows[first + 1, at] = z.real * weight, z.imag * weight
        for at in range(bins):
            rows[link * each + each - 1, at] = power[link, at]
    rows, sizes = _blurred(rows, blur), np.empty(bins, f)
    for link in range(links):
        total = rows[link * each + each - 1]
        for channel in range(channels):
            real, imag = rows[link * each + 2 * channel], rows[link * each + 2 * channel + 1]
            into = phasors[link, channel]
            for at in range(bins):
                x, y = real[at] / (total[at] + f(1e-12)), imag[at] / (total[at] + f(1e-12))
                sizes[at] = np.sqrt(x * x + y * y)
                real[at], imag[at] = x / max(sizes[at], least), y / max(sizes[at], least)
            for at in range(bins):
                into[at] = complex(real[at], imag[at])
            for at in range(bins if channel == delay else 0):
                if 0 < sizes[at] < np.cos(clean_rad):
                    lag = tail_share * (np.arccos(sizes[at]) - clean_rad)
                    into[at] *= complex(np.cos(lag), -np.sin(lag))
    return phasors


@kernel(f"UniTuple({ROWS}, 2)({ROWS}, {ROW}, {ROW}, b1[::1], {ROW}, {ROWS}, {ROW}, f4, f4)")
def lone_table(
    power: np.ndarray,
    breadth: np.ndarray,
    trust: np.ndarray,
    heard: np.ndarray,
    emphasis: np.ndarray,
    blur: np.ndarray,
    quiet: np.ndarray,
    floor: float,
    sharpness: float,
) -> tuple[np.ndarray, np.ndarray]:
    """See `likelihoods.spectrum.lone_table`."""
    links, bins = power.shape
    table = np.zeros((links, bins), f)
    for link in range(links):
        for at in range(bins):
            if power[link, at] > 0:
                table[link, at] = power[link, at] * np.exp(breadth[link] * emphasis[at])
    shape = _blurred(table, blur)
    for link in range(links):
        row, peak, weight = shape[link], f(0), sharpness if heard[link] else f(0)
        for at in range(bins):
            peak = max(peak, row[at])
        for at in range(bins):
            row[at] /= peak + f(1e-30)
            fit = trust[link] * row[at] + (f(1) - trust[link]) * quiet[at]
            table[link, at] = weight * np.log(fit + floor)
    return table, shape


@kernel(f"Tuple(({ROWS}, c8[:, ::1], {ROW}))({ROWS}, {ROWS}, {COMPLEX_CUBE}, f4, f4, i8)")
def expected(
    samples: np.ndarray,
    ends: np.ndarray,
    response: np.ndarray,
    bins_per_mps: float,
    excess_cell_m: float,
    bins: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """See `likelihoods.claims.expected`."""
    (links, channels, cells), count = response.shape, samples.shape[1]
    chance, level = np.zeros((links, bins), f), np.zeros(links, f)
    mean, share = np.zeros((links, channels), np.complex64), f(1 / count)
    for n in range(count):
        lit_m, lit, lit_excess = f(1), f(0), f(0)
        for end in range(ends.shape[1] - 1, -1, -1):  # the transmitter first, if it counts
            x, y = samples[0, n] - ends[0, end], samples[1, n] - ends[1, end]
            distance = np.sqrt(x * x + y * y + ends[2, end])
            closing = -(x * samples[2, n] + y * samples[3, n]) / distance
            if end == links:
                lit_m, lit, lit_excess = distance, closing, distance - ends[3, end]
                continue
            chance[end, cell((lit + closing) * bins_per_mps + f(bins / 2), bins)] += share
            bearing = cell((np.arctan2(y, x) * f(0.5 / np.pi) + f(0.5)) * f(cells), cells)
            length = cell((distance - ends[3, end] + lit_excess) / excess_cell_m, cells)
            for channel in range(channels):
                at = length if channel == channels - 1 else bearing
                mean[end, channel] += share * response[end, channel, at]
            level[end] -= share * np.log(distance * lit_m)
    for link in range(links):
        level[link] = np.exp(2 * level[link])
    return chance, mean, level


@kernel(f"Tuple(({CUBE}, {ROW}))({ROWS}, c8[:, ::1], {ROWS}, b1[::1], {ROWS}, {COMPLEX_CUBE})")
def claim_rows(
    chance: np.ndarray,
    mean: np.ndarray,
    around_line: np.ndarray,
    signed: np.ndarray,
    power: np.ndarray,
    phasors: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """See `likelihoods.claims.claim_rows`."""
    links, channels, bins = phasors.shape
    rows, height = np.zeros((links, 8, bins), f), np.empty(links, f)
    for link in range(links):
        own, level = rows[link], power[link]
        line = own[0]
        for shape in range(3):
            into = own[shape]
            for source in range(bins):
                weight = chance[link, source]
                if weight > 0:
                    around = around_line[source, shape * bins :]
                    for at in range(bins):
                        into[at] += weight * around[at]
            for at in range(0 if signed[link] else bins):
                into[at] = max(into[at], into[bins - 1 - at])
        most, peak, total = f(0), f(0), f(0)
        for at in range(bins):
            most, peak = max(most, line[at] * level[at]), max(peak, line[at])
            total += line[at] * level[at]
        height[link] = most / peak
        for at in range(bins):
            own[4, at], own[5, at] = line[bins - 1 - at], np.log10(level[at] * peak / most)
        for channel in range(channels):
            values, at_line = phasors[link, channel], np.complex64(0)
            for at in range(bins):
                at_line += values[at] * (line[at] * level[at] / total)
            is_delay = channel == channels - 1
            into, weight = (own[7], f(1)) if is_delay else (own[6], f(1 / (channels - 1)))
            for at in range(bins):
                into[at] += weight * (values[at] * at_line.conjugate()).real
            for at in range(0 if is_delay else bins):
                z = values[at] * mean[link, channel].conjugate()
                own[3, at] += f(0.5) * z.real - f(0.25) * (z.real * z.real + z.imag * z.imag)
    return rows, height
