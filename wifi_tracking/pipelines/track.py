"""The `track` job: CSI in, a track out."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

from wifi_tracking.csi.doppler import doppler_axis
from wifi_tracking.csi.settings import DopplerSettings
from wifi_tracking.formats.csi_source import CsiSource
from wifi_tracking.formats.results import results_folder, write_summary
from wifi_tracking.formats.spectra_file import SpectraWriter
from wifi_tracking.pipelines.csi_links import CsiLinks
from wifi_tracking.pipelines.robot_poses import RobotPoses
from wifi_tracking.pipelines.tracking_job import TrackingJob
from wifi_tracking.plots.spectrogram import Spectrogram
from wifi_tracking.records import CsiBlock, DopplerSpectrum, TrackFrame
from wifi_tracking.site import Site
from wifi_tracking.tracking.likelihoods.peak import peak_psi
from wifi_tracking.tracking.settings import TrackerSettings

RESULTS = ("track.csv", "track.png", "doppler.npz", "summary.json")


def spectrum_method(asked: str | None, tracker: TrackerSettings) -> str | None:
    """The `doppler` method to use, or None for that of the settings file."""
    # The paper's spectrum has room for one target only.
    return "default" if tracker.uses_phd else asked


class CsiTracking:
    """The stages that the nodes run, joined in one process."""

    def __init__(
        self,
        site: Site,
        doppler: DopplerSettings | None = None,
        tracker: TrackerSettings | None = None,
        causal: bool = False,
        robot: RobotPoses | None = None,
    ) -> None:
        self.doppler = doppler or DopplerSettings()
        self.job = TrackingJob(site, tracker, causal, robot)
        self.links = CsiLinks(self.job, self.doppler)

    def run(
        self,
        blocks: Iterable[CsiBlock],
        on_spectrum: Callable[[DopplerSpectrum], None] = lambda _: None,
        turn_ns: int = 0,
    ) -> Iterator[TrackFrame]:
        return self.job.run(self.links.spectra(blocks, turn_ns), on_spectrum)


def track_job(
    source: CsiSource,
    tracking: CsiTracking,
    folder: Path,
    force: bool = False,
    progress: Callable[[Iterable[CsiBlock]], Iterable[CsiBlock]] = iter,
) -> dict[str, Any]:
    """Write the results, and return the summary."""
    job, site = tracking.job, tracking.job.site
    spectrogram = Spectrogram(site.receivers_of("csi"))
    with results_folder(folder, RESULTS, force, source.paths) as staging:
        with SpectraWriter(staging / "doppler.npz", site.receiver_names) as spectra:

            def keep(spectrum: DopplerSpectrum) -> None:
                time_s = job.time_s(spectrum.stamp_ns)
                axis_hz = doppler_axis(site.target, spectrum.carrier_hz)
                spectra.write(time_s, spectrum, axis_hz, peak_psi(spectrum, site.target))
                spectrogram.add(time_s, spectrum)

            job.write(staging, tracking.run(progress(source), keep, source.turn_ns))
        skipped = source.skipped + tracking.links.extractor.skipped
        if not job.measurements:
            raise tracking.links.refusal(skipped)
        settings = {"doppler": asdict(tracking.doppler)}
        report = job.report(staging, spectrogram, source.bag, skipped, settings)
        links = tracking.links.report(source)
        return write_summary(staging, "track", {**report, "inputs": source.paths, **links})
