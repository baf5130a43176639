"""The cross-ambiguity function of one window, from its batch correlations.

A batch's correlation over its energy is one sample of the channel, taken when packets happened
to be sent. Each Doppler bin is the least-squares fit of a tone to those samples beside what is
static. A plain Fourier transform after cancelling would leave a hole at zero, and push a slow
walker's peak out of it.
"""

import numpy as np

OVERSAMPLING = 4  # Doppler bins per 1 / window
NEAREST_ZERO = 0.05  # in cycles per window; stands in for 0, where nothing of a tone is left
FEWEST_LIT = 12
LEAST_SPREAD = 0.5  # of the lit batches in time, against a window lit throughout


class DopplerGrid:
    """What every window of one length shares."""

    def __init__(self, batches: int, batch_s: float, max_doppler_hz: float) -> None:
        self.window_s = batches * batch_s
        self.time_s = (np.arange(batches) - (batches - 1) / 2) * batch_s
        self.taper = np.cos(np.pi * self.time_s / self.window_s) ** 2
        self.bin_hz = 1 / (OVERSAMPLING * self.window_s)
        side = round(max_doppler_hz / self.bin_hz)
        self.doppler_hz = np.arange(-side, side + 1) * self.bin_hz
        self.phasors = self.tones(self.doppler_hz).conj().astype(np.complex64)

    def tones(self, doppler_hz: np.ndarray) -> np.ndarray:
        """Shaped (tones, batches), less 1, which is static and would only cost precision."""
        least = NEAREST_ZERO / self.window_s
        away = np.where(np.abs(doppler_hz) < least, np.copysign(least, doppler_hz), doppler_hz)
        return np.expm1(2j * np.pi * away[:, None] * self.time_s)

    def weights(self, energy: np.ndarray, lit: np.ndarray) -> np.ndarray | None:
        """Each batch's share; None where too little was sent to tell one Doppler from another."""
        if lit.sum() < FEWEST_LIT:
            return None
        # Weak batches count by their energy, as noise asks; loud ones not much more than the
        # rest, or a few bursts would raise the sidelobes.
        # A spur that the channels share can pass for light, so the median alone may be a gap's.
        typical = max(np.median(energy[lit]), 0.03 * energy[lit].mean())
        weights = self.taper * lit * energy / (energy + typical)
        weights /= weights.sum()
        spread = weights @ self.time_s**2 - (weights @ self.time_s) ** 2
        full = self.taper @ self.time_s**2 / self.taper.sum()
        enough = 1 / (weights @ weights) > FEWEST_LIT / 2 and spread > LEAST_SPREAD**2 * full
        return weights if enough else None


class Ambiguity:
    """The tones as this window's traffic samples them."""

    def __init__(self, grid: DopplerGrid, weights: np.ndarray, energy: np.ndarray) -> None:
        self.grid = grid
        self._root = np.sqrt(weights)
        self._inverse = np.divide(1, energy, out=np.zeros(len(energy)), where=weights > 0)
        # Static paths are constant. Noise and spurs in the reference add the same to every
        # batch's correlation, however much was sent, and would draw the traffic's rhythm.
        static = np.array([self._root, self._root * self._inverse / self._inverse.max()])
        _, sizes, rows = np.linalg.svd(static, full_matrices=False)
        self._static = rows[sizes > 1e-6 * sizes[0]]
        filters = grid.phasors * self._root.astype(np.float32)
        basis = self._static.astype(np.complex64)
        filters -= (filters @ basis.T) @ basis
        squared = filters.real**2 + filters.imag**2
        noise = weights * self._inverse
        noise = (noise / (noise @ weights)).astype(np.float32)
        kept = np.maximum(squared.sum(axis=1), 1e-12)
        self._filters = filters * (1 / np.sqrt(kept))[:, None]
        self.noise_gain = squared @ noise / kept  # of each bin; 1 away from zero
        # How alike the noise is in two bins, by their distance.
        lag = np.fft.fft(weights * noise, OVERSAMPLING * len(weights))[: len(grid.doppler_hz)]
        self.likeness = np.abs(lag / lag[0]) ** 2

    def samples(self, cross: np.ndarray) -> np.ndarray:
        """One channel's correlations, shaped (batches, lags), weighted and less what is static."""
        return self._moving(cross * (self._root * self._inverse)[:, None])

    def transform(self, samples: np.ndarray) -> np.ndarray:
        """Shaped (Doppler bins, lags). An echo's peak is its gain."""
        return self._filters @ samples.astype(np.complex64)

    def tone(self, doppler_hz: float) -> np.ndarray:
        """The `samples` of one echo."""
        return self._moving(self._root * self.grid.tones(np.array([doppler_hz]))[0])

    def _moving(self, values: np.ndarray) -> np.ndarray:
        return values - self._static.T @ (self._static @ values)
