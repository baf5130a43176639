"""The twins of `correlation`, which says what each does."""

import numpy as np

from wifi_tracking.radar.kernels.jit import flat, index, kernel, parallel_kernel
from wifi_tracking.radar.kernels.split import split
from wifi_tracking.radar.settings import MOST_LAGS

TILE = 1536  # samples; two channels' tiles stay in the first-level cache
ROUND = 32  # samples that a vector loop takes at once; it would do a remainder one by one
ROW = TILE + MOST_LAGS + ROUND


def correlate(
    samples: np.ndarray, starts: np.ndarray, dc: np.ndarray, bounds: np.ndarray, lags: int
) -> tuple[np.ndarray, np.ndarray]:
    return correlate_values(
        flat(samples), tuple(starts.tolist()), dc, np.ascontiguousarray(bounds), lags
    )


@parallel_kernel
def correlate_values(
    values: np.ndarray, starts: tuple[int, ...], dc: np.ndarray, bounds: np.ndarray, lags: int
) -> tuple[np.ndarray, np.ndarray]:
    channels, apart = len(starts), (lags + 3) // 4
    sums = np.zeros((len(bounds), channels, 4 * apart), np.complex128)
    energy = np.zeros((len(bounds), channels))
    reference, heard = np.zeros((2, ROW), np.float32), np.zeros((2, ROW), np.float32)
    for number in range(len(bounds)):
        for first in range(bounds[number, 0], bounds[number, 1], TILE):
            size = min(TILE, bounds[number, 1] - first)
            padded = -(-size // ROUND) * ROUND
            for channel in range(channels):
                at = 2 * ((starts[channel] + first) * channels + channel)
                split(values[at:], starts, size + lags - 1, dc[channel], heard)
                for part in range(2):
                    for n in range(index(size + lags - 1), index(padded + 4 * apart)):
                        heard[part, n] = 0  # an earlier packet's NaN would not vanish times 0
                    if channel == 0:
                        for n in range(index(padded)):
                            reference[part, n] = heard[part, n] if n < index(size) else 0
                energy[number, channel] += _energy(heard, lags // 4, size)
                for lag in range(apart):
                    _four_lags(reference, heard, padded, lag, apart, sums[number, channel])
    return sums[:, :, :lags], energy


@kernel
def _four_lags(
    reference: np.ndarray, heard: np.ndarray, count: int, lag: int, apart: int, sums: np.ndarray
) -> None:
    """Add four lags' sums; the eight running totals just fill the registers.

    The compiler must not know how far `apart` they are, or it trades loads for slower shuffles.
    """
    n0, n1, n2, n3 = index(lag), index(lag + apart), index(lag + 2 * apart), index(lag + 3 * apart)
    r0 = r1 = r2 = r3 = i0 = i1 = i2 = i3 = np.float32(0)
    for n in range(index(count)):
        p, q = reference[0, n], reference[1, n]
        x, y = heard[0, n + n0], heard[1, n + n0]
        r0, i0 = r0 + x * p + y * q, i0 + y * p - x * q
        x, y = heard[0, n + n1], heard[1, n + n1]
        r1, i1 = r1 + x * p + y * q, i1 + y * p - x * q
        x, y = heard[0, n + n2], heard[1, n + n2]
        r2, i2 = r2 + x * p + y * q, i2 + y * p - x * q
        x, y = heard[0, n + n3], heard[1, n + n3]
        r3, i3 = r3 + x * p + y * q, i3 + y * p - x * q
    sums[n0] += complex(r0, i0)
    sums[n1] += complex(r1, i1)
    sums[n2] += complex(r2, i2)
    sums[n3] += complex(r3, i3)


@kernel
def _energy(rows: np.ndarray, first: int, count: int) -> float:
    total = np.float32(0)
    for n in range(index(first), index(first + count)):
        total += rows[0, n] * rows[0, n] + rows[1, n] * rows[1, n]
    return float(total)


@kernel
def both_sides(later: np.ndarray, edges: np.ndarray) -> np.ndarray:
    count, reach = len(later), later.shape[1] - 1
    auto = np.empty((count, 2 * reach + 1), np.complex128)
    for number in range(count):
        head, tail = edges[number, 0], edges[number, 1]
        for lag in range(reach + 1):
            straddling = np.complex64(0)
            for n in range(index(reach - lag), index(reach)):
                straddling += head[n + index(lag)] * head[n].conjugate()
                straddling -= tail[n + index(lag)] * tail[n].conjugate()
            auto[number, reach - lag] = (later[number, lag] + straddling).conjugate()
            auto[number, reach + lag] = later[number, lag]
    return auto
