"""Harder cases from recorded walks: joined in mid-walk, reversed, chained, or two at once."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from wifi_tracking.formats.csi_source import CsiSource, interleave
from wifi_tracking.pipelines.experiments import walks
from wifi_tracking.pipelines.experiments.runs import spectra_of, tracks_of
from wifi_tracking.records import SECOND_NS, CsiBlock, DopplerSpectrum, to_ns
from wifi_tracking.site import Site

JOIN_S = 0.0025  # one packet's interval
TIMING_SLOPES = np.linspace(-2.5e-7, 2.5e-7, 801)  # delays, in seconds, that a radio may add


@dataclass(frozen=True, eq=False)
class Recording:
    site: Site
    links: tuple[CsiBlock, ...]  # each receiver's packets, from stamp 0
    people: tuple[np.ndarray, ...]  # each has rows of time, x and y

    @property
    def duration_s(self) -> float:
        return min(int(block.stamp_ns[-1]) for block in self.links) / SECOND_NS

    def spectra(self, magnitude_only: bool = False) -> list[DopplerSpectrum]:
        blocks = interleave(([block] for block in self.links), SECOND_NS // 5)
        return spectra_of(self.site, blocks, magnitude_only=magnitude_only)

    def since(self, start_s: float) -> "Recording":
        return self._retimed(1, -start_s, self.duration_s - start_s)

    def backwards(self) -> "Recording":
        return self._retimed(-1, self.duration_s, self.duration_s)

    def cheaper(self, antennas: int, every: int) -> "Recording":
        """With fewer antennas, and one packet in `every`."""
        links = (
            replace(one, csi=one.csi[:, :, :antennas], antennas=one.antennas[:antennas])[::every]
            for one in self.links
        )
        return replace(self, links=tuple(links))

    def _retimed(self, scale: int, shift_s: float, end_s: float) -> "Recording":
        """Each time t becomes scale * t + shift_s; what falls outside 0 to end_s is dropped."""
        links = []
        for block in self.links:
            block = replace(block, stamp_ns=scale * block.stamp_ns + to_ns(shift_s))[::scale]
            links.append(block[(block.stamp_ns >= 0) & (block.stamp_ns <= to_ns(end_s))])
        people = [(rows * [scale, 1, 1] + [shift_s, 0, 0])[::scale] for rows in self.people]
        people = [rows[(rows[:, 0] >= 0) & (rows[:, 0] <= end_s)] for rows in people]
        return Recording(self.site, tuple(links), tuple(people))


def read_walks(folder: Path, site: Site) -> dict[str, Recording]:
    """The WiTraj walks, with the truth in `derived_truth`; without that, it is derived here."""
    recordings = {}
    for name, logs in walks.recorded_walks(folder).items():
        blocks = list(CsiSource(logs, site, slice_ns=60 * SECOND_NS))
        links = tuple(
            CsiBlock.join([one for one in blocks if one.receiver == receiver])
            for receiver in site.receiver_names
        )
        if (path := folder / "derived_truth" / f"{name}.csv").is_file():
            truth = np.loadtxt(path, delimiter=",", skiprows=1)
        else:
            track = tracks_of(site, Recording(site, links, ()).spectra(), start_m=walks.START)
            truth = walks.timed_route(track, walks.intended_route(name))
        recordings[name] = Recording(site, links, (truth,))
    return recordings


def chained(recordings: Sequence[Recording]) -> Recording:
    """One long walk, since each ends where the next begins. The static channel steps at a join."""
    parts, clock_s = [], 0.0
    for one in recordings:
        parts.append(one._retimed(1, clock_s, clock_s + one.duration_s))
        clock_s += one.duration_s + JOIN_S
    links = (CsiBlock.join(list(same)) for same in zip(*(one.links for one in parts), strict=True))
    return Recording(parts[0].site, tuple(links), (np.vstack([one.people[0] for one in parts]),))


def together(first: Recording, second: Recording) -> Recording:
    """The first one's packets plus the second's moving channel. Neither body shades the other."""
    end_s = min(first.duration_s, second.duration_s)
    first, second = first._retimed(1, 0, end_s), second._retimed(1, 0, end_s)
    links = []
    for host, guest in zip(first.links, second.links, strict=True):
        static = (host.csi / _radio_factor(host, host.csi[0])).mean(axis=0)
        channel = guest.csi / _radio_factor(guest, static)
        moving = (channel - channel.mean(axis=0)).reshape(len(guest), -1)
        added = np.transpose([np.interp(host.stamp_ns, guest.stamp_ns, one) for one in moving.T])
        csi = host.csi + _radio_factor(host, static) * added.reshape(host.csi.shape)
        links.append(replace(host, csi=csi.astype(np.complex64)))
    return Recording(first.site, tuple(links), first.people + second.people)


def pairs_of(recordings: Sequence[Recording], count: int) -> list[Recording]:
    """Pairs that follow each other round, meet head on, or set off from one place."""
    pairs = []
    for n in range(count):
        one, other = (recordings[at % len(recordings)] for at in (n, n + 4 - n // len(recordings)))
        one, other = (
            (one, other.since(5)),
            (one.since(2), other.backwards().since(4)),
            (one.backwards().since(3), other.since(1)),
            (one, other.backwards()),
        )[n % 4]
        pairs.append(together(one, other))
    return pairs


def _radio_factor(block: CsiBlock, static: np.ndarray) -> np.ndarray:
    """The gain, phase and timing that the radio put on each packet, against `static`."""
    overlap = (block.csi * static.conj()).sum(axis=(2, 3))
    offset_hz = block.frequency_hz - block.frequency_hz.mean()
    ramps = np.exp(2j * np.pi * np.outer(TIMING_SLOPES, offset_hz)).astype(np.complex64)
    ramp = ramps[np.abs(overlap @ ramps.conj().T).argmax(axis=1)]
    gain = (overlap * ramp.conj()).sum(axis=1) / np.vdot(static, static).real
    return np.asarray(gain[:, None] * ramp)[..., None, None]
