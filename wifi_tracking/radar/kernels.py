"""The loops over every sample, compiled. Importing this needs Numba."""

import numba
import numpy as np

from wifi_tracking.radar.settings import MOST_LAGS

TILE = 1536  # samples; two channels' tiles stay in the first-level cache
ROW = TILE + MOST_LAGS + 16
_at = np.uint64  # an unsigned index needs no test for wrapping round
_FAST = {"reassoc", "contract", "nsz"}  # NaN must still come through


@numba.njit(cache=True, nogil=True, fastmath=_FAST)
def _four_lags(
    reference: np.ndarray, heard: np.ndarray, count: int, lag: int, apart: int, sums: np.ndarray
) -> None:
    """Add four lags' sums; the eight running totals just fill the registers.

    The compiler must not know how far `apart` they are, or it trades loads for slower shuffles.
    """
    n0, n1, n2, n3 = _at(lag), _at(lag + apart), _at(lag + 2 * apart), _at(lag + 3 * apart)
    r0 = r1 = r2 = r3 = i0 = i1 = i2 = i3 = np.float32(0)
    for n in range(_at(count)):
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


@numba.njit(inline="always", fastmath=_FAST)
def _split(values: np.ndarray, stride: int, count: int, dc: complex, into: np.ndarray) -> None:
    """One channel's I and Q as two rows of floats."""
    dc_i, dc_q = np.float32(dc.real), np.float32(dc.imag)
    for n in range(count):
        into[0, n] = np.float32(values[_at(stride * n)]) - dc_i
        into[1, n] = np.float32(values[_at(stride * n + 1)]) - dc_q


@numba.njit(inline="always", fastmath=_FAST)
def _energy(rows: np.ndarray, first: int, count: int) -> float:
    total = np.float32(0)
    for n in range(_at(first), _at(first + count)):
        total += rows[0, n] * rows[0, n] + rows[1, n] * rows[1, n]
    return float(total)


@numba.njit(cache=True, nogil=True, fastmath=_FAST)
def _correlate(
    values: np.ndarray, starts: tuple[int, ...], dc: np.ndarray, bounds: np.ndarray, lags: int
) -> tuple[np.ndarray, np.ndarray]:
    # A tuple's length is known when compiling, which lets `_split` use vector instructions.
    channels, apart = len(starts), (lags + 3) // 4
    sums = np.zeros((len(bounds), channels, 4 * apart), np.complex128)
    energy = np.zeros((len(bounds), channels))
    reference, other = np.zeros((2, ROW), np.float32), np.zeros((2, ROW), np.float32)
    for number in range(len(bounds)):
        for first in range(bounds[number, 0], bounds[number, 1], TILE):
            size = min(TILE, bounds[number, 1] - first)
            for channel in range(channels):
                heard = other if channel else reference
                at = 2 * ((starts[channel] + first) * channels + channel)
                _split(values[at:], 2 * channels, size + lags - 1, dc[channel], heard)
                energy[number, channel] += _energy(heard, lags // 4, size)
                for lag in range(apart):
                    _four_lags(reference, heard, size, lag, apart, sums[number, channel])
    return sums[:, :, :lags], energy


def _flat(samples: np.ndarray) -> np.ndarray:
    values = samples.reshape(-1)
    values.flags.writeable = False  # so that one compiled form serves files and messages
    return values


def correlate(
    samples: np.ndarray, starts: np.ndarray, dc: np.ndarray, bounds: np.ndarray, lags: int
) -> tuple[np.ndarray, np.ndarray]:
    """See `correlation.correlate`."""
    return _correlate(
        _flat(samples), tuple(starts.tolist()), dc, np.ascontiguousarray(bounds), lags
    )


@numba.njit(cache=True, nogil=True, fastmath=_FAST)
def _cell_power(
    values: np.ndarray, stride: int, dc: complex, batch: int, count: int, cell: int, probed: int
) -> np.ndarray:
    dc_i, dc_q = np.float32(dc.real), np.float32(dc.imag)
    power = np.empty((count, batch // cell), np.float32)
    for number in range(count):
        for place in range(batch // cell):
            at, total = stride * (number * batch + place * cell), np.float32(0)
            for n in range(probed):
                i = np.float32(values[_at(at + stride * n)]) - dc_i
                q = np.float32(values[_at(at + stride * n + 1)]) - dc_q
                total += i * i + q * q
            power[number, place] = total
    return power


def cell_power(
    samples: np.ndarray, dc: complex, batch: int, count: int, cell: int, probed: int
) -> np.ndarray:
    """See `correlation.cell_power`."""
    return _cell_power(_flat(samples), 2 * samples.shape[1], dc, batch, count, cell, probed)


@numba.njit(cache=True, nogil=True, fastmath=_FAST)
def nlms(
    reference: np.ndarray, heard: np.ndarray, taps: np.ndarray, gains: np.ndarray
) -> np.ndarray:
    """See `nlms.nlms`."""
    x, y = reference.real.astype(np.float64), reference.imag.astype(np.float64)
    a, b = taps.real.copy(), taps.imag.copy()
    left = np.empty_like(heard)
    for n in range(len(heard)):
        real = imaginary = 0.0
        for k in range(len(a)):
            real += a[k] * x[n + k] - b[k] * y[n + k]
            imaginary += a[k] * y[n + k] + b[k] * x[n + k]
        real, imaginary = heard[n].real - real, heard[n].imag - imaginary
        left[n] = complex(real, imaginary)
        real, imaginary = real * gains[n], imaginary * gains[n]
        for k in range(len(a)):
            a[k] += real * x[n + k] + imaginary * y[n + k]
            b[k] += imaginary * x[n + k] - real * y[n + k]
    for k in range(len(a)):
        taps[k] = complex(a[k], b[k])
    return left
