"""The `fuse` job: CSI, radar and bearings through one tracker."""

import heapq
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, replace
from operator import itemgetter
from pathlib import Path
from typing import Any

from wifi_tracking.csi.settings import DopplerSettings
from wifi_tracking.errors import InputError
from wifi_tracking.formats.csi_source import CsiSource
from wifi_tracking.formats.results import results_folder, write_summary
from wifi_tracking.formats.ros import messages, radar_messages
from wifi_tracking.formats.ros.bag import bag_topics, find_bag, read_messages
from wifi_tracking.formats.ros.recorded_frames import recorded_bearings
from wifi_tracking.pipelines.csi_links import CsiLinks
from wifi_tracking.pipelines.target_bearings import TargetBearings
from wifi_tracking.pipelines.tracking_job import Measurement, TrackingJob
from wifi_tracking.plots.spectrogram import Spectrogram
from wifi_tracking.radar.processor import Radar
from wifi_tracking.radar.records import IqBlock
from wifi_tracking.radar.settings import RadarSettings
from wifi_tracking.records import DopplerSpectrum, to_ns
from wifi_tracking.tracking.frames import on_time

RESULTS = ("track.csv", "track.png", "summary.json")
BEARING_LAG_S = 2.0  # by when the tracker has passed a bearing's time

Timed = tuple[int, Measurement]


class Sensors:
    """Every sensor's measurements as one stream in time order."""

    def __init__(self, job: TrackingJob, doppler: DopplerSettings, radar: RadarSettings) -> None:
        self.job, self.site = job, job.site
        self.settings = {"doppler": asdict(doppler), "radar": asdict(radar)}
        self.bag: Path | None = None
        self.csi: tuple[CsiLinks, CsiSource] | None = None
        self._doppler, self._radar = doppler, radar
        self._streams: list[Iterator[Timed]] = []
        self._skips: list[Any] = []  # whatever has a `skipped`

    def add_csi(self, source: CsiSource) -> None:
        links = CsiLinks(self.job, self._doppler)
        self.csi = links, source
        self._skips += [source, links.extractor]
        self._add(links.spectra(source, source.turn_ns))

    def add_iq(self, blocks: Iterable[IqBlock]) -> None:
        radar = Radar(self.site, self._radar)
        self._skips.append(radar)
        self._add(one.spectrum for block in blocks for one in radar.push(self._seen(block)))

    def add_bag(self, path: Path, csi_topic: str | None, frame_id: str = "map") -> None:
        """Its raw signals; and its recorded spectra, for the receivers that have none."""
        if not (bag := find_bag(path)):
            raise InputError(f"{path} is no bag; give files with --csi and --radar")
        self.bag = bag
        types = {type_name for type_name, count in bag_topics(bag).values() if count}
        raw: list[str] = []
        if messages.CSI in types:
            self.add_csi(CsiSource([bag], self.site, topic=csi_topic))
            raw += self.site.receivers_of("csi")
        if radar_messages.IQ in types:
            self.add_iq(map(radar_messages.iq_block, read_messages(bag, radar_messages.IQ)))
            raw += self.site.receivers_of("radar")
        if types & {messages.ECHO_SPECTRUM, messages.DOPPLER_SPECTRUM}:
            for name in (one for one in self.site.receiver_names if one not in raw):
                self._add(_recorded_spectra(bag, types, name))
        if not self._streams:
            raise InputError(f"{bag} has no CSI, IQ or spectra; record csi, iq or doppler")
        if mac := self.job.settings.bearing_mac:
            self._streams.append(_recorded_target_bearings(bag, mac, frame_id))

    def __iter__(self) -> Iterator[Measurement]:
        return (one for _, one in heapq.merge(*self._streams, key=itemgetter(0)))

    @property
    def skipped(self) -> Counter[str]:
        return sum((one.skipped for one in self._skips), Counter())

    def _add(self, spectra: Iterable[DopplerSpectrum]) -> None:
        self._streams.append((on_time(one, self.site).stamp_ns, one) for one in spectra)

    def _seen(self, block: IqBlock) -> IqBlock:
        self.job.observation.add_span(block.stamp_ns, block.end_ns, block.simulated)
        return block


def from_zero(blocks: Iterable[IqBlock]) -> Iterator[IqBlock]:
    """A capture that begins together with files of CSI."""
    first_ns = None
    for block in blocks:
        first_ns = block.stamp_ns if first_ns is None else first_ns
        yield replace(block, stamp_ns=block.stamp_ns - first_ns)


def _recorded_spectra(bag: Path, types: set[str], receiver: str) -> Iterator[DopplerSpectrum]:
    """With their phases, if the bag has those of this receiver."""
    found = False
    if messages.ECHO_SPECTRUM in types:
        for message in read_messages(bag, messages.ECHO_SPECTRUM):
            if message.spectrum.receiver == receiver:
                found = True
                yield messages.echo_spectrum(message)
    if not found and messages.DOPPLER_SPECTRUM in types:
        recorded = read_messages(bag, messages.DOPPLER_SPECTRUM)
        yield from (messages.doppler_spectrum(one) for one in recorded if one.receiver == receiver)


def _recorded_target_bearings(bag: Path, mac: str, frame_id: str) -> Iterator[Timed]:
    for measurement in filter(None, map(TargetBearings(mac).of, recorded_bearings(bag, frame_id))):
        yield measurement.stamp_ns + to_ns(BEARING_LAG_S), measurement


def fuse_job(sensors: Sensors, folder: Path, force: bool, inputs: Sequence[str]) -> dict[str, Any]:
    job, names = sensors.job, sensors.site.receiver_names
    spectrogram = Spectrogram(names)
    with results_folder(folder, RESULTS, force, inputs) as staging:
        frames = job.run(sensors, lambda one: spectrogram.add(job.time_s(one.stamp_ns), one))
        job.write(staging, frames)
        if not any(job.measurements[name] for name in names):
            if sensors.csi:
                raise sensors.csi[0].refusal(sensors.skipped)
            raise InputError("no sensor filled a window; record for 2 s or more")
        links = sensors.csi[0].report(sensors.csi[1]) if sensors.csi else {}
        others = [name for name in names if name not in links.get("links", ())]
        summary = {
            **job.report(staging, spectrogram, sensors.bag, sensors.skipped, sensors.settings),
            **links,
            "inputs": list(inputs),
            "measurements": dict(job.measurements),
            "warnings": links.get("warnings", []) + job.observation.spectrum_warnings(others),
        }
        return write_summary(staging, "fuse", summary)
