"""What a coherent SDR hears: the direct signal, clutter, echoes and noise."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy import fft

from wifi_tracking.geometry import SPEED_OF_LIGHT
from wifi_tracking.radar.records import IqBlock, samples_to_ns
from wifi_tracking.sim.body import part_positions
from wifi_tracking.sim.radar.impairments import ChannelGains
from wifi_tracking.sim.radar.packets import WIFI_RATE_HZ, ofdm_packets, recorded_packets
from wifi_tracking.sim.radar.settings import Sdr
from wifi_tracking.sim.radar.traffic import Sent, Traffic
from wifi_tracking.sim.targets import MovingTarget
from wifi_tracking.site import Device, Site

BLOCK_S = 0.02
PACKET_RMS = 3000.0  # of the direct signal, in int16 steps
MARGIN = 32  # samples around a packet, for the ringing of filters and delays
DELAY_GRAIN = 1 / 16  # samples; an echo's carrier phase is exact
NOISE_SAMPLES = 1 << 21
ANTENNA_SPACING_M = 0.06  # half a wavelength at 2.4 GHz
CACHED_SAMPLES = 1 << 24  # of filtered packets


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
    others = np.random.default_rng([seed, 80211])  # so that they leave the rest of a scene as it is
    air = _Air(site, devices, sdr, rng, others)
    noise = rng.standard_normal(2 * NOISE_SAMPLES, np.float32).view(np.complex64)
    levels_db = [sdr.reference_snr_db] + [sdr.snr_db] * len(devices)
    size, total = round(BLOCK_S * sdr.rate_hz), round(duration_s * sdr.rate_hz)
    lengths = np.array([len(one) for one in air.spectra])
    traffic = Traffic(sdr, lengths - 2 * MARGIN, rng, others)
    signal = np.zeros((len(levels_db), size + lengths.max() + sdr.offset_samples), np.complex64)
    for first in range(0, total, size):
        if sent := traffic.until(first + size):
            air.add(signal, first, sent, targets)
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
        self,
        site: Site,
        devices: list[Device],
        sdr: Sdr,
        rng: np.random.Generator,
        others: np.random.Generator,
    ) -> None:
        self._sdr = sdr
        self._height_m = site.target.height_m
        self.carrier_hz = site.carrier_for(None)
        places = np.array(
            [
                (*one.position, self._height_m if one.height_m is None else one.height_m)
                for one in (site.transmitter, *devices)
            ]
        )
        self._receivers = places[1:]
        antennas = [places[0] + (ANTENNA_SPACING_M * one, 0, 0) for one in range(sdr.antennas)]
        stations = [(x, y, self._height_m) for x, y in np.reshape(sdr.stations_m, (-1, 2))]
        # The last sender is the further antenna that a beacon also leaves by.
        self._senders = np.array([*antennas, *stations, places[0] - (ANTENNA_SPACING_M, 0, 0)])
        levels_db = [0] * len(antennas) + [sdr.station_db] * len(stations) + [sdr.beacon_db]
        self._levels = 10 ** (np.array(levels_db) / 20)
        packets = recorded_packets(Path(sdr.packets), rng) if sdr.packets else ofdm_packets(rng)
        self.spectra = [self._received(packet) for packet in packets]
        kept = CACHED_SAMPLES * len(packets) // sum(map(len, self.spectra))
        self._delayed = lru_cache(maxsize=min(kept, 1024))(self._delay)
        self._static = lru_cache(maxsize=kept)(self._through_room)
        self._paths = [
            [(np.zeros(1), np.ones(1))]
            + [self._room(place, to, others if sender else rng) for to in self._receivers]
            for sender, place in enumerate(self._senders)
        ]
        impaired = sdr.gain_step_db or sdr.phase_noise_rad
        self._gains = ChannelGains(sdr, len(devices), others) if impaired else None

    def add(
        self, signal: np.ndarray, first: int, sent: list[Sent], targets: Sequence[MovingTarget]
    ) -> None:
        """Add packets to `signal`, shaped (channels, samples), which begins at sample `first`."""
        sdr = self._sdr
        time_s = (
            np.array([one.at + len(self.spectra[one.packet]) / 2 for one in sent]) / sdr.rate_hz
        )
        echoes = [self._echoes(target, time_s) for target in targets]
        for number, (at, packet, sender, beacon) in enumerate(sent):
            own = self._gains.at(time_s[number]) if self._gains else np.ones(len(signal) - 1)
            for channel, row in enumerate(signal):
                start = at - first + (sdr.offset_samples if channel else 0)
                part = row[start : start + len(self.spectra[packet])]
                for source in (sender, -1) if beacon and channel else (sender,):
                    level = np.complex64(
                        self._levels[source] * (own[channel - 1] if channel else 1)
                    )
                    static = self._static(source, channel, packet)
                    part += static if level == 1 else level * static
                    for grains, gains in echoes if channel else ():
                        place = source, channel - 1, number
                        part += level * gains[place] * self._delayed(packet, grains[place])

    def _room(
        self, sender: np.ndarray, receiver: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """The delays in samples and the gains of the direct path and the clutter."""
        sdr = self._sdr
        excess_m = np.r_[0, rng.uniform(1, 25, sdr.clutter_paths)]
        gains = rng.standard_normal((sdr.clutter_paths, 2)) @ [1, 1j]
        gains *= 10 ** (sdr.clutter_db / 20) / (np.linalg.norm(gains) or 1)
        delays = (np.linalg.norm(receiver - sender) + excess_m) / SPEED_OF_LIGHT * sdr.rate_hz
        return delays, np.r_[np.exp(2j * np.pi * rng.random()), gains]

    def _through_room(self, sender: int, channel: int, packet: int) -> np.ndarray:
        return self._filtered(packet, *self._paths[sender][channel])

    def _echoes(self, target: MovingTarget, time_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The delay and the gain, shaped (senders, receivers, times)."""
        points = part_positions(target.parts, target.route, time_s, self._height_m)
        out, back = (
            np.linalg.norm(points - places[:, None, None], axis=-1)
            for places in (self._senders, self._receivers)
        )
        shares = np.array([part.cross_section_m2 for part in target.parts])
        sizes = np.sqrt(shares / (shares.sum() or 1)) * 10 ** (self._sdr.echo_db / 20)
        turn = -2j * np.pi * self.carrier_hz / SPEED_OF_LIGHT
        gains = (np.exp(turn * out)[:, None] * np.exp(turn * back)) @ sizes
        gains *= target.present(time_s)
        delays = (out[:, None, :, 0] + back[..., 0]) / SPEED_OF_LIGHT * self._sdr.rate_hz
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
