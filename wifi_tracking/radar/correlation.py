"""Batch correlations: the one pass over the samples. All that follows works on these."""

import importlib
from functools import cache
from types import ModuleType

import numpy as np

ROW = 8  # samples to a row of the matrix product


@cache
def compiled_kernels() -> ModuleType | None:
    """The compiled forms, where the `fast` extra is installed."""
    try:
        return importlib.import_module("wifi_tracking.radar.kernels")
    except (ImportError, RuntimeError):  # the second, if Numba has nowhere to keep its cache
        return None


def to_complex(pairs: np.ndarray) -> np.ndarray:
    """A complex64 copy of samples whose last axis is I and Q."""
    # Gathering each pair as one item is many times faster than a loop over two.
    item = {2: np.uint16, 4: np.uint32, 8: np.uint64, 16: np.complex128}[2 * pairs.itemsize]
    packed = np.array(pairs.view(item), order="C").view(pairs.dtype)
    return packed.astype(np.float32, copy=False).view(np.complex64)[..., 0]


def correlate(
    samples: np.ndarray, starts: np.ndarray, dc: np.ndarray, batch: int, count: int, lags: int
) -> np.ndarray:
    """Each channel against channel 0, in `count` batches. Shaped (count, channels, lags).

    Channel c is read from `starts[c]` on, less `dc[c]`. Lag l sums x[n + l] times the conjugate
    of the reference's x[n]. With the samples folded into rows, those sums lie on the diagonals of
    a matrix product, which BLAS does faster than an FFT or a dot product for each lag.
    """
    rows = -(-batch // ROW)
    shifts = -(-(ROW + lags - 1) // ROW)
    channels = samples.shape[1]
    folded = np.zeros((rows + shifts, channels, ROW), np.complex64)
    line = np.zeros((rows + shifts) * ROW, np.complex64)
    reference = np.zeros(rows * ROW, np.complex64)
    products = np.empty((count, shifts, ROW, channels * ROW), np.complex64)
    span = batch + lags - 1
    for number in range(count):
        for channel, start in enumerate(starts + number * batch):
            values = to_complex(samples[start : start + span, channel])
            np.subtract(values, dc[channel], out=line[:span])
            folded[:, channel] = line.reshape(-1, ROW)
            if channel == 0:
                np.conjugate(line[:batch], out=reference[:batch])
        for shift in range(shifts):
            later = folded[shift : shift + rows].reshape(rows, -1)
            np.matmul(reference.reshape(rows, ROW).T, later, out=products[number, shift])
    wide = products.reshape(count, shifts, ROW, channels, ROW).transpose(0, 3, 2, 1, 4)
    wide = wide.reshape(count, channels, ROW, shifts * ROW)
    place = np.arange(ROW)[:, None]
    return wide[:, :, place, place + np.arange(lags)].sum(axis=2, dtype=complex)


def both_sides(later: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Each batch's autocorrelation at lags 1 - L to L - 1, from that at 0 to L - 1.

    The two sides mirror each other but for the products that straddle a batch's ends. `edges`
    holds the L - 1 samples before and after each end. With them, cancelling on the correlations
    is exactly what cancelling on the samples would be.
    """
    reach = later.shape[1] - 1
    place = np.arange(reach) + np.arange(reach + 1)[:, None]
    straddling = np.einsum(
        "blk,bk->bl", edges[:, place] * (place >= reach), edges[:, :reach].conj()
    )
    earlier = (later + straddling[:-1] - straddling[1:]).conj()
    return np.hstack([earlier[:, :0:-1], later])
