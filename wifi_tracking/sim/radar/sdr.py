"""What a coherent SDR hears: the direct signal, clutter, echoes and noise."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy import fft

from wifi_tracking.geometry import SPEED_OF_LIGHT
from wifi_tracking.radar.records import IqBlock, samples_to_ns
from wifi_tracking.settings import Settings, setting
from wifi_tracking.sim.body import part_positions
from wifi_tracking.sim.radar.packets import WIFI_RATE_HZ, ofdm_packets, recorded_packets
from wifi_tracking.sim.targets import MovingTarget
from wifi_tracking.site import Device, Site

BLOCK_S = 0.02
PACKET_RMS = 3000.0  # of the direct signal, in int16 steps
MARGIN = 32  # samples around a packet, for the ringing of filters and delays
DELAY_GRAIN = 1 / 16  # samples; an echo's carrier phase is exact
NOISE_SAMPLES = 1 << 21


@dataclass(frozen=True)
class Sdr(Settings):
    rate_hz: float = setting(2e6, "Samples per second and channel.", "Hz", (1e6, 4e7))
    packets: str = setting(
        "", "Folder of recorded packets (*.dat, int16, 20 MS/s). Empty: made-up OFDM."
    )
    duty: float = setting(0.4, "Share of the time that packets fill.", limits=(0.001, 1.0))
    echo_db: float = setting(-45.0, "Each target's echo, over the direct signal.", "dB", (-120, 0))
    clutter_db: float = setting(-10.0, "All the static echoes, likewise.", "dB", (-120, 0))
    clutter_paths: int = setting(8, "Number of static echoes.", limits=(0, 100))
    snr_db: float = setting(25.0, "Direct signal over noise, within a packet.", "dB", (-10, 70))
    reference_snr_db: float = setting(35.0, "The same in the reference.", "dB", (-10, 70))
    offset_samples: int = setting(
        0, "By how much the surveillance channels trail the reference.", limits=(0, 1_000_000)
    )


def parse_sdr(values: Any, scenario_path: str) -> Sdr:
    """A scenario's `sdr`. Its folder of packets counts from the scenario's own."""
    sdr = Sdr.from_mapping(values, f"{scenario_path}: sdr")
    if not sdr.packets:
        return sdr
    return replace(sdr, packets=str(Path(scenario_path).parent / Path(sdr.packets).expanduser()))


def simulate_iq(
    site: Site,
    targets: Sequence[MovingTarget],
    duration_s: float,
    sdr: Sdr | None = None,
    seed: int = 0,
    receivers: Sequence[str] = (),
) -> Iterator[IqBlock]:
    """int16 blocks from time 0: the reference, then `receivers` (default: all the site's)."""
    sdr = sdr or Sdr()
    rng = np.random.default_rng([seed, 2015])
    devices = [site.receivers[site.link_of(name)] for name in receivers or site.receiver_names]
    air = _Air(site, devices, sdr, rng)
    noise = rng.standard_normal(2 * NOISE_SAMPLES, np.float32).view(np.complex64)
    levels_db = [sdr.reference_snr_db] + [sdr.snr_db] * len(devices)
    size, total = round(BLOCK_S * sdr.rate_hz), round(duration_s * sdr.rate_hz)
    lengths = np.array([len(one) for one in air.spectra])
    gap = (lengths.mean() - 2 * MARGIN) * (1 / sdr.duty - 1)
    signal = np.zeros((len(levels_db), size + lengths.max() + sdr.offset_samples), np.complex64)
    next_at = 0
    for first in range(0, total, size):
        sent = []
        while next_at < first + size:
            packet = int(rng.integers(len(lengths)))
            sent.append((next_at, packet))
            next_at += lengths[packet] - 2 * MARGIN + int(rng.exponential(gap))
        if sent:
            middles = np.array([at + lengths[packet] / 2 for at, packet in sent]) / sdr.rate_hz
            air.add(signal, [(at - first, packet) for at, packet in sent], middles, targets)
        count = min(size, total - first)
        samples = np.empty((count, len(signal), 2), np.int16)
        for channel, level_db in enumerate(levels_db):
            # Fresh noise for every sample would take most of the time.
            at = rng.integers(NOISE_SAMPLES - count)
            scale = PACKET_RMS * 10 ** (-level_db / 20) * np.exp(2j * np.pi * rng.random()) / 2**0.5
            heard = noise[at : at + count] * np.complex64(scale)
            heard += signal[channel, :count]
            values = np.rint(heard.view(np.float32)).clip(-32768, 32767).astype(np.int16)
            samples.view(np.uint32)[:, channel, 0] = values.view(np.uint32)
        signal[:, :-size] = signal[:, size:]
        signal[:, -size:] = 0
        stamp_ns = samples_to_ns(first, sdr.rate_hz)
        yield IqBlock(stamp_ns, first, sdr.rate_hz, air.carrier_hz, samples, simulated=True)


class _Air:
    """Each packet as each channel hears it. A target stands still for the length of a packet."""

    def __init__(
        self, site: Site, devices: list[Device], sdr: Sdr, rng: np.random.Generator
    ) -> None:
        self._sdr = sdr
        self._height_m = site.target.height_m
        self.carrier_hz = site.carrier_for(None)
        self._places = np.array(
            [
                (*one.position, self._height_m if one.height_m is None else one.height_m)
                for one in (site.transmitter, *devices)
            ]
        )
        packets = recorded_packets(Path(sdr.packets), rng) if sdr.packets else ofdm_packets(rng)
        self.spectra = [self._received(packet) for packet in packets]
        self._delayed = lru_cache(maxsize=1024)(self._delay)
        paths = [(np.zeros(1), np.ones(1))]
        for place in self._places[1:]:
            count = sdr.clutter_paths
            lengths = np.linalg.norm(place - self._places[0]) + np.r_[0, rng.uniform(1, 25, count)]
            gains = rng.standard_normal((count, 2)) @ [1, 1j]
            gains *= 10 ** (sdr.clutter_db / 20) / (np.linalg.norm(gains) or 1)
            gains = np.r_[np.exp(2j * np.pi * rng.random()), gains]
            paths.append((lengths / SPEED_OF_LIGHT * sdr.rate_hz, gains))
        self._static = [
            [self._filtered(packet, *path) for packet in range(len(packets))] for path in paths
        ]

    def add(
        self,
        signal: np.ndarray,
        sent: list[tuple[int, int]],
        time_s: np.ndarray,
        targets: Sequence[MovingTarget],
    ) -> None:
        """`sent` has each packet's place in `signal`, and which one it is."""
        echoes = [self._echoes(target, time_s) for target in targets]
        for channel, static in enumerate(self._static):
            shift = self._sdr.offset_samples if channel else 0
            for number, (at, packet) in enumerate(sent):
                part = signal[channel, at + shift : at + shift + len(static[packet])]
                part += static[packet]
                for grains, gains in echoes if channel else ():
                    place = channel - 1, number
                    part += gains[place] * self._delayed(packet, grains[place])

    def _echoes(self, target: MovingTarget, time_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The delay and the gain, shaped (receivers, times)."""
        points = part_positions(target.parts, target.route, time_s, self._height_m)
        legs = np.linalg.norm(points - self._places[:, None, None], axis=-1)
        lengths = legs[0] + legs[1:]
        shares = np.array([part.cross_section_m2 for part in target.parts])
        sizes = np.sqrt(shares / (shares.sum() or 1)) * 10 ** (self._sdr.echo_db / 20)
        gains = np.exp(-2j * np.pi * lengths * self.carrier_hz / SPEED_OF_LIGHT) @ sizes
        gains *= target.present(time_s)
        delays = lengths[..., 0] / SPEED_OF_LIGHT * self._sdr.rate_hz
        return np.rint(delays / DELAY_GRAIN).astype(int), gains.astype(np.complex64)

    def _received(self, packet: np.ndarray) -> np.ndarray:
        """The packet's spectrum after the radio's own filter, at the radio's rate."""
        ratio = self._sdr.rate_hz / WIFI_RATE_HZ
        margin = round(MARGIN / ratio)
        count = fft.next_fast_len(int(len(packet) * ratio) + 2 * MARGIN)
        wide = fft.fft(np.pad(packet, (margin, 0)), round(count / ratio))
        bins = np.rint(fft.fftfreq(count) * count).astype(int)
        edge = np.abs(bins) / min(count, len(wide))
        spectrum = (
            wide[bins % len(wide)] * np.sin(np.pi / 2 * np.clip(10 * (0.5 - edge), 0, 1)) ** 2
        )
        return (
            spectrum * PACKET_RMS * np.sqrt(count * len(packet) * ratio) / np.linalg.norm(spectrum)
        )

    def _delay(self, packet: int, grains: int) -> np.ndarray:
        return self._filtered(packet, np.array([grains * DELAY_GRAIN]), np.ones(1))

    def _filtered(self, packet: int, delays: np.ndarray, gains: np.ndarray) -> np.ndarray:
        spectrum = self.spectra[packet]
        response = np.exp(-2j * np.pi * fft.fftfreq(len(spectrum))[:, None] * delays) @ gains
        return np.asarray(fft.ifft(spectrum * response), np.complex64)
