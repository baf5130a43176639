"""The twins of the packet detector in `packets`."""

import numpy as np

from wifi_tracking.radar.kernels.jit import index, kernel
from wifi_tracking.radar.packets import (
    DIP,
    DIP_CELLS,
    OVER_FLOOR,
    SHORTEST_PACKET,
    SMOOTHED_CELLS,
    UNDER_PEAK,
)

F = np.float32


@kernel
def find_packets(
    values: np.ndarray,
    stride: int,
    dc: complex,
    batch: int,
    count: int,
    cell: int,
    probed: int,
    extremes: np.ndarray,
) -> np.ndarray:
    """`PacketDetector.find`. `values` begins with the reference's first I."""
    cells = batch // cell
    bounds, found = np.empty((count * (cells // 2 + 1), 2), np.int64), 0
    padded = np.zeros(cells + 2 * DIP_CELLS, F)
    power = padded[DIP_CELLS:-DIP_CELLS]
    for first in range(0, count * batch, batch):
        _cell_power(values[stride * first :], stride, dc, cell, probed, power)
        threshold, begin = _threshold(power, extremes), -1
        for place in range(cells + 1):
            active = place < cells and power[place] > threshold
            if active:
                for near in range(place, place + 2 * DIP_CELLS + 1):
                    active &= power[place] > padded[near] / F(DIP)
            if active and begin < 0:
                begin = first + place * cell
            elif not active and begin >= 0:
                end = first + (batch if place == cells else place * cell)
                bounds[found, 0], bounds[found, 1] = begin, end
                found, begin = found + (end - begin >= SHORTEST_PACKET), -1
    return bounds[:found]


@kernel
def _cell_power(
    values: np.ndarray, stride: int, dc: complex, cell: int, probed: int, power: np.ndarray
) -> None:
    dc_i, dc_q = F(dc.real), F(dc.imag)
    for place in range(len(power)):
        power[place] = 0
    # With the cells innermost, the waits for their memory overlap.
    for n in range(probed):
        for place in range(len(power)):
            at = stride * (place * cell + n)
            i, q = F(values[index(at)]) - dc_i, F(values[index(at + 1)]) - dc_q
            power[place] += i * i + q * q
    for place in range(len(power)):
        power[place] = power[place] if power[place] < np.inf else 0


@kernel
def _threshold(power: np.ndarray, extremes: np.ndarray) -> float:
    """One batch's. Its own extremes take the place of the oldest."""
    least, most = F(np.inf), F(0)
    for first in range(0, len(power) - SMOOTHED_CELLS + 1, SMOOTHED_CELLS):
        smooth = F(0)
        for place in range(first, first + SMOOTHED_CELLS):
            smooth += power[place] * F(1 / SMOOTHED_CELLS)
        least, most = min(least, smooth), max(most, smooth)
    floor, peak = least, most
    for n in range(extremes.shape[1] - 1, -1, -1):
        extremes[0, n], least = least, extremes[0, n]
        extremes[1, n], most = -most, -extremes[1, n]
        floor, peak = min(floor, least), max(peak, most)
    return float(min(F(OVER_FLOOR) * floor, peak / F(UNDER_PEAK)))
