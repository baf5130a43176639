"""One window of the transmitter's packets to a map, detections and a spectrum for each channel."""

import numpy as np

from wifi_tracking.geometry import SPEED_OF_LIGHT
from wifi_tracking.radar.ambiguity import OVERSAMPLING, Ambiguity, DopplerGrid
from wifi_tracking.radar.batching import batch_samples, groups_packets
from wifi_tracking.radar.cancellation import cancel_static
from wifi_tracking.radar.cfar import Cfar, independent_lags
from wifi_tracking.radar.clean import Echo, clean
from wifi_tracking.radar.offsets import FrequencyOffsets
from wifi_tracking.radar.packets import Packets
from wifi_tracking.radar.phase_noise import without_phase_noise
from wifi_tracking.radar.records import Detection, RangeDopplerMap
from wifi_tracking.radar.restoration import Restorer, TargetMemory
from wifi_tracking.radar.screening import collided, screen
from wifi_tracking.radar.settings import RadarSettings
from wifi_tracking.records import DopplerSpectrum

SAME_TARGET = 1.5  # in 1 / window; a target that speeds up leaves echoes this near its first
PHASE_NOISE_MEMORY = 5  # windows


class MapMaker:
    """Screens, cancels, transforms and detects, as docs/radar.md lists those steps."""

    def __init__(
        self, names: list[str], rate_hz: float, carrier_hz: float, settings: RadarSettings
    ) -> None:
        self._names = names
        self._carrier_hz = carrier_hz
        self._settings = settings
        self._screens = groups_packets(rate_hz, settings)
        batch_s = batch_samples(rate_hz, settings) / rate_hz
        self.grid = DopplerGrid(
            round(settings.window_s / batch_s), batch_s, settings.max_doppler_hz
        )
        self.offsets = FrequencyOffsets(len(names))
        self.phase_noise_db = np.zeros(len(names))  # over the other noise, in recent windows
        self._cfar = Cfar(len(self.grid.doppler_hz), OVERSAMPLING, settings.false_alarm_rate)
        self._lag_m = SPEED_OF_LIGHT / rate_hz
        self._range_m = (np.arange(settings.lags) - settings.lags // 4) * self._lag_m
        wavelength_m = SPEED_OF_LIGHT / carrier_hz
        self._slowest_hz = settings.slowest_mps / wavelength_m
        self._restorers = [Restorer(self.grid, self._range_m, wavelength_m) for _ in names]
        self._memory = TargetMemory(self.grid.window_s)

    def make(
        self, packets: Packets, own: np.ndarray, stamp_ns: int, simulated: bool
    ) -> list[RangeDopplerMap]:
        """Maps of the packets marked `own`; nothing, if they are too few.

        The packets' batches count from the window's first.
        """
        cancels = self._settings.method != "paper"  # or else NLMS has done it
        if not own.any():
            return []
        window, segment = self._batch_sums(packets, own)
        energy = window.energy
        weights = self.grid.weights(energy, energy > 0)
        if weights is None:
            return []
        shares = np.divide(weights, energy, out=np.zeros(len(energy)), where=weights > 0)
        cross = self._cancelled(window, weights, shares, segment) if cancels else window.cross
        ambiguity = Ambiguity(self.grid, weights, energy, window.length, segment)
        factor = self._cfar.factor(
            ambiguity.bin_correlation, independent_lags(shares @ window.auto)
        )
        # Normalised, a copy of the reference that is all a channel receives peaks at 1.
        received = shares @ window.received
        static = np.tensordot(shares, self._derotated(window), 1)
        cleaned = []
        for channel, total in enumerate(received):
            samples = ambiguity.samples(cross[:, channel] / np.sqrt(total or 1))
            one = clean(ambiguity, samples, self._cfar, factor, self._settings.clean_components)
            if cancels:
                echoes, excess = without_phase_noise(
                    ambiguity, samples, static[channel], one.echoes
                )
                one = one._replace(echoes=echoes)
                change_db = 10 * np.log10(excess) - self.phase_noise_db[channel]
                self.phase_noise_db[channel] += change_db / PHASE_NOISE_MEMORY
            cleaned.append(one)
        targets = [echo for one in cleaned for echo in self._targets(one.echoes)]
        strongest = self._memory.strongest(targets, stamp_ns)
        return [
            RangeDopplerMap(
                self._range_m,
                one.power,
                tuple(map(self._detection, self._targets(one.echoes))),
                DopplerSpectrum(
                    stamp_ns,
                    name,
                    self._carrier_hz,
                    self.grid.window_s,
                    self.grid.doppler_hz.astype(np.float32),
                    restorer.power(one, stamp_ns, strongest),
                    signed=True,
                    simulated=simulated,
                ),
            )
            for name, one, restorer in zip(self._names, cleaned, self._restorers, strict=True)
        ]

    def _batch_sums(self, packets: Packets, own: np.ndarray) -> tuple[Packets, np.ndarray]:
        """A row for each batch, with the sums of its sound packets, and the steps before it."""
        count = len(self.grid.time_s)
        segment = np.zeros(count, int)
        if not self._screens:
            return packets.batch_sums(own, count), segment
        window = packets.batch_sums(own & ~collided(packets, own), count)
        lit = np.flatnonzero(window.length)
        kept, steps = screen(window._replace(cross=self._derotated(window)).select(lit))
        segment[lit[kept]] = steps
        for field in window[1:]:
            field[np.delete(lit, kept)] = 0
        return window, segment

    def _cancelled(
        self, window: Packets, weights: np.ndarray, shares: np.ndarray, segment: np.ndarray
    ) -> np.ndarray:
        """The correlations without the static paths, which are fitted anew after each step."""
        lit = weights > 0
        if self._settings.remove_frequency_offset and not segment.any():
            direct = window.cross[lit, :, self._settings.lags // 4]
            self.offsets.update(direct, self.grid.time_s[lit], weights[lit])
        cross = self._derotated(window)
        for number in np.unique(segment[lit]):
            part = lit & (segment == number)
            cross[part] = cancel_static(window.auto[part], cross[part], shares[part])
        return cross

    def _derotated(self, packets: Packets) -> np.ndarray:
        """The correlations without the channels' frequency offsets."""
        if not self.offsets.offset_hz.any():
            return packets.cross.copy()
        time_s = self.grid.time_s[packets.batch, None]
        return packets.cross * np.exp(-2j * np.pi * time_s * self.offsets.offset_hz)[..., None]

    def _targets(self, echoes: list[Echo]) -> list[Echo]:
        reach_hz = SAME_TARGET / self.grid.window_s
        return [
            echo
            for place, echo in enumerate(echoes)
            if abs(echo.doppler_hz) >= self._slowest_hz
            and all(abs(echo.doppler_hz - one.doppler_hz) > reach_hz for one in echoes[:place])
        ]

    def _detection(self, echo: Echo) -> Detection:
        return Detection(
            echo.doppler_hz,
            float(self._range_m[0] + echo.lag * self._lag_m),
            float(10 * np.log10(echo.power)),
            float(10 * np.log10(echo.power / echo.noise)),
        )
