"""The `fuse` job: CSI, radar and bearings through one tracker."""

import heapq
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, replace
from operator import itemgetter
from pathlib import Path
from typing import Any

from wifi_tracking.csi.doppler import DopplerExtractor
from wifi_tracking.csi.settings import DopplerSettings
from wifi_tracking.errors import InputError
from wifi_tracking.formats.csi_source import CsiSource
from wifi_tracking.formats.results import results_folder, write_summary
from wifi_tracking.formats.ros import aoa_messages, messages, radar_messages
from wifi_tracking.formats.ros.bag import bag_topics, find_bag, read_messages
from wifi_tracking.formats.tables.track_table import TrackWriter
from wifi_tracking.pipelines.scoring import recorded_truth
from wifi_tracking.pipelines.sightings import Sightings
from wifi_tracking.pipelines.track_report import report_tracks
from wifi_tracking.plots.spectrogram import Spectrogram
from wifi_tracking.radar.processor import Radar
from wifi_tracking.radar.records import IqBlock
from wifi_tracking.radar.settings import RadarSettings
from wifi_tracking.records import SECOND_NS, CsiBlock, DopplerSpectrum, to_ns
from wifi_tracking.site import Site
from wifi_tracking.tracking.choose import make_tracker
from wifi_tracking.tracking.frames import on_time
from wifi_tracking.tracking.settings import TrackerSettings
from wifi_tracking.tracking.sighting import Sighting

RESULTS = ("track.csv", "track.png", "summary.json")
SIGHTING_LAG_S = 2.0  # by when the tracker has passed a bearing's time

Timed = tuple[int, DopplerSpectrum | Sighting]


class Sensors:
    """Every sensor's measurements as one stream in time order."""

    def __init__(self, site: Site, doppler: DopplerSettings, radar: RadarSettings) -> None:
        self.site = site
        self.settings = {"doppler": asdict(doppler), "radar": asdict(radar)}
        self.bag: Path | None = None
        self.first_ns: int | None = None
        self._doppler, self._radar = doppler, radar
        self._streams: list[Iterator[Timed]] = []
        self._skips: list[Any] = []  # whatever has a `skipped`

    def add_csi(self, source: CsiSource) -> None:
        extractor = DopplerExtractor(self.site, self._doppler)
        self._skips += [source, extractor]
        self._add(one for block in source for one in extractor.push(self._seen(block)))

    def add_iq(self, blocks: Iterable[IqBlock]) -> None:
        radar = Radar(self.site, self._radar)
        self._skips.append(radar)
        self._add(one.spectrum for block in blocks for one in radar.push(self._seen(block)))

    def add_bag(self, path: Path, csi_topic: str | None, bearing_mac: str) -> None:
        """Its raw signals; and its recorded spectra, for the receivers that have none."""
        if not (bag := find_bag(path)):
            raise InputError(f"{path} is no bag; give files with --csi and --radar")
        self.bag, types = bag, {type_name for type_name, _ in bag_topics(bag).values()}
        raw: list[str] = []
        if messages.CSI in types:
            self.add_csi(CsiSource([bag], self.site, topic=csi_topic))
            raw += self.site.receivers_of("csi")
        if radar_messages.IQ in types:
            self.add_iq(map(radar_messages.iq_block, read_messages(bag, radar_messages.IQ)))
            raw += self.site.receivers_of("radar")
        if messages.DOPPLER_SPECTRUM in types:
            for name in (one for one in self.site.receiver_names if one not in raw):
                self._add(_recorded_spectra(bag, name))
        if not self._streams:
            raise InputError(f"{bag} has no CSI, IQ or spectra; record csi, iq or doppler")
        if bearing_mac:
            self._streams.append(_recorded_sightings(bag, bearing_mac))

    def __iter__(self) -> Iterator[DopplerSpectrum | Sighting]:
        for stamp_ns, measurement in heapq.merge(*self._streams, key=itemgetter(0)):
            self.first_ns = stamp_ns if self.first_ns is None else self.first_ns
            yield measurement

    @property
    def skipped(self) -> Counter[str]:
        return sum((one.skipped for one in self._skips), Counter())

    def _add(self, spectra: Iterable[DopplerSpectrum]) -> None:
        self._streams.append((on_time(one, self.site).stamp_ns, one) for one in spectra)

    def _seen(self, block: Any) -> Any:
        stamp_ns = int(block.stamp_ns[0] if isinstance(block, CsiBlock) else block.stamp_ns)
        self.first_ns = stamp_ns if self.first_ns is None else min(self.first_ns, stamp_ns)
        return block


def from_zero(blocks: Iterable[IqBlock]) -> Iterator[IqBlock]:
    """A capture that begins together with files of CSI."""
    first_ns = None
    for block in blocks:
        first_ns = block.stamp_ns if first_ns is None else first_ns
        yield replace(block, stamp_ns=block.stamp_ns - first_ns)


def _recorded_spectra(bag: Path, receiver: str) -> Iterator[DopplerSpectrum]:
    recorded = read_messages(bag, messages.DOPPLER_SPECTRUM)
    return (messages.doppler_spectrum(one) for one in recorded if one.receiver == receiver)


def _recorded_sightings(bag: Path, mac: str) -> Iterator[Timed]:
    pick = Sightings(mac)
    for message in read_messages(bag, aoa_messages.BEARING_ARRAY):
        if sighting := pick.of(aoa_messages.bearing_estimate(message)):
            yield sighting.stamp_ns + to_ns(SIGHTING_LAG_S), sighting


def fuse_job(
    sensors: Sensors,
    settings: TrackerSettings,
    causal: bool,
    folder: Path,
    force: bool,
    inputs: Sequence[str],
) -> dict[str, Any]:
    site, counts, simulated = sensors.site, Counter[str](), False
    tracker, spectrogram = (
        make_tracker(site, settings, not causal),
        Spectrogram(site.receiver_names),
    )
    with results_folder(folder, RESULTS, force) as staging:
        with TrackWriter(staging / "track.csv") as table:
            for one in sensors:
                origin_ns = sensors.first_ns or 0
                if isinstance(one, Sighting):
                    counts["bearings"] += 1
                    tracker.push_sighting(one)
                    continue
                counts[one.receiver] += 1
                simulated |= one.simulated
                spectrogram.add((one.stamp_ns - origin_ns) / SECOND_NS, one)
                for frame in tracker.push(one):
                    table.write(frame, origin_ns)
            if not counts:
                raise InputError("no sensor filled a window; record for 2 s or more")
            for frame in tracker.finish():
                table.write(frame, origin_ns)
        truth = recorded_truth(sensors.bag, origin_ns)
        silent = [name for name in site.receiver_names if not counts[name]]
        summary = {
            **report_tracks(staging, site, truth, simulated, spectrogram),
            "inputs": list(inputs),
            "measurements": dict(counts),
            "skipped": dict(sensors.skipped + tracker.skipped),
            "warnings": [f"{name} gave no spectrum; check its recording" for name in silent],
            "causal": causal,
            "seed": settings.seed,
            "settings": {**sensors.settings, "tracker": asdict(settings)},
            "site": asdict(site),
        }
        return write_summary(staging, "fuse", summary)
