"""The `radar` job: IQ in; a track, detections and pictures out."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any, Protocol

from wifi_tracking.errors import InputError
from wifi_tracking.formats.results import results_folder, write_summary
from wifi_tracking.formats.tables.detection_table import DetectionWriter
from wifi_tracking.formats.tables.track_table import TrackWriter
from wifi_tracking.pipelines.scoring import recorded_truth
from wifi_tracking.pipelines.track_report import report_tracks
from wifi_tracking.plots.radar import RadarPlots
from wifi_tracking.radar.processor import Radar
from wifi_tracking.radar.records import IqBlock, RangeDopplerMap
from wifi_tracking.radar.settings import RadarSettings
from wifi_tracking.records import SECOND_NS, TrackFrame
from wifi_tracking.site import Site
from wifi_tracking.tracking.choose import make_tracker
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
    """The stages that the nodes run, joined in one process."""

    def __init__(
        self,
        site: Site,
        radar: RadarSettings | None = None,
        tracker: TrackerSettings | None = None,
        causal: bool = False,
    ) -> None:
        self.site = site
        self.radar = Radar(site, radar)
        self._settings = tracker or TrackerSettings()
        self._causal = causal
        self.tracker = make_tracker(site, self._settings, smooth=not causal)
        self.first_ns = self.last_ns = self.samples = self.maps = 0
        self.simulated = False

    def run(
        self,
        blocks: Iterable[IqBlock],
        on_map: Callable[[RangeDopplerMap], None] = lambda _: None,
    ) -> Iterator[TrackFrame]:
        for block in blocks:
            if not self.samples:
                self.first_ns = block.stamp_ns
            self.last_ns = block.end_ns
            self.samples += len(block)
            self.simulated |= block.simulated
            for found in self.radar.push(block):
                self.maps += 1
                on_map(found)
                yield from self.tracker.push(found.spectrum)
        yield from self.tracker.finish()

    def summary(self) -> dict[str, Any]:
        radar = self.radar
        offsets = zip(radar.names, radar.delays, radar.frequency_offsets_hz, strict=True)
        return {
            "duration_s": (self.last_ns - self.first_ns) / SECOND_NS,
            "samples": self.samples,
            "lost_samples": radar.lost_samples,
            "windows": self.maps // len(radar.names),
            "links": {n: {"offset_samples": at, "offset_hz": hz} for n, at, hz in offsets},
            "skipped": dict(radar.skipped + self.tracker.skipped),
            "causal": self._causal,
            "seed": self._settings.seed,
            "settings": {"radar": asdict(radar.settings), "tracker": asdict(self._settings)},
            "site": asdict(self.site),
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
    radar = tracking.radar
    plots = RadarPlots(radar.names)
    with results_folder(folder, RESULTS, force) as staging:
        with (
            TrackWriter(staging / "track.csv") as table,
            (staging / "detections.csv").open("w", newline="", encoding="utf-8") as file,
        ):
            detections = DetectionWriter(file)

            def keep(found: RangeDopplerMap) -> None:
                time_s = (found.spectrum.stamp_ns - tracking.first_ns) / SECOND_NS
                detections.write(time_s, found)
                plots.add(time_s, found)

            for frame in tracking.run(progress(source), keep):
                table.write(frame, tracking.first_ns)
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
        if len(radar.names) == 1:
            warnings.append("one link cannot fix a position in the plane; add receivers")
        plots.save(staging, tracking.simulated)
        truth = recorded_truth(source.bag, tracking.first_ns)
        report = report_tracks(
            staging, tracking.site, truth, tracking.simulated, plots.doppler_time
        )
        more = {"detections": detections.rows, "inputs": list(inputs), "warnings": warnings}
        return write_summary(staging, "radar", {**report, **more, **summary})
