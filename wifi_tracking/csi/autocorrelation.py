"""The spectrum of Karanam et al. 2018, equation 3, with the subcarrier choice of section 4.2.1."""

import numpy as np

from wifi_tracking.csi.conditioning import steady_magnitude
from wifi_tracking.csi.spectrum import transform
from wifi_tracking.csi.windows import Window


class AutocorrelationSpectrum:
    """Follows the subcarrier whose spectrum has been narrowest over the windows so far."""

    def __init__(self) -> None:
        self._layout: object = None
        self._spread = np.empty(0)

    def __call__(self, window: Window, doppler_hz: np.ndarray) -> np.ndarray:
        count = len(window.time_s)
        magnitude = steady_magnitude(window.packets.csi, window.time_s).reshape(count, -1)
        # The transform of the autocorrelation is the untapered periodogram (Wiener-Khinchin),
        # and in that form it needs no even sampling.
        flat = np.full(count, 1 / count, np.float32)
        moving = magnitude - magnitude.mean(axis=0)
        power = np.abs(transform(moving, window.time_s, flat, doppler_hz)) ** 2
        total = power.sum(axis=0)
        share = power / (total + 1e-30)
        spread = doppler_hz**2 @ share - (np.abs(doppler_hz) @ share) ** 2
        spread[total == 0] = doppler_hz[-1] ** 2  # a dead subcarrier is not a clear one
        if window.packets.layout != self._layout:
            self._layout, self._spread = window.packets.layout, np.zeros(len(spread))
        self._spread += spread
        return power[:, self._spread.argmin()]
