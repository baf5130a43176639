"""The spectrum of Karanam et al. 2018, equation 3, with the subcarrier choice of section 4.2.1."""

import numpy as np

from wifi_tracking.csi.conditioning import steady_magnitude


class AutocorrelationSpectrum:
    """Follows the subcarrier whose spectrum has been narrowest over the windows so far."""

    def __init__(self) -> None:
        self._spread = np.empty(0)

    def __call__(self, csi: np.ndarray, time_s: np.ndarray, doppler_hz: np.ndarray) -> np.ndarray:
        """`csi` has time as its last axis, and the same order of antennas in every window."""
        magnitude = steady_magnitude(np.abs(csi), time_s).reshape(-1, len(time_s))
        # The transform of the autocorrelation is the untapered periodogram (Wiener-Khinchin),
        # and in that form it needs no even sampling.
        moving = (magnitude - magnitude.mean(axis=1, keepdims=True)).T / len(time_s)
        phase = doppler_hz[:, None] * (2 * np.pi * time_s).astype(np.float32)
        power = (np.cos(phase) @ moving) ** 2 + (np.sin(phase) @ moving) ** 2
        total = power.sum(axis=0)
        share = power / (total + 1e-30)
        spread = doppler_hz**2 @ share - (np.abs(doppler_hz) @ share) ** 2
        spread[total == 0] = doppler_hz[-1] ** 2  # a dead subcarrier is not a clear one
        if len(spread) != len(self._spread):
            self._spread = np.zeros(len(spread))
        self._spread += spread
        return power[:, self._spread.argmin()]
