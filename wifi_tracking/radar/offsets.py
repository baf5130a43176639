"""Fixed offsets between the channels, in time and in frequency, found from the direct signal."""

import numpy as np
from scipy import fft
from scipy.linalg import norm

LEAST_PEAK = 60.0  # times what unrelated channels give; chance stays under 20
LEAST_COHERENCE = 1e-4  # for long stretches, in which faint crosstalk would pass the first test
SPUR_SHARE = 1e-3  # of the cross-spectrum, in one bin; no Wi-Fi packet is so narrow
LEAST_OFFSET_HZ = 0.005  # a slower turn is cancelled as static anyway
MEMORY_WINDOWS = 100


def find_delays(reference: np.ndarray, channels: list[np.ndarray], most: int) -> list[int | None]:
    """Each channel's delay behind `reference` in samples, by the peak of their cross-correlation.

    Delays up to `most` either way are searched. None means that the two have nothing in common.
    """
    size = fft.next_fast_len(len(reference) + most, real=True)
    matched = _unit_spectrum(reference, size).conj()
    delays = []
    for heard in channels:
        spectrum = _unit_spectrum(heard, size) * matched
        # A spur that the channels share would match at any delay.
        level = np.abs(spectrum)
        spectrum[level > SPUR_SHARE * level.sum()] = 0
        circular = fft.ifft(spectrum, overwrite_x=True)
        match = np.abs(np.concatenate([circular[size - most :], circular[: most + 1]]))
        found = match.max() ** 2 > max(LEAST_PEAK / len(reference), LEAST_COHERENCE)
        delays.append(int(match.argmax()) - most if found else None)
    return delays


def _unit_spectrum(signal: np.ndarray, size: int) -> np.ndarray:
    length = float(norm(signal, check_finite=False))
    return fft.fft(signal * np.float32(1 / length if length > 1e-30 else 0), size, overwrite_x=True)


class FrequencyOffsets:
    """Each channel's carrier frequency offset, from the slope of its direct signal's phase.

    The direct path does not move, so that slope is the oscillators'. An echo tilts one window's
    estimate either way, so only what many windows agree on is removed.
    """

    def __init__(self, channels: int) -> None:
        self._count = 0
        self._mean = np.zeros(channels)
        self._variance = np.zeros(channels)
        self.offset_hz = np.zeros(channels)

    def update(self, direct: np.ndarray, time_s: np.ndarray, weights: np.ndarray) -> None:
        """Add a window. `direct` is (batches, channels); the others have a value per batch."""
        turned = direct * np.exp(-2j * np.pi * time_s[:, None] * self.offset_hz)
        lever = time_s - weights @ time_s / weights.sum()
        phase = np.unwrap(np.angle(turned), axis=0)
        slope = (weights * lever) @ phase / (weights @ lever**2)
        misfit = phase - weights @ phase / weights.sum() - lever[:, None] * slope
        steady = weights @ misfit**2 < 0.25 * weights.sum()  # or else it has no direct signal
        change = np.where(steady, self.offset_hz + slope / (2 * np.pi), 0) - self._mean
        self._count = min(self._count + 1, MEMORY_WINDOWS)
        self._mean += change / self._count
        self._variance = (1 - 1 / self._count) * (self._variance + change**2 / self._count)
        # Few windows, which overlap, say little of their own spread.
        doubt_hz = 5 * np.sqrt(self._variance / self._count) + 0.5 / self._count**2
        self.offset_hz = np.where(np.abs(self._mean) > doubt_hz + LEAST_OFFSET_HZ, self._mean, 0)
