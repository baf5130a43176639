"""What `track`, `radar` and `fuse` share: measurements in; `track.csv` and its picture out."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict
from itertools import islice
from pathlib import Path
from typing import Any

from wifi_tracking.errors import InputError
from wifi_tracking.formats.tables.track_table import TrackWriter
from wifi_tracking.pipelines.robot_poses import RobotPoses
from wifi_tracking.pipelines.scoring import recorded_truth
from wifi_tracking.pipelines.track_report import report_tracks
from wifi_tracking.pipelines.verdict import Observation
from wifi_tracking.plots.spectrogram import Spectrogram
from wifi_tracking.records import SECOND_NS, DopplerSpectrum, TrackFrame, to_ns
from wifi_tracking.run_log import warn
from wifi_tracking.site import Site
from wifi_tracking.tracking.choose import make_tracker
from wifi_tracking.tracking.models.bearing import BearingMeasurement
from wifi_tracking.tracking.settings import TrackerSettings

Measurement = DopplerSpectrum | BearingMeasurement


class TrackingJob:
    """One tracker, fed by any sensors. They tell `observation` when their samples came."""

    def __init__(
        self,
        site: Site,
        settings: TrackerSettings | None,
        causal: bool,
        robot: RobotPoses | None = None,
    ) -> None:
        if robot:
            robot.check_site(site)
        elif riders := [one.name for one in site.receivers if one.on_robot]:
            raise InputError(
                f"the site's {riders[0]} rides on the robot, so give the robot's poses with "
                "--robot-poses"
            )
        self.robot = robot
        self.site = site
        self.settings = settings or TrackerSettings()
        self.causal = causal
        self.observation = Observation(site.target, site.transmitter.mac, site.carrier_hz)
        self.measurements: Counter[str] = Counter()  # by receiver, and "bearings"
        self.most_at_once = 0  # targets
        # Where nobody waits for them, each stage is faster on many measurements in a row.
        self.batch = 1
        self._tracker = make_tracker(site, self.settings, smooth=not causal)

    def run(
        self,
        measurements: Iterable[Measurement],
        on_spectrum: Callable[[DopplerSpectrum], None] = lambda _: None,
    ) -> Iterator[TrackFrame]:
        remaining = iter(measurements)
        while batch := list(islice(remaining, self.batch)):
            for one in batch:
                if isinstance(one, BearingMeasurement):
                    self.measurements["bearings"] += 1
                else:
                    on_spectrum(self.counted(one))
            yield from [frame for one in batch for frame in self._track(one)]
        yield from self._tracker.finish()

    def counted(self, spectrum: DopplerSpectrum) -> DopplerSpectrum:
        self.measurements[spectrum.receiver] += 1
        self.observation.add_spectrum(spectrum)
        return spectrum

    def _track(self, one: Measurement) -> list[TrackFrame]:
        if isinstance(one, BearingMeasurement):
            self._tracker.push_bearing(one)
            return []
        if self.robot:
            end_ns = one.stamp_ns + to_ns(one.window_s / 2)
            for pose in self.robot.until(end_ns, self.observation.first_ns):
                self._tracker.push_robot_pose(*pose)
        return self._tracker.push(one)

    def time_s(self, stamp_ns: int) -> float:
        """As in the results: from the first sample."""
        return (stamp_ns - self.observation.first_ns) / SECOND_NS

    def write(self, folder: Path, frames: Iterable[TrackFrame]) -> None:
        with TrackWriter(folder / "track.csv") as table:
            for frame in frames:
                self.most_at_once = max(self.most_at_once, len(frame.states))
                table.write(frame, self.observation.first_ns)

    def report(
        self,
        folder: Path,
        spectrogram: Spectrogram,
        bag: Path | None,
        skipped: Counter[str],
        settings: dict[str, Any],
        no_track: str | None = None,
    ) -> dict[str, Any]:
        """Draw `track.png`, and return the summary's common part.

        `skipped` and `settings` are the sensors'. `no_track` replaces the usual verdict on a
        recording without tracks, for a sensor that knows better.
        """
        seen = self.observation
        for text in (
            self.robot.warnings(seen.first_ns, seen.last_ns, self.site) if self.robot else ()
        ):
            warn(text)
        truth, verdict = recorded_truth(bag, seen.first_ns), no_track or seen.verdict(spectra=True)
        if self.robot:
            verdict = verdict.replace("something moved", "the robot or something else moved")
        return {
            **report_tracks(folder, self.site, truth, seen.simulated, spectrogram, verdict),
            "duration_s": seen.duration_s,
            "seen_share": seen.seen_share(spectra=True),
            "skipped": dict(skipped + self._tracker.skipped),
            "robot_poses": str(self.robot.path) if self.robot else None,
            "causal": self.causal,
            "seed": self.settings.seed,
            "settings": {**settings, "tracker": asdict(self.settings)},
            "site": asdict(self.site),
        }
