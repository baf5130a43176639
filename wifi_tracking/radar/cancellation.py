"""Least-squares clutter cancellation on correlations, with no second pass over the samples."""

import numpy as np

LOADING = 1e-7  # keeps the fit finite where the signal fills only part of the band


def static_taps(auto: np.ndarray, cross: np.ndarray) -> np.ndarray:
    """The filter that best turns the reference into each channel. Shaped (channels, lags).

    `auto` is the reference's two-sided autocorrelation, and `cross` is (channels, lags).
    """
    lags = cross.shape[1]
    matrix = auto[np.arange(lags)[:, None] - np.arange(lags) + lags - 1]
    loading = LOADING * abs(auto[lags - 1]) + np.finfo(np.float32).tiny
    return np.linalg.solve(matrix + loading * np.eye(lags), cross.T).T


def cancel_static(auto: np.ndarray, cross: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Wiener cancellation: each batch's `cross` without the static paths, fitted over all batches.

    `auto` is (batches, 2 L - 1), `cross` is (batches, channels, L), and `weights` is (batches,).
    """
    count, channels, lags = cross.shape
    taps = static_taps(weights @ auto, np.tensordot(weights, cross, 1))
    convolution = np.zeros((2 * lags - 1, channels, lags), complex)
    for lag in range(lags):
        convolution[lag : lag + lags, :, lag] = taps.T[::-1]
    return cross - (auto @ convolution.reshape(len(convolution), -1)).reshape(count, channels, lags)
