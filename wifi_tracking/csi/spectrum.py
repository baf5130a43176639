"""Spectra of one window, at the packets' own times: unlike resampling, that leaves noise white."""

from functools import reduce

import numpy as np

OVERSAMPLING = 2.3  # samples per cycle of the highest bin, which is twice a walker's Doppler
HINT_SPACING_HZ = 5e6  # turns a path 15 m longer than the direct one by a quarter of a cycle


def hann_weights(time_s: np.ndarray, window_s: float) -> np.ndarray:
    """A taper that sums to one, with packets in a burst sharing their weight."""
    padded = np.concatenate([time_s[:1], time_s, time_s[-1:]])
    share = np.minimum(padded[2:] - padded[:-2], 6 * window_s / len(time_s))
    weights = np.cos(time_s * (np.pi / window_s)) ** 2 * share
    return (weights / weights.sum()).astype(np.float32)


def group_size(time_s: np.ndarray, highest_hz: float) -> int:
    return int(len(time_s) / (time_s[-1] - time_s[0]) / (OVERSAMPLING * highest_hz))


def thinned(
    values: np.ndarray, time_s: np.ndarray, weights: np.ndarray, highest_hz: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Neighbouring packets averaged, where they come much faster than the spectrum needs."""
    group = group_size(time_s, float(highest_hz))
    if group < 2:
        return values, time_s, weights
    end = len(time_s) // group * group

    def mean(array: np.ndarray) -> np.ndarray:
        return np.asarray(
            reduce(np.add, (array[..., at:end:group] for at in range(group))) * (1 / group)
        )

    shares = mean(weights)
    return mean(values), mean(time_s), shares / shares.sum()


def fit_tones(
    values: np.ndarray, time_s: np.ndarray, weights: np.ndarray, doppler_hz: np.ndarray
) -> np.ndarray:
    """The least-squares fit of a tone beside a constant, for each bin of a symmetric axis.

    Taking the mean out before a Fourier transform takes most of a slow tone with it, and leaves a
    hole at zero. Scaling each bin by what is left of its tone closes the hole, so the spectrum
    peaks at the tone however slow it is. Real values get their cosine and sine fitted apart.

    Time is the last axis of `values`; the result has Doppler first instead.
    """
    slowest = 0.1 / (time_s[-1] - time_s[0])  # stands in for zero, where nothing would be left
    tone_hz = np.maximum(doppler_hz[len(doppler_hz) // 2 :], np.float32(slowest))
    phase = tone_hz[:, None] * (2 * np.pi * time_s).astype(np.float32)
    waves = np.empty((2, *phase.shape), np.float32)
    np.cos(phase, out=waves[0])
    np.sin(phase, out=waves[1])
    waves -= (waves @ weights)[..., None]
    left = (waves * waves) @ weights
    left = 2 * left if np.isrealobj(values) else left.sum(axis=0)
    columns = values.reshape(-1, len(time_s)).T
    columns = np.ascontiguousarray((columns - columns[len(columns) // 2]) * weights[:, None])
    # Real arithmetic on the positive half serves both signs, for a quarter of the work.
    fitted = (waves @ columns.view(np.float32)) / np.sqrt(left + np.float32(1e-12))[..., None]
    cosine, sine = fitted.view(columns.dtype)
    sine = sine * np.complex64(1j)
    both = np.concatenate([(cosine + sine)[:0:-1], cosine - sine])
    return both.reshape(len(both), *values.shape[:-1])


def total_power(spectra: np.ndarray) -> np.ndarray:
    """Power per Doppler bin, summed over everything else."""
    flat = np.ascontiguousarray(spectra).reshape(len(spectra), -1).view(np.float32)
    return np.einsum("fk,fk->f", flat, flat)


def hint_gap(band_hz: np.ndarray) -> int:
    """How many bands apart `sign_hint` compares."""
    return min(int(np.searchsorted(band_hz, band_hz[0] + HINT_SPACING_HZ)), len(band_hz) // 2)


def sign_hint(spectra: np.ndarray, band_hz: np.ndarray) -> np.ndarray:
    """Which side of a magnitude spectrum is the true one: towards 1 on it, -1 on its mirror.

    An echo arrives after the direct signal, so its beat with that signal lags more on higher
    subcarriers. In the mirror image it leads. No phase measurement is involved. In a signed
    spectrum the lag still tells, roughly, how late the echo is.
    """
    gap = hint_gap(band_hz)
    if gap == 0:
        return np.empty(0, np.float32)
    lower, upper = spectra[..., :-gap].copy(), spectra[..., gap:].copy()
    lag = (lower * upper.conj()).imag.reshape(len(spectra), -1).sum(axis=1)
    return (2 * lag / (total_power(lower) + total_power(upper) + 1e-30)).astype(np.float32)
