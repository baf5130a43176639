"""The stage that turns CSI into one Doppler spectrum per link and step."""

from collections import Counter
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from wifi_tracking.compiled import load_kernels
from wifi_tracking.csi.autocorrelation import autocorrelation_spectrum
from wifi_tracking.csi.motion import LinkMotion, Motion, motion_step_ns
from wifi_tracking.csi.settings import DopplerSettings
from wifi_tracking.csi.window_fit import Fit, fit_window
from wifi_tracking.csi.windows import TOO_FEW_PACKETS, PacketGate, PacketWindows, Window
from wifi_tracking.geometry import SPEED_OF_LIGHT
from wifi_tracking.records import CsiBlock, DopplerSpectrum, to_ns
from wifi_tracking.site import Site, Target

if TYPE_CHECKING:
    from wifi_tracking.csi.kernels.signed import SignedFitter

# Path speeds, in typical target speeds. A walker fills half; the rest shows the noise floor.
PATH_SPEEDS = np.arange(-90, 91) * 0.05
FEWEST_BINS = 9
QUIETEST = np.float32(1e-9)  # keeps rounding error in noiseless data from passing for motion
JUMPING_PHASES = "phases of windows, which jump at random (magnitudes were used)"


def doppler_axis(target: Target, carrier_hz: float) -> np.ndarray:
    """The bins of a spectrum, before those that the packet rate cannot reach are cut off."""
    return _axis(target.speed_mps, carrier_hz).copy()


@lru_cache(maxsize=64)
def _axis(speed_mps: float, carrier_hz: float) -> np.ndarray:
    return (PATH_SPEEDS * speed_mps * carrier_hz / SPEED_OF_LIGHT).astype(np.float32)


@dataclass
class _Link:
    gate: PacketGate
    motion: LinkMotion
    windows: PacketWindows
    fitter: "SignedFitter | None" = None
    frequency_hz: np.ndarray | None = None  # of the last window, whose carrier is kept
    carrier_hz: float = 0.0


class DopplerExtractor:
    """Push blocks from any of the site's receivers; get the spectra that became ready."""

    def __init__(self, site: Site, settings: DopplerSettings | None = None) -> None:
        self._site = site
        self._settings = settings = settings or DopplerSettings()
        window_m = settings.paper_window_m if settings.method == "paper" else settings.window_m
        self._window_s = window_m / site.target.speed_mps
        self.window_ns = to_ns(self._window_s)
        self.step_ns = to_ns(settings.step_m / site.target.speed_mps)
        self._passive = site.target.kind == "passive"
        self._first_ns: int | None = None  # every link's windows count from the same stamp
        self._links: dict[str, _Link] = {}
        self.motions: list[Motion] = []  # the judgements that the last push made ready
        self.skipped: Counter[str] = Counter()
        # Compiling happens here, so that it never holds up a node's first packets.
        signed = self._passive and not settings.magnitude_only and settings.method != "paper"
        self._signed_kernel = (
            load_kernels("csi.kernels.signed") if settings.compiled and signed else None
        )
        self._motion_kernels = load_kernels("csi.kernels.motion") if settings.compiled else None

    def push(self, block: CsiBlock) -> list[DopplerSpectrum]:
        self.motions = []
        if block.receiver not in self._links:
            self._site.link_of(block.receiver)
        if not len(block):
            return []
        link, spectra = self._links.get(block.receiver) or self._add_link(block), []
        for run, begins in link.gate.push(block, min(link.motion.due_ns, link.windows.due_ns)):
            if begins and self._signed_kernel:
                link.fitter = self._signed_kernel.SignedFitter()
            self.motions += link.motion.add(run, begins)
            for window in link.windows.add(run, begins):
                moving = link.motion.moving_at(window.stamp_ns + self.window_ns // 2)
                if spectrum := self._spectrum(link, window, moving):
                    spectra.append(spectrum)
        return spectra

    def _add_link(self, block: CsiBlock) -> _Link:
        self._site.carrier_for(block.carrier_hz)
        if self._first_ns is None:
            self._first_ns = int(block.stamp_ns[0])
        motion_ns = motion_step_ns(self._site.target.speed_mps)
        self._links[block.receiver] = _Link(
            PacketGate(self._site.transmitter.mac, self.skipped),
            LinkMotion(self._first_ns, motion_ns, self._motion_kernels),
            PacketWindows(self._first_ns, self.window_ns, self.step_ns, self.skipped),
        )
        return self._links[block.receiver]

    def _spectrum(self, link: _Link, window: Window, moving: bool | None) -> DopplerSpectrum | None:
        packets = window.packets
        if packets.frequency_hz is not link.frequency_hz:
            link.frequency_hz = packets.frequency_hz
            link.carrier_hz = self._site.carrier_for(packets.carrier_hz)
        carrier_hz = link.carrier_hz
        doppler_hz = doppler_axis(self._site.target, carrier_hz)
        highest_hz = 0.5 / window.interval_s
        if doppler_hz[-1] > highest_hz:
            doppler_hz = doppler_hz[np.abs(doppler_hz) <= highest_hz]
        if len(doppler_hz) < FEWEST_BINS:
            self.skipped[TOO_FEW_PACKETS] += 1
            return None
        fit = self._fit(link, window, doppler_hz)
        if fit.phases_jumped:
            self.skipped[JUMPING_PHASES] += 1
        if not np.isfinite(np.concatenate([fit.power, fit.hint])).all():
            self.skipped["windows whose values overflow"] += 1
            return None
        return DopplerSpectrum(
            window.stamp_ns,
            packets.receiver,
            carrier_hz,
            self._window_s,
            doppler_hz,
            (fit.power + QUIETEST).astype(np.float32, copy=False),
            fit.signed,
            fit.hint,
            packets.simulated,
            fit.echo,
            moving,
        )

    def _fit(self, link: _Link, window: Window, doppler_hz: np.ndarray) -> Fit:
        if self._settings.method == "paper":
            csi = window.packets.csi.transpose(2, 3, 1, 0) / np.abs(window.packets.csi).max()
            return Fit(autocorrelation_spectrum(csi, window.time_s, doppler_hz))
        fit = link.fitter.fit(window, self._window_s, doppler_hz) if link.fitter else None
        use_phase = not self._settings.magnitude_only
        return fit or fit_window(window, self._window_s, doppler_hz, self._passive, use_phase)
