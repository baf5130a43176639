"""The cross-ambiguity function of one window, from its batch correlations.

A batch's correlation over its energy is one sample of the channel, taken when packets happened
to be sent. Each Doppler bin is the least-squares fit of a tone to those samples beside what is
static. A plain Fourier transform after cancelling would leave a hole at zero, and push a slow
walker's peak out of it.
"""

import numpy as np

OVERSAMPLING = 4  # Doppler bins per 1 / window
NEAREST_ZERO = 0.05  # in cycles per window; stands in for 0, where nothing of a tone is left
FEWEST_LIT = 12  # batches that hold a packet; fewer give sidelobes as high as the peak
LEAST_SPREAD = 0.5  # of the lit batches in time, against a window lit throughout


class DopplerGrid:
    """The time axis, the Hann taper and the Doppler axis, which all windows share."""

    def __init__(self, batches: int, batch_s: float, max_doppler_hz: float) -> None:
        self.window_s = batches * batch_s
        self.time_s = (np.arange(batches) - (batches - 1) / 2) * batch_s
        self.taper = np.cos(np.pi * self.time_s / self.window_s) ** 2
        self.bin_hz = 1 / (OVERSAMPLING * self.window_s)
        side = round(max_doppler_hz / self.bin_hz)
        self.doppler_hz = np.arange(-side, side + 1) * self.bin_hz
        self._bins = np.arange(-side, side + 1)
        self._centring = np.exp(-2j * np.pi * self.doppler_hz * self.time_s[0])
        self._near_zero = self.tones(np.zeros(1))[0].conj() + 1

    def transform(self, values: np.ndarray) -> np.ndarray:
        """The Fourier transform of rows shaped (rows, batches), as (rows, Doppler bins)."""
        from scipy import fft  # slow to load, and the tracker of CSI imports this module

        spectra = fft.fft(values, OVERSAMPLING * len(self.time_s))[:, self._bins] * self._centring
        spectra[:, len(self._bins) // 2] = values @ self._near_zero
        return spectra

    def tones(self, doppler_hz: np.ndarray) -> np.ndarray:
        """Complex tones, shaped (tones, batches). Each is less 1, which is static anyway."""
        least = NEAREST_ZERO / self.window_s
        away = np.where(np.abs(doppler_hz) < least, np.copysign(least, doppler_hz), doppler_hz)
        return np.expm1(2j * np.pi * away[:, None] * self.time_s)

    def weights(self, energy: np.ndarray, lit: np.ndarray) -> np.ndarray | None:
        """Each batch's share of 1; None where too little was sent to tell Dopplers apart."""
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
    """The Doppler filter bank of one window, matched to when its packets were sent."""

    def __init__(
        self,
        grid: DopplerGrid,
        weights: np.ndarray,
        energy: np.ndarray,
        length: np.ndarray | float = 1.0,
        segment: np.ndarray | None = None,
    ) -> None:
        """Each argument has a value per batch.

        `energy` is the reference's, over `length` samples. `segment` counts up from 0 at each step
        in the static channel.
        """
        self.grid = grid
        self._root = np.sqrt(weights)
        self._inverse = np.divide(1, energy, out=np.zeros(len(energy)), where=weights > 0)
        # Static paths are constant. Noise and spurs in the reference add the same to the
        # correlation for each sample, however weak the packet, and would draw the traffic's rhythm.
        bias = length * self._inverse
        segment = np.zeros(len(energy), int) if segment is None else segment
        steps = segment == np.arange(segment.max() + 1)[:, None]
        static = self._root * np.vstack([steps, bias / bias.max()])
        _, sizes, rows = np.linalg.svd(static, full_matrices=False)
        self._static = basis = rows[sizes > 1e-6 * sizes[0]]
        noise = weights * self._inverse
        noise /= noise @ weights
        # Each bin's filter is its tone less the tone's projection on the static basis. The
        # filter's energy, plain and weighted by the noise, follows from transforms of that basis.
        spectra = grid.transform(np.vstack([basis, basis * noise]) * self._root)
        overlap, noisy = spectra[: len(basis)], spectra[len(basis) :]
        kept = np.maximum(1 - (np.abs(overlap) ** 2).sum(axis=0), 1e-12)
        taken = overlap.conj() * (2 * noisy - (basis * noise) @ basis.T @ overlap)
        self.noise_gain = np.maximum(1 - taken.real.sum(axis=0), 1e-12) / kept  # 1 away from zero
        self._scale = 1 / np.sqrt(kept)
        # The squared correlation of the noise in two bins, by their distance.
        lag = np.fft.fft(weights * noise, OVERSAMPLING * len(weights))[: len(grid.doppler_hz)]
        self.bin_correlation = np.abs(lag / lag[0]) ** 2

    def samples(self, cross: np.ndarray) -> np.ndarray:
        """One channel's correlations, shaped (batches, lags), weighted and less what is static."""
        return self._moving(cross * (self._root * self._inverse)[:, None])

    def transform(self, samples: np.ndarray) -> np.ndarray:
        """From `samples` to the map, shaped (Doppler bins, lags). An echo's peak is its gain."""
        rows = np.atleast_2d(samples.T) * self._root
        cells = (self.grid.transform(rows) * self._scale).T.astype(np.complex64, order="C")
        return cells if samples.ndim > 1 else cells[:, 0]

    def tone(self, doppler_hz: float) -> np.ndarray:
        """The `samples` of one echo."""
        return self._moving(self._root * self.grid.tones(np.array([doppler_hz]))[0])

    def _moving(self, values: np.ndarray) -> np.ndarray:
        return values - self._static.T @ (self._static @ values)
