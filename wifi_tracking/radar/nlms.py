"""The paper's canceller: a normalised least-mean-squares filter, adapted at every sample."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg.blas import ztrsv

BLOCK = 64


def nlms(
    reference: np.ndarray, heard: np.ndarray, taps: np.ndarray, gains: np.ndarray
) -> np.ndarray:
    """What is left of `heard[n]` after `taps` weigh `reference[n : n + L]`. Adapts `taps` in place.

    Within a block, each error depends linearly on those before it. One triangular solve then
    gives the very result of a loop over the samples.
    """
    windows = sliding_window_view(reference, len(taps))
    left = np.empty_like(heard)
    for first in range(0, len(heard), BLOCK):
        part = slice(first, first + BLOCK)
        rows = windows[part].astype(complex)
        updates = rows.conj().T * gains[part]
        left[part] = errors = ztrsv(rows @ updates, heard[part] - rows @ taps, lower=1, diag=1)
        taps += updates @ errors
    return left


class NlmsCanceller:
    """Starts from the least-squares taps: a step that spares a walker would take seconds."""

    def __init__(
        self, taps: np.ndarray, power: float, notch: float, recursion: Callable[..., np.ndarray]
    ) -> None:
        """`power` is the reference's mean, and `notch` is in cycles per sample.

        `recursion` is `nlms`, or its compiled twin.
        """
        self._taps = taps[:, ::-1].copy()
        lags = taps.shape[1]
        # Without this floor, the noise between packets would pull as hard as the packets do.
        self._floor = power * lags + 1e-30
        self._step = min(4 * np.pi * notch * lags, 0.5)
        self._filter = recursion

    def cancel(self, reference: np.ndarray, heard: np.ndarray) -> np.ndarray:
        """`heard` is (channels, samples); `reference` begins L - 1 samples earlier."""
        left, taps = heard.copy(), self._taps
        if np.isfinite(reference).all() and np.isfinite(heard).all():
            energy = np.convolve(np.abs(reference) ** 2, np.ones(taps.shape[1]), "valid")
            gains = self._step / (self._floor + energy)
            for channel, own in enumerate(taps):
                left[channel] = self._filter(reference, heard[channel], own, gains)
        return left

    def preview(self, reference: np.ndarray, heard: np.ndarray) -> np.ndarray:
        """The same without learning, for samples that will come again."""
        return heard - sliding_window_view(reference, self._taps.shape[1]).dot(self._taps.T).T
