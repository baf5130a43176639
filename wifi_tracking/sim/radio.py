"""What a cheap receiver does to the true channel."""

from dataclasses import dataclass

import numpy as np

from wifi_tracking.geometry import SPEED_OF_LIGHT
from wifi_tracking.settings import Settings, setting

TIMING_JITTER_S = 25e-9  # where in the preamble the packet is detected


@dataclass(frozen=True)
class Radio(Settings):
    rate_hz: float = setting(400.0, "Packets sent each second.", "Hz", (1.0, 10_000.0))
    subcarriers: int = setting(30, "Subcarriers reported.", limits=(1, 2048))
    bandwidth_hz: float = setting(17.5e6, "Span of those subcarriers.", "Hz", (0.0, 320e6))
    antennas: int = setting(3, "Antennas, half a wavelength apart.", limits=(1, 8))
    snr_db: float = setting(25.0, "Static signal over noise, per value.", "dB", (-20.0, 100.0))
    loss: float = setting(0.03, "Share of packets lost.", limits=(0.0, 0.95))
    jitter: float = setting(0.3, "Spread of packet times, in intervals.", limits=(0.0, 0.9))
    gain_steps_hz: float = setting(1.0, "How often the gain jumps.", "Hz", (0.0, 1000.0))
    gain_step_db: float = setting(3.0, "The most it lies off its mean.", "dB", (0.0, 20.0))

    def frequencies(self, carrier_hz: float) -> np.ndarray:
        offsets = np.linspace(-0.5, 0.5, self.subcarriers) if self.subcarriers > 1 else np.zeros(1)
        return carrier_hz + offsets * self.bandwidth_hz

    def antenna_offsets(self, carrier_hz: float, direction_rad: float) -> np.ndarray:
        """From the middle of a level row that runs along `direction_rad`; shaped (antennas, 3)."""
        wavenumber = np.mean(2 * np.pi * self.frequencies(carrier_hz) / SPEED_OF_LIGHT)
        along = (np.arange(self.antennas) - (self.antennas - 1) / 2) * np.pi / wavenumber
        return np.asarray(along[:, None] * [np.cos(direction_rad), np.sin(direction_rad), 0])


class Receiver:
    def __init__(self, radio: Radio, static_level: float, rng: np.random.Generator) -> None:
        self._radio = radio
        self._rng = rng
        self._noise = static_level * 10 ** (-radio.snr_db / 20) / np.sqrt(2)
        self._cables = np.exp(2j * np.pi * rng.random(radio.antennas))
        self._gain_db = 0.0

    def heard(self, sent_s: np.ndarray) -> np.ndarray:
        """The times of the packets that arrive."""
        late = self._rng.random(len(sent_s)) * self._radio.jitter / self._radio.rate_hz
        return (sent_s + late)[self._rng.random(len(sent_s)) >= self._radio.loss]

    def measure(self, channel: np.ndarray) -> np.ndarray:
        """CSI from a channel shaped (packets, subcarriers, antennas)."""
        radio, rng, count = self._radio, self._rng, len(channel)
        noise = rng.standard_normal((*channel.shape, 2), np.float32).view(np.complex64)[..., 0]
        jumps = np.cumsum(rng.random(count) < radio.gain_steps_hz / radio.rate_hz)
        levels = np.r_[self._gain_db, rng.uniform(-1, 1, jumps[-1]) * radio.gain_step_db]
        self._gain_db = levels[-1]
        slope = rng.normal(0, TIMING_JITTER_S, (count, 1)) * radio.frequencies(0.0)
        packet = 10 ** (levels[jumps, None] / 20) * np.exp(
            2j * np.pi * (rng.random((count, 1)) + slope)
        )
        measured = (channel + self._noise * noise) * packet[:, :, None] * self._cables
        return measured.astype(np.complex64)
