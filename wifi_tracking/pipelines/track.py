"""The `track` job: CSI in, a track out."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

from wifi_tracking.csi.doppler import DopplerExtractor, doppler_axis
from wifi_tracking.csi.settings import DopplerSettings
from wifi_tracking.errors import InputError
from wifi_tracking.formats.csi_source import SLICE_NS, CsiSource
from wifi_tracking.formats.results import results_folder, write_summary
from wifi_tracking.formats.spectra_file import SpectraWriter
from wifi_tracking.formats.tables.track_table import TrackWriter
from wifi_tracking.geometry import SPEED_OF_LIGHT
from wifi_tracking.pipelines.scoring import recorded_truth
from wifi_tracking.pipelines.track_report import report_tracks
from wifi_tracking.plots.spectrogram import Spectrogram
from wifi_tracking.records import SECOND_NS, CsiBlock, DopplerSpectrum, TrackFrame
from wifi_tracking.site import Site
from wifi_tracking.tracking.choose import make_tracker
from wifi_tracking.tracking.psi import peak_psi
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
    ) -> None:
        self.site = site
        self._doppler_settings = doppler or DopplerSettings()
        self._tracker_settings = tracker or TrackerSettings()
        self._causal = causal
        self._extractor = DopplerExtractor(site, self._doppler_settings)
        self._tracker = make_tracker(site, self._tracker_settings, smooth=not causal)
        self.first_ns = self.last_ns = 0
        self.simulated = False
        self.packets: Counter[str] = Counter()
        self.spectra: Counter[str] = Counter()
        self._signed: Counter[str] = Counter()
        self._fastest_mps: dict[str, float] = {}

    def run(
        self,
        blocks: Iterable[CsiBlock],
        on_spectrum: Callable[[DopplerSpectrum], None] = lambda _: None,
    ) -> Iterator[TrackFrame]:
        for block in blocks:
            if not self.packets:
                self.first_ns = self.last_ns = int(block.stamp_ns[0])
            self.last_ns = max(self.last_ns, int(block.stamp_ns[-1]))
            self.simulated |= block.simulated
            self.packets[block.receiver] += len(block)
            for spectrum in self._extractor.push(block):
                self._count(spectrum)
                on_spectrum(spectrum)
                yield from self._tracker.push(spectrum)
        yield from self._tracker.finish()

    @property
    def slice_ns(self) -> int:
        """How much of each link to read at a time."""
        if self._causal:  # as the nodes get it, so that the results agree when a link drops out
            return SLICE_NS
        settings = self._tracker_settings
        return int(min(2, settings.patience_steps / 2) * settings.step_ns(self.site.target))

    @property
    def duration_s(self) -> float:
        return (self.last_ns - self.first_ns) / SECOND_NS

    @property
    def skipped(self) -> Counter[str]:
        return self._extractor.skipped + self._tracker.skipped

    def summary(self) -> dict[str, Any]:
        links = {
            name: {
                "packets": self.packets[name],
                "spectra": self.spectra[name],
                "signed_spectra": self._signed[name],
            }
            for name in self.site.receivers_of("csi")
        }
        return {
            "duration_s": self.duration_s,
            "links": links,
            "warnings": self._warnings(),
            "causal": self._causal,
            "seed": self._tracker_settings.seed,
            "settings": {
                "doppler": asdict(self._doppler_settings),
                "tracker": asdict(self._tracker_settings),
            },
            "site": asdict(self.site),
        }

    def _count(self, spectrum: DopplerSpectrum) -> None:
        name = spectrum.receiver
        self.spectra[name] += 1
        self._signed[name] += spectrum.signed
        reach = float(spectrum.doppler_hz[-1]) * SPEED_OF_LIGHT / spectrum.carrier_hz / 2
        self._fastest_mps[name] = max(reach, self._fastest_mps.get(name, 0))

    def _warnings(self) -> list[str]:
        warnings = [
            f"{name} gave no spectrum; check its file and its packet rate"
            for name in self.site.receivers_of("csi")
            if not self.spectra[name]
        ]
        warnings += [
            f"the packet rate of {name} follows only up to {reach:.2f} m/s; send packets faster"
            for name, reach in self._fastest_mps.items()
            if reach < self.site.target.speed_mps
        ]
        return warnings


def track_job(
    source: CsiSource,
    tracking: CsiTracking,
    folder: Path,
    force: bool = False,
    progress: Callable[[Iterable[CsiBlock]], Iterable[CsiBlock]] = iter,
) -> dict[str, Any]:
    """Write the results, and return the summary."""
    site = tracking.site
    spectrogram = Spectrogram(site.receivers_of("csi"))
    with results_folder(folder, RESULTS, force) as staging:
        with (
            TrackWriter(staging / "track.csv") as table,
            SpectraWriter(staging / "doppler.npz", site.receiver_names) as spectra,
        ):

            def keep(spectrum: DopplerSpectrum) -> None:
                time_s = (spectrum.stamp_ns - tracking.first_ns) / SECOND_NS
                axis_hz = doppler_axis(site.target, spectrum.carrier_hz)
                spectra.write(time_s, spectrum, axis_hz, peak_psi(spectrum, site.target))
                spectrogram.add(time_s, spectrum)

            for frame in tracking.run(progress(source), keep):
                table.write(frame, tracking.first_ns)
        skipped = source.skipped + tracking.skipped
        if not tracking.spectra:
            reasons = "".join(f", {count} {what}" for what, count in skipped.items())
            raise InputError(
                f"no window could be filled from {tracking.packets.total()} packets in "
                f"{tracking.duration_s:.3g} s{reasons}; check the stamps, and record for 2 s "
                "or more at 100 packets/s or more"
            )
        truth = recorded_truth(source.bag, tracking.first_ns)
        report = report_tracks(staging, site, truth, tracking.simulated, spectrogram)
        inputs = {"inputs": source.paths, "skipped": dict(skipped)}
        return write_summary(staging, "track", {**report, **inputs, **tracking.summary()})
