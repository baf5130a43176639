"""The stage that turns CSI into one Doppler spectrum per link and step."""

from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np

from wifi_tracking.csi.autocorrelation import AutocorrelationSpectrum
from wifi_tracking.csi.conditioning import moving_magnitude, moving_phasor
from wifi_tracking.csi.settings import DopplerSettings
from wifi_tracking.csi.spectrum import fit_tones, hann_weights, sign_hint, total_power
from wifi_tracking.csi.windows import PacketWindows, Window
from wifi_tracking.geometry import SPEED_OF_LIGHT
from wifi_tracking.records import CsiBlock, DopplerSpectrum, to_ns
from wifi_tracking.site import Site, Target

# Path speeds, in typical target speeds. A walker fills half; the rest shows the noise floor.
PATH_SPEEDS = np.arange(-90, 91) * 0.05
FEWEST_BINS = 9
FAINTEST_ANTENNA = 1e-3  # in power, against the strongest; below it nothing is plugged in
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
        self._step_ns = to_ns(settings.step_m / site.target.speed_mps)
        self._first_ns: int | None = None  # every link's windows count from the same stamp
        self._windows: dict[str, PacketWindows] = {}
        self._autocorrelation: dict[str, AutocorrelationSpectrum] = defaultdict(
            AutocorrelationSpectrum
        )
        self.skipped: Counter[str] = Counter()

    def push(self, block: CsiBlock) -> list[DopplerSpectrum]:
        self._site.link_of(block.receiver)
        carrier_hz = self._site.carrier_for(block.carrier_hz)
        block = self._usable(block)
        if not len(block):
            return []
        if self._first_ns is None:
            self._first_ns = int(block.stamp_ns[0])
        if block.receiver not in self._windows:
            self._windows[block.receiver] = PacketWindows(
                self._first_ns, to_ns(self._window_s), self._step_ns, self.skipped
            )
        windows = self._windows[block.receiver].push(block)
        spectra = (self._spectrum(w, w.packets.carrier_hz or carrier_hz) for w in windows)
        return [spectrum for spectrum in spectra if spectrum]

    def _usable(self, block: CsiBlock) -> CsiBlock:
        if mac := self._site.transmitter.mac:
            ours = (block.transmitter == mac) | (block.transmitter == 0)
            block = self._keep(block, ours, "packets from other transmitters")
        level = np.abs(block.csi).max(axis=(1, 2, 3), initial=0)
        return self._keep(block, np.isfinite(level) & (level > 0), "packets of NaN or zeros")

    def _keep(self, block: CsiBlock, wanted: np.ndarray, otherwise: str) -> CsiBlock:
        if wanted.all():
            return block
        self.skipped[otherwise] += int((~wanted).sum())
        return block[wanted]

    def _spectrum(self, window: Window, carrier_hz: float) -> DopplerSpectrum | None:
        time_s, packets = window.time_s, window.packets
        doppler_hz = doppler_axis(self._site.target, carrier_hz)
        nyquist_hz = 0.5 / min(np.median(np.diff(time_s)), self._window_s / len(time_s))
        doppler_hz = doppler_hz[np.abs(doppler_hz) <= nyquist_hz]
        if len(doppler_hz) < FEWEST_BINS:
            self.skipped["windows with too few packets"] += 1
            return None
        # Radios count in any unit; near 1, squares neither overflow nor vanish in float32.
        csi = packets.csi / np.abs(packets.csi).max()
        strength = total_power(np.moveaxis(csi.astype(np.complex64, copy=False), 2, 0))
        csi = np.ascontiguousarray(csi[:, :, strength > FAINTEST_ANTENNA * strength.max()])
        signed, hint = False, np.empty(0, np.float32)
        if self._settings.method == "paper":
            scaled = replace(window, packets=replace(packets, csi=csi, antennas=()))
            power = self._autocorrelation[packets.receiver](scaled, doppler_hz)
        else:
            # Both ways to a sign need the static path to be the stronger and the earlier one,
            # which a transmitter on the target undoes.
            passive = self._site.target.kind == "passive"
            signed = passive and not self._settings.magnitude_only and _has_phase(csi)
            weights = hann_weights(time_s, self._window_s)
            moving = (moving_phasor if signed else moving_magnitude)(csi, time_s, weights)
            spectra = fit_tones(moving, time_s, weights, doppler_hz)
            power = total_power(spectra) / moving[0].size
            if passive and not signed:
                hint = sign_hint(spectra, packets.frequency_hz)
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
        )


def _has_phase(csi: np.ndarray) -> bool:
    """Whether two antennas keep a phase between them, as they do on one oscillator."""
    if csi.shape[2] < 2 or not csi.imag.any():
        return False
    between = csi[:, :, 1:] * csi[:, :, :1].conj()
    turn = np.einsum("pkat,pkat->pa", between[1:], between[:-1].conj())
    return bool((turn.real.sum(axis=0) > 0.5 * np.abs(turn).sum(axis=0)).all())
