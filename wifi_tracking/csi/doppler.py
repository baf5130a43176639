"""The stage that turns CSI into one Doppler spectrum per link and step."""

from collections import Counter
from dataclasses import replace

import numpy as np

from wifi_tracking.csi import conditioning
from wifi_tracking.csi.autocorrelation import autocorrelation_spectrum
from wifi_tracking.csi.echo import echo_phases, restore_beam, restore_level
from wifi_tracking.csi.motion import Motion, MotionDetector
from wifi_tracking.csi.settings import DopplerSettings
from wifi_tracking.csi.spectrum import fit_tones, hann_weights, sign_hint, thinned, total_power
from wifi_tracking.csi.windows import TOO_FEW_PACKETS, PacketWindows, Window
from wifi_tracking.geometry import SPEED_OF_LIGHT
from wifi_tracking.records import CsiBlock, DopplerSpectrum, EchoPhases, to_ns
from wifi_tracking.site import Site, Target

# Path speeds, in typical target speeds. A walker fills half; the rest shows the noise floor.
PATH_SPEEDS = np.arange(-90, 91) * 0.05
FEWEST_BINS = 9
NO_HINT = np.empty(0, np.float32)
QUIETEST = 1e-9  # keeps rounding error in noiseless data from passing for motion


def doppler_axis(target: Target, carrier_hz: float) -> np.ndarray:
    """The bins of a spectrum, before those that the packet rate cannot reach are cut off."""
    return (PATH_SPEEDS * target.speed_mps * carrier_hz / SPEED_OF_LIGHT).astype(np.float32)


class DopplerExtractor:
    """Push blocks from any of the site's receivers; get the spectra that became ready."""

    def __init__(self, site: Site, settings: DopplerSettings | None = None) -> None:
        self._site = site
        self._settings = settings = settings or DopplerSettings()
        window_m = settings.paper_window_m if settings.method == "paper" else settings.window_m
        self._window_s = window_m / site.target.speed_mps
        self.window_ns = to_ns(self._window_s)
        self.step_ns = to_ns(settings.step_m / site.target.speed_mps)
        self._first_ns: int | None = None  # every link's windows count from the same stamp
        self._windows: dict[str, PacketWindows] = {}
        self._detector = MotionDetector(site.target.speed_mps, site.transmitter.mac)
        self.motions: list[Motion] = []  # the judgements that the last push made ready
        self.skipped: Counter[str] = Counter()

    def push(self, block: CsiBlock) -> list[DopplerSpectrum]:
        self._site.link_of(block.receiver)
        self.motions = self._detector.push(block)
        if not len(block):
            return []
        if self._first_ns is None:
            self._first_ns = int(block.stamp_ns[0])
        if block.receiver not in self._windows:
            self._site.carrier_for(block.carrier_hz)
            self._windows[block.receiver] = PacketWindows(
                self._first_ns,
                self.window_ns,
                self.step_ns,
                self._site.transmitter.mac,
                self.skipped,
            )
        spectra = map(self._spectrum, self._windows[block.receiver].push(block))
        return [spectrum for spectrum in spectra if spectrum]

    def _spectrum(self, window: Window) -> DopplerSpectrum | None:
        time_s, packets = window.time_s, window.packets
        carrier_hz = self._site.carrier_for(packets.carrier_hz)
        doppler_hz = doppler_axis(self._site.target, carrier_hz)
        usual_interval = np.sort(time_s[1:] - time_s[:-1])[len(time_s) // 2]
        # Packets in a burst count as one, but lost ones do not lower the rate.
        interval = self._window_s / len(time_s)
        interval = usual_interval if usual_interval > interval / 4 else _burst_interval(time_s)
        doppler_hz = doppler_hz[np.abs(doppler_hz) <= 0.5 / interval]
        if len(doppler_hz) < FEWEST_BINS:
            self.skipped[TOO_FEW_PACKETS] += 1
            return None
        if self._settings.method == "paper":
            csi = packets.csi.transpose(2, 3, 1, 0) / np.abs(packets.csi).max()
            power = autocorrelation_spectrum(csi, time_s, doppler_hz)
            signed, hint, echo = False, NO_HINT, None
        else:
            power, signed, hint, echo = self._fit(window, doppler_hz)
        if not (np.isfinite(power).all() and np.isfinite(hint).all()):
            self.skipped["windows whose values overflow"] += 1
            return None
        return DopplerSpectrum(
            window.stamp_ns,
            packets.receiver,
            carrier_hz,
            self._window_s,
            doppler_hz,
            (power + QUIETEST).astype(np.float32),
            signed,
            hint,
            packets.simulated,
            echo,
            self._detector.moving_at(packets.receiver, window.stamp_ns + self.window_ns // 2),
        )

    def _fit(
        self, window: Window, doppler_hz: np.ndarray
    ) -> tuple[np.ndarray, bool, np.ndarray, EchoPhases | None]:
        """The power, whether it is signed, the sign hint, and the echo's phases."""
        time_s, packets = window.time_s, window.packets
        csi, order = conditioning.live_antennas(packets.csi)
        bands, band_hz = conditioning.bands_of(packets.frequency_hz.astype(float).tobytes())
        weights = hann_weights(time_s, self._window_s)
        # Signs and phases need the static path to be the stronger and the earlier one, which
        # a transmitter on the target undoes.
        passive = self._site.target.kind == "passive"
        channel = None
        if passive and not self._settings.magnitude_only and len(csi) > 1:
            channel = conditioning.with_steady_phases(conditioning.relative_channel(csi, bands))
            if channel is None and packets.csi.imag.any():
                self.skipped["phases of windows, which jump at random (magnitudes were used)"] += 1
        # Either way, the part common to all antennas follows them as one more.
        if channel is not None:
            steady, static = conditioning.steady_phasor(channel, time_s, weights)
        else:
            magnitude = bands @ np.abs(csi)
            levelled = conditioning.steady_magnitude(magnitude, time_s)
            steady = np.concatenate([levelled, conditioning.steady_level(magnitude, time_s)])
        tones = fit_tones(*thinned(steady, time_s, weights, doppler_hz[-1]), doppler_hz)
        spectra, common = tones[:, :-1], tones[:, -1:]
        power = total_power(spectra) / spectra[0].size
        if not passive:
            return power, False, NO_HINT, None
        antennas = [packets.antennas[one] for one in order]
        if channel is not None:
            echo = echo_phases(restore_beam(spectra, common, static), antennas, band_hz, static)
        else:
            echoes, trust = restore_level(spectra, common[:, 0, 0, 0], levelled @ weights)
            echo = echo_phases(echoes, antennas, band_hz)
            echo = replace(echo, delay=echo.delay * trust)
        return power, channel is not None, sign_hint(spectra, band_hz), echo


def _burst_interval(time_s: np.ndarray) -> float:
    """The interval that a moment picked at random falls in."""
    intervals = np.diff(time_s)
    return float(intervals @ intervals / intervals.sum())
