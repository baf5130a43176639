"""What a receiver does to each surveillance channel by itself: gain steps and phase noise."""

import numpy as np

from wifi_tracking.sim.radar.settings import Sdr


class ChannelGains:
    """Each channel's complex gain against the reference's, taken as constant over a packet."""

    def __init__(self, sdr: Sdr, channels: int, rng: np.random.Generator) -> None:
        self._sdr, self._rng = sdr, rng
        self._time_s = 0.0
        self._raised = np.zeros(channels, bool)
        self._phase_rad = sdr.phase_noise_rad * rng.standard_normal(channels)

    def at(self, time_s: float) -> np.ndarray:
        """Times must ascend. The gain is a telegraph process, and the phase Gauss-Markov."""
        sdr, rng, count = self._sdr, self._rng, len(self._raised)
        elapsed_s, self._time_s = max(time_s - self._time_s, 0), time_s
        self._raised ^= rng.random(count) < elapsed_s / sdr.gain_step_interval_s
        kept = np.exp(-2 * np.pi * sdr.phase_noise_hz * elapsed_s)
        fresh = sdr.phase_noise_rad * np.sqrt(1 - kept**2) * rng.standard_normal(count)
        self._phase_rad = kept * self._phase_rad + fresh
        return 10 ** (self._raised * sdr.gain_step_db / 20) * np.exp(1j * self._phase_rad)
