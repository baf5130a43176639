"""The `radar` job: IQ in; detections, pictures and, given a site, a track out."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any, Protocol

from wifi_tracking.devices.live_iq import LiveIq
from wifi_tracking.errors import InputError
from wifi_tracking.formats.results import results_folder, write_summary
from wifi_tracking.formats.tables.detection_table import DetectionWriter
from wifi_tracking.pipelines.read_ahead import read_ahead
from wifi_tracking.pipelines.tracking_job import TrackingJob
from wifi_tracking.pipelines.verdict import NOBODY, WELL_SEEN
from wifi_tracking.plots.radar import RadarPlots
from wifi_tracking.radar.front_end import Stretch
from wifi_tracking.radar.processor import Radar
from wifi_tracking.radar.records import IqBlock, RangeDopplerMap
from wifi_tracking.radar.settings import RadarSettings
from wifi_tracking.records import SECOND_NS, DopplerSpectrum
from wifi_tracking.site import Site
from wifi_tracking.tracking.settings import TrackerSettings

RESULTS = (
    "track.csv",
    "track.png",
    "detections.csv",
    "range_doppler.png",
    "doppler_time.png",
    "summary.json",
)
PAPER_FILTER = "sir"  # the best of its Table 1
READ_AHEAD = 10  # blocks; two steps of a bag's, since the later stages work once in a step
CLEAR_DB = 20.0  # over the noise, which no false alarm reaches
FALSE_ALARM_MARGIN = 3.0  # times the detections that noise is expected to give


class IqSource(Protocol):
    @property
    def bag(self) -> Path | None: ...

    @property
    def warnings(self) -> list[str]: ...

    def __iter__(self) -> Iterator[IqBlock]: ...


def tracker_method(radar_method: str | None) -> str | None:
    """The tracker that goes with a `--method`."""
    return PAPER_FILTER if radar_method == "paper" else radar_method


class RadarTracking:
    """The stages that the nodes run, joined in one process. Without a site, nothing is tracked."""

    def __init__(
        self,
        site: Site | None,
        radar: RadarSettings | None = None,
        tracker: TrackerSettings | None = None,
        causal: bool = False,
    ) -> None:
        self.radar = Radar(site, radar)
        self.job = TrackingJob(site, tracker, causal) if site else None
        self.first_ns = self.last_ns = self.samples = self.maps = self.cells = 0
        self.simulated = False

    def spectra(
        self, blocks: Iterable[IqBlock], on_map: Callable[[RangeDopplerMap], None], ahead: bool
    ) -> Iterator[DopplerSpectrum]:
        """With `ahead`, a second thread reads and correlates the blocks, given a second core."""
        stretches: Iterable[list[Stretch]] = map(self._correlate, blocks)
        if ahead:
            stretches = read_ahead(stretches, READ_AHEAD)
        for some in stretches:
            if self.job:
                self.job.observation.add_span(self.first_ns, self.last_ns, self.simulated)
            for found in self.radar.map(some):
                self.maps += 1
                self.cells += found.power.size
                on_map(found)
                yield found.spectrum

    def _correlate(self, block: IqBlock) -> list[Stretch]:
        if not self.samples:
            self.first_ns = block.stamp_ns
        self.last_ns = block.end_ns
        self.samples += len(block)
        self.simulated |= block.simulated
        return self.radar.front_end.push(block)

    @property
    def seen_share(self) -> float:
        """The windows that gave maps, of those that the capture's time had room for."""
        settings, duration_s = self.radar.settings, (self.last_ns - self.first_ns) / SECOND_NS
        room = math.ceil((duration_s - settings.window_s) / settings.step_s - 1e-6)
        return min(self.maps / (len(self.radar.names) or 1) / max(room, 1), 1.0)

    def summary(self) -> dict[str, Any]:
        radar = self.radar
        offsets = zip(radar.names, radar.delays, radar.frequency_offsets_hz, strict=True)
        return {
            "duration_s": (self.last_ns - self.first_ns) / SECOND_NS,
            "samples": self.samples,
            "lost_samples": radar.lost_samples,
            "windows": self.maps // (len(radar.names) or 1),
            "seen_share": round(self.seen_share, 4),
            "packet_groups": [asdict(one) for one in radar.packet_groups],
            "links": {n: {"offset_samples": at, "offset_hz": hz} for n, at, hz in offsets},
        }


def radar_job(
    source: IqSource,
    tracking: RadarTracking,
    folder: Path,
    force: bool = False,
    progress: Callable[[Iterable[IqBlock]], Iterable[IqBlock]] = iter,
    inputs: Iterable[str] = (),
) -> dict[str, Any]:
    """Write the results, and return the summary."""
    radar, job = tracking.radar, tracking.job
    plots = RadarPlots(radar.names)
    with results_folder(folder, RESULTS, force) as staging:
        with (staging / "detections.csv").open("w", newline="", encoding="utf-8") as file:
            detections = DetectionWriter(file)

            def keep(found: RangeDopplerMap) -> None:
                time_s = (found.spectrum.stamp_ns - tracking.first_ns) / SECOND_NS
                detections.write(time_s, found)
                plots.add(time_s, found)

            spectra = tracking.spectra(progress(source), keep, not isinstance(source, LiveIq))
            if job:
                job.write(staging, job.run(spectra))
            else:
                deque(spectra, maxlen=0)
        summary = tracking.summary()
        if fault := radar.fault():
            raise InputError(fault)
        if not tracking.maps:
            reasons = "".join(f", {count} {what}" for what, count in radar.skipped.items())
            raise InputError(
                f"no window could be filled from {summary['duration_s']:.3g} s{reasons}; check the "
                "reference, and record 1 s or more without a gap while the access point is busy"
            )
        warnings = [*source.warnings, *radar.warnings()]
        plots.save(staging, tracking.simulated)
        counted = f"{detections.rows} detection{'s' * (detections.rows != 1)}"
        headline, detail = _without_track(tracking, detections.rows, plots.best_snr_db)
        settings = {"radar": asdict(radar.settings)}
        if job:
            if len(radar.names) == 1:
                warnings.append("one link cannot fix a position in the plane; add receivers")
            spectrogram = plots.doppler_time
            report = job.report(staging, spectrogram, source.bag, radar.skipped, settings, headline)
        else:
            report = {"simulated": tracking.simulated, "result": headline, "settings": settings}
            report["skipped"] = dict(radar.skipped)
        result = f"{report['result']}, {counted}{'' if report.get('tracks') else detail}"
        report["result"] = "; ".join([result, *_reservations(tracking)])
        more = {"detections": detections.rows, "inputs": list(inputs), "warnings": warnings}
        return write_summary(staging, "radar", {**report, **more, **summary})


def _without_track(tracking: RadarTracking, count: int, snr_db: float) -> tuple[str, str]:
    """The verdict if there is no track, and what to add to the count of detections.

    "Nobody moved" is said only of time that was seen well and gave no echo.
    """
    by_chance = tracking.cells * tracking.radar.settings.false_alarm_rate
    if count > FALSE_ALARM_MARGIN * (by_chance + 1) or snr_db > CLEAR_DB:
        headline = "no track, though something moved" if tracking.job else "something moved"
        hint = "" if tracking.job else "; tracks need a --site"
        return headline, f" up to {snr_db:.0f} dB over the noise{hint}"
    sure = tracking.seen_share >= WELL_SEEN and not tracking.radar.warnings()
    return NOBODY if sure else "no motion found", " (as noise may give)" * bool(count)


def _reservations(tracking: RadarTracking) -> Iterator[str]:
    """What the closing line says of time, channels and packets that went unused."""
    radar = tracking.radar
    if tracking.seen_share < WELL_SEEN:
        why = max(radar.skipped, key=radar.skipped.__getitem__, default="late start")
        yield f"only {tracking.seen_share:.0%} of the time could be seen ({why})"
    if blind := [name for name, at in zip(radar.names, radar.delays, strict=True) if at is None]:
        yield f"{', '.join(blind)} heard no direct signal"
    if len(groups := radar.packet_groups) > 1:
        shares = (f"{one.airtime_share:.0%}{' (used)' * bool(one.windows)}" for one in groups)
        yield f"airtime of the packet groups: {', '.join(shares)}"
