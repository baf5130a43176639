"""Spectra of one window, at the packets' own times."""

import numpy as np

HINT_SPACING_HZ = 5e6  # turns a path 15 m longer than the direct one by a quarter of a cycle


def hann_weights(time_s: np.ndarray, window_s: float) -> np.ndarray:
    """A taper that sums to one, with packets in a burst sharing their weight."""
    share = np.gradient(time_s)
    share = np.minimum(share, 3 * share.mean())
    weights = np.cos(np.pi * time_s / window_s) ** 2 * share
    return (weights / weights.sum()).astype(np.float32)


def transform(
    values: np.ndarray, time_s: np.ndarray, weights: np.ndarray, doppler_hz: np.ndarray
) -> np.ndarray:
    """Fourier transform along the first axis. Unlike resampling, it leaves white noise white."""
    phase = np.multiply.outer(doppler_hz, (-2 * np.pi * time_s).astype(np.float32))
    kernel = np.empty(phase.shape, np.complex64)
    kernel.real, kernel.imag = np.cos(phase) * weights, np.sin(phase) * weights
    return np.tensordot(kernel, values.astype(np.complex64, copy=False), 1)


def fit_tones(
    values: np.ndarray, time_s: np.ndarray, weights: np.ndarray, doppler_hz: np.ndarray
) -> np.ndarray:
    """`transform` for values whose weighted mean is gone, without the hole that this leaves.

    A slow tone loses most of itself with the mean. Scaling each bin by what is left of its tone
    makes this the least-squares fit of a tone beside a constant, which peaks at the tone however
    slow it is. Real values get their cosine and sine fitted apart.
    """
    slowest = 0.1 / (time_s[-1] - time_s[0])  # stands in for zero, where nothing would be left
    tone_hz = np.where(np.abs(doppler_hz) < slowest, np.float32(slowest), doppler_hz)
    phase = np.multiply.outer(tone_hz, (-2 * np.pi * time_s).astype(np.float32))
    parts = np.array([np.cos(phase), np.sin(phase)])
    parts -= (parts @ weights)[..., None]
    left = parts**2 @ weights
    left = 2 * left if np.isrealobj(values) else left.sum(axis=0)
    parts *= weights
    parts /= np.sqrt(left + np.float32(1e-12))[..., None]
    kernel = np.empty(phase.shape, np.complex64)
    kernel.real, kernel.imag = parts
    return np.tensordot(kernel, values.astype(np.complex64, copy=False), 1)


def total_power(spectra: np.ndarray) -> np.ndarray:
    """Power per Doppler bin, summed over subcarriers and antennas."""
    flat = np.ascontiguousarray(spectra).reshape(len(spectra), -1).view(np.float32)
    return np.einsum("fk,fk->f", flat, flat)


def sign_hint(spectra: np.ndarray, frequency_hz: np.ndarray) -> np.ndarray:
    """Which side of a magnitude spectrum is the true one: towards 1 on it, -1 on its mirror.

    An echo arrives after the direct signal, so its beat with that signal lags more on higher
    subcarriers. In the mirror image it leads. No phase measurement is involved.
    """
    order = np.argsort(frequency_hz)
    ascending = frequency_hz[order]
    gap = min(int(np.searchsorted(ascending, ascending[0] + HINT_SPACING_HZ)), len(order) // 2)
    if gap == 0:
        return np.empty(0, np.float32)
    lower, upper = spectra[:, order[:-gap]], spectra[:, order[gap:]]
    lag = (lower * upper.conj()).imag.reshape(len(spectra), -1).sum(axis=1)
    return (2 * lag / (total_power(lower) + total_power(upper) + 1e-30)).astype(np.float32)
