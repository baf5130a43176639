"""Packet correlations: the one pass over the samples. All that follows works on these."""

import numpy as np
from scipy import fft

ROW = 8  # samples to a row of the matrix product


def to_complex(pairs: np.ndarray) -> np.ndarray:
    """A complex64 copy of samples whose last axis is I and Q."""
    # Gathering each pair as one item is many times faster than a loop over two.
    item = {2: np.uint16, 4: np.uint32, 8: np.uint64, 16: np.complex128}[2 * pairs.itemsize]
    try:
        packed = np.array(pairs.view(item), order="C").view(pairs.dtype)
    except ValueError:  # before NumPy 1.23, only a contiguous array can change its item size
        packed = np.array(pairs, order="C")
    return packed.astype(np.float32, copy=False).view(np.complex64)[..., 0]


def correlate(
    samples: np.ndarray, starts: np.ndarray, dc: np.ndarray, bounds: np.ndarray, lags: int
) -> tuple[np.ndarray, np.ndarray]:
    """Cross-correlate each channel with channel 0 over each packet.

    `samples` is (samples, channels, 2), and `bounds` has each packet's first sample and its end.
    Channel c counts from `starts[c]`, less `dc[c]`. Lag l sums x[n + l] times the conjugate of
    the reference's x[n]. Returns those sums, shaped (packets, channels, lags), and each channel's
    energy at the direct signal's lag, a quarter of `lags`, shaped (packets, channels).

    With the samples folded into rows, the sums lie on the diagonals of a matrix product, which
    BLAS does faster than an FFT or a dot product for each lag.
    """
    count, channels = len(bounds), samples.shape[1]
    shifts = -(-(ROW + lags - 1) // ROW)
    products = np.empty((count, shifts, ROW, channels * ROW), np.complex64)
    energy = np.empty((count, channels))
    for number, (first, end) in enumerate(bounds.tolist()):
        size = end - first
        rows, span = -(-size // ROW), size + lags - 1
        folded = np.empty((rows + shifts, channels, ROW), np.complex64)
        line = np.zeros((rows + shifts) * ROW, np.complex64)
        reference = np.zeros(rows * ROW, np.complex64)
        direct = line[lags // 4 : lags // 4 + size]
        for channel, start in enumerate(starts + first):
            values = to_complex(samples[start : start + span, channel])
            np.subtract(values, dc[channel], out=line[:span])
            folded[:, channel] = line.reshape(-1, ROW)
            energy[number, channel] = np.vdot(direct, direct).real
            if channel == 0:
                np.conjugate(line[:size], out=reference[:size])
        for shift in range(shifts):
            later = folded[shift : shift + rows].reshape(rows, -1)
            np.matmul(reference.reshape(rows, ROW).T, later, out=products[number, shift])
    wide = products.reshape(count, shifts, ROW, channels, ROW).transpose(0, 3, 2, 1, 4)
    wide = wide.reshape(count, channels, ROW, shifts * ROW)
    place = np.arange(ROW)[:, None]
    return wide[:, :, place, place + np.arange(lags)].sum(axis=2, dtype=complex), energy


def both_sides(later: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Each packet's autocorrelation at lags 1 - L to L - 1, from that at 0 to L - 1.

    The two sides mirror each other but for the products that straddle a packet's ends. `edges`,
    shaped (packets, 2, 2 L - 2), holds the L - 1 samples before and after each end. With them,
    cancelling on the correlations is exactly what cancelling on the samples would be.
    """
    reach = later.shape[1] - 1
    before = fft.fft(edges[..., :reach], 2 * reach)
    after = fft.fft(edges[..., reach:], 2 * reach)
    spectra = after * before.conj()
    # Lag l pairs samples that lie l - reach apart within the two halves.
    straddling = fft.ifft(spectra[:, 0] - spectra[:, 1])[:, -np.arange(reach)]
    return np.hstack([(later[:, :0:-1] + straddling).conj(), later])
