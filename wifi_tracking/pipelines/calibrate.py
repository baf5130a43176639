"""The `calibrate` job: a walk in; a site that knows its links' angle and delay response out."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from wifi_tracking.csi.settings import DopplerSettings
from wifi_tracking.errors import InputError
from wifi_tracking.formats.csi_source import CsiSource
from wifi_tracking.formats.results import results_folder, write_summary
from wifi_tracking.formats.ros.bag import find_bag
from wifi_tracking.formats.ros.recorded_frames import read_robot_poses
from wifi_tracking.formats.site_file import write_site
from wifi_tracking.formats.tables.table import write_table
from wifi_tracking.formats.tables.track_table import read_positions
from wifi_tracking.pipelines.csi_links import CsiLinks
from wifi_tracking.pipelines.scoring import recorded_truth
from wifi_tracking.pipelines.tracking_job import TrackingJob
from wifi_tracking.plots.calibration import plot_calibration
from wifi_tracking.records import SECOND_NS, CsiBlock
from wifi_tracking.site import Site
from wifi_tracking.tracking.calibration import LinkQuality, calibrate, link_quality
from wifi_tracking.tracking.settings import TrackerSettings

RESULTS = ("site.yaml", "calibration.csv", "calibration.png", "summary.json")
COLUMNS = ("receiver", "pair", "bearing_deg", "excess_m", "weight", "coherence", "phase_rad")
FEWEST_STEPS = 30
SURE_M = 0.6  # of the walk's own track, for a step to be learnt from
# Recorded walks give about 0.6 with the right truth, 0.44 if it is 0.5 s late, and 0.17 at 2 s.
LEAST_DOPPLER_FIT, GOOD_DOPPLER_FIT = 0.3, 0.45
LEAST_COHERENCE = 0.35  # recorded antenna pairs give 0.6 to 0.85

Progress = Callable[[Iterable[CsiBlock]], Iterable[CsiBlock]]


def calibrate_job(
    source: CsiSource,
    site: Site,
    doppler: DopplerSettings,
    tracker: TrackerSettings,
    folder: Path,
    truth: Path | None = None,
    time_offset_s: float = 0.0,
    extend: bool = False,
    force: bool = False,
    progress: Progress = iter,
) -> dict[str, Any]:
    """Write the results, and return the summary. `extend` keeps what the site has learnt so far."""
    if site.target.kind != "passive" or "paper" in (doppler.method, tracker.method):
        raise InputError("only the default method on a passive target uses angle and delay")
    if not extend:
        site = replace(site, receivers=tuple(replace(r, calibration=None) for r in site.receivers))
    with results_folder(folder, RESULTS, force, source.paths) as staging:
        skipped: Counter[str] = Counter()
        first_ns = next((int(block.stamp_ns[0]) for block in source), 0)
        if truth:
            path = _true_path(truth, first_ns, skipped) + [time_offset_s, 0, 0]
        else:
            path = _own_path(site, doppler, tracker, source, progress)
        job = TrackingJob(site, tracker, causal=True)
        links = CsiLinks(job, doppler)
        spectra = map(job.counted, links.spectra(progress(source), source.turn_ns))
        fit = calibrate(site, spectra, path, tracker, first_ns)
        skipped += source.skipped + links.extractor.skipped
        if not job.measurements:
            raise links.refusal(skipped)
        warnings = _check(fit.steps, fit.doppler_fit, path, truth, job.observation.duration_s)
        learnt = fit.response.calibrated_site()
        qualities = link_quality(learnt, fit.response)
        write_site(staging / "site.yaml", learnt)
        _write_curves(staging / "calibration.csv", learnt)
        simulated = job.observation.simulated
        plot_calibration(staging / "calibration.png", learnt, fit.response, path, simulated)
        report = links.report(source)
        for name, quality in qualities.items():
            report["links"][name] |= asdict(quality)
        seen = ", ".join(f"{name} {one.covered_share:.0%}" for name, one in qualities.items())
        walked_s = fit.steps * tracker.step_ns(site.target) / SECOND_NS
        summary = {
            **report,
            "result": f"calibrated from {walked_s:.0f} s of walking; share of the area at "
            f"bearings that were seen: {seen}",
            "simulated": simulated,
            "teacher": str(truth) if truth else "the walk's own smoothed track",
            "doppler_fit": fit.doppler_fit,
            "warnings": report["warnings"] + warnings + _link_warnings(qualities),
            "inputs": source.paths,
            "skipped": dict(skipped),
            "seed": tracker.seed,
            "settings": {"doppler": asdict(doppler), "tracker": asdict(tracker)},
        }
        return write_summary(staging, "calibrate", summary)


def _true_path(truth: Path, first_ns: int, skipped: Counter[str]) -> np.ndarray:
    """Rows of time from the first sample, x and y."""
    bag = find_bag(truth)
    table = recorded_truth(bag, first_ns) if bag else read_positions(truth, skipped)
    if table is None:
        poses = read_robot_poses(truth)
        return np.column_stack([(poses.stamp_ns - first_ns) / SECOND_NS, poses.position_m[:, :2]])
    if not len(table):
        raise InputError(f"{truth} holds no position")
    table = np.sort(table, order="time_s")
    if np.count_nonzero(np.diff(table["track_id"])) >= len(np.unique(table["track_id"])):
        raise InputError(f"{truth} has several targets at once; calibrate with one walking alone")
    path = np.column_stack([table["time_s"], table["x_m"], table["y_m"]])
    # A table on the recording's own clock lies nearer to its first stamp than to zero.
    on_clock = abs(path[0, 0] - first_ns / SECOND_NS) < abs(path[0, 0])
    return path - [on_clock * first_ns / SECOND_NS, 0, 0]


def _own_path(
    site: Site,
    doppler: DopplerSettings,
    tracker: TrackerSettings,
    source: CsiSource,
    progress: Progress,
) -> np.ndarray:
    """The smoothed track, wherever one person walks alone at a place that is known."""
    job = TrackingJob(site, tracker, causal=False)
    rows = [
        (job.time_s(frame.stamp_ns), *frame.states[0].mean[:2])
        for frame in job.run(CsiLinks(job, doppler).spectra(progress(source), source.turn_ns))
        if len(frame.states) == 1 and frame.states[0].covariance[:2, :2].trace() < SURE_M**2
    ]
    return np.reshape(rows, (-1, 3))


def _check(
    steps: int, doppler_fit: float, path: np.ndarray, truth: Path | None, duration_s: float
) -> list[str]:
    if not truth:
        if steps < FEWEST_STEPS:
            raise InputError(
                "the recording has too little of one person walking alone at a place that Doppler "
                "fixes; walk for longer, give --start, use three links, or give --truth"
            )
        return []
    if steps < FEWEST_STEPS:
        raise InputError(
            f"{truth} and the recording show too little walking at the same time: it runs from "
            f"{path[0, 0]:.1f} to {path[-1, 0]:.1f} s, and the recording from 0 to "
            f"{duration_s:.1f} s; check --time-offset, and give a row every second or oftener"
        )
    doubt = (
        f"{truth} fits the measured Doppler poorly ({doppler_fit:.2f}, where a right one has "
        f"{GOOD_DOPPLER_FIT} or more); check --time-offset, that it is in metres in the site's "
        "frame, and the order of the files"
    )
    if doppler_fit < LEAST_DOPPLER_FIT:
        raise InputError(doubt)
    return [doubt] if doppler_fit < GOOD_DOPPLER_FIT else []


def _link_warnings(qualities: dict[str, LinkQuality]) -> list[str]:
    return [
        f"the phases between the antennas of {name} hardly follow the bearing (coherence "
        f"{one.angle_coherence:.2f}), so it will tell little of angle"
        for name, one in qualities.items()
        if one.angle_coherence is not None and one.angle_coherence < LEAST_COHERENCE
    ]


def _write_curves(path: Path, site: Site) -> None:
    rows: list[tuple[Any, ...]] = []
    for receiver in site.receivers:
        if learnt := receiver.calibration:
            for (one, other), curve in zip(learnt.pairs, learnt.angle, strict=True):
                rows += [(receiver.name, f"{one}-{other}", at, "", *rest) for at, *rest in curve]
            rows += [(receiver.name, "", "", *row) for row in learnt.delay]
    write_table(path, [COLUMNS, *rows])
