"""What a live user gets, on cases composed from the recorded walks: no start, and no count.

The calibration comes from the circles, and the calibrated cases are diamonds in both directions.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from wifi_tracking.formats.site_file import read_site
from wifi_tracking.pipelines.experiments import composed
from wifi_tracking.pipelines.experiments.row import Row
from wifi_tracking.pipelines.experiments.runs import people_of, tracks_of, truth_table
from wifi_tracking.pipelines.scoring import error_summary, positions_at
from wifi_tracking.plots.comparison import Panel, plot_panels
from wifi_tracking.records import DopplerSpectrum
from wifi_tracking.site import Site
from wifi_tracking.tracking.calibration import calibrate

PAPER, PICTURE = "Live tracking", "live.png"
SETTLING_S, UNSEEN_M, JUMP_M, JOINED_S, PAIRS = 2.0, 2.0, 0.7, 4.0, 18
NOTE = (
    f"A case's error is its mean from {SETTLING_S:g} s on, with an unseen person costing "
    f"{UNSEEN_M:g} m. The truth is the intended route, timed by a smoothed track."
)
ERROR, WORST = "median error (m)", "90th percentile of error (m)"
COUNT, JUMPS = "share of the time with the count right", f"jumps of {JUMP_M:g} m a walk"
TRACKS, INSIDE = "tracks", "share inside the 95 % ellipse"


@dataclass(frozen=True, eq=False)
class Case:
    spectra: list[DopplerSpectrum]
    people: tuple[np.ndarray, ...]
    duration_s: float
    robot: Iterable[np.ndarray] = ()

    @staticmethod
    def of(recording: composed.Recording) -> "Case":
        return Case(recording.spectra(), recording.people, recording.duration_s)

    def tracks(self, site: Site, smooth: bool = False) -> np.ndarray:
        spectra = (one for one in self.spectra if one.receiver in site.receiver_names)
        return tracks_of(site, spectra, smooth, self.robot)

    def score(self, tracks: np.ndarray) -> dict[str, float]:
        time_s = np.arange(SETTLING_S, self.duration_s - 0.2, 0.1)
        errors, counts = [], []
        for now, found in zip(time_s, positions_at(tracks, time_s, False), strict=True):
            found = found[np.isfinite(found[:, 0])]
            true = [[np.interp(now, one[:, 0], one[:, k]) for k in (1, 2)] for one in self.people]
            distance = cdist(found, np.reshape(true, (-1, 2)))
            paired = distance[linear_sum_assignment(distance)]
            errors.append((paired.sum() + UNSEEN_M * (len(true) - len(paired))) / max(1, len(true)))
            counts.append(len(found) == len(true))
        steps = [np.hypot(*np.diff(one[:, 1:], axis=0).T) for one in people_of(tracks)]
        summary = error_summary(tracks, truth_table(self.people)) or {}
        return {
            ERROR: float(np.mean(errors)),
            COUNT: float(np.mean(counts)),
            JUMPS: float(sum((one > JUMP_M).sum() for one in steps)),
            TRACKS: len(steps),
            INSIDE: summary.get("inside_95_percent_ellipse") or 0.0,
        }


def rows(walks: Path, folder: Path) -> Iterator[Row]:
    bare = read_site(walks / "site.yaml")
    recorded = composed.read_walks(walks, bare)
    circles, diamonds = (
        [one for name, one in recorded.items() if shape in name] for shape in ("circle", "diamond")
    )
    if not circles or not diamonds:
        return
    laps = composed.chained(circles)
    site = calibrate(bare, laps.spectra(), laps.people[0]).response.calibrated_site()
    both_ways = diamonds + [one.backwards() for one in diamonds]
    joined = [Case.of(one.since(JOINED_S)) for one in both_ways]
    whole = [Case.of(one) for one in both_ways[1::3]]
    order = np.random.default_rng(0).permutation(list(recorded))
    long = composed.chained(
        [recorded[name].backwards() if n % 2 else recorded[name] for n, name in enumerate(order)]
    )
    pairs = [Case.of(one) for one in composed.pairs_of(diamonds, PAIRS)]
    beside = [
        replace(one, people=(one.people[n % 2],), robot=one.people[1 - n % 2])
        for n, one in enumerate(pairs)
    ]
    alone = [replace(one, people=(), robot=one.people[0]) for one in joined[::2] + whole]
    two, one = (replace(site, receivers=site.receivers[:count]) for count in (2, 1))
    minutes = f"{long.duration_s / 60:.0f} minutes, causal, uncalibrated"
    cheap = [Case.of(long.cheaper(antennas=1, every=2))]
    panels = []
    for name, layout, cases, metrics in (
        ("Mid-walk, causal, calibrated", site, joined, (ERROR, WORST, JUMPS, COUNT)),
        ("Mid-walk, causal, uncalibrated", bare, joined, (ERROR, WORST, COUNT)),
        ("Mid-walk, causal, calibrated, two links", two, joined, (ERROR,)),
        ("Mid-walk, causal, calibrated, one link", one, joined, (ERROR,)),
        (minutes, bare, [Case.of(long)], (ERROR, TRACKS, INSIDE)),
        (f"{minutes}, one antenna, 200 packets/s", bare, cheap, (ERROR, TRACKS)),
        ("Two people, smoothed, calibrated", site, pairs, (ERROR, COUNT)),
        ("Two people, causal, calibrated", site, pairs, (ERROR, COUNT)),
        ("Two people, causal, uncalibrated", bare, pairs, (ERROR, COUNT)),
        ("Beside a robot, causal, calibrated", site, beside, (ERROR, COUNT)),
        ("Beside a robot, causal, uncalibrated", bare, beside, (ERROR, COUNT)),
        ("The robot alone, causal, calibrated", site, alone, (COUNT,)),
    ):
        tracks = [case.tracks(layout, "smoothed" in name) for case in cases]
        scores = [case.score(found) for case, found in zip(cases, tracks, strict=True)]
        if cases[0].people:
            title = name.replace(", causal", "")[:44]
            panels.append(
                Panel(title, layout, truth_table(cases[0].people), {"default": tracks[0]})
            )
        for metric in metrics:
            values = [own[ERROR if metric == WORST else metric] for own in scores]
            share = {ERROR: 0.5, WORST: 0.9}.get(metric)
            value = float(np.quantile(values, share) if share else np.mean(values))
            higher = metric in (COUNT, INSIDE)
            yield Row(PAPER, name, metric, None, (), (value,), True, higher, NOTE, PICTURE)
    plot_panels(folder / PICTURE, panels, "Measured, first case")
