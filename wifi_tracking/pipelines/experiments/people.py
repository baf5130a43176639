"""What the tracking papers leave to future work: several people, and several sensors."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from wifi_tracking.pipelines.experiments import live
from wifi_tracking.pipelines.experiments.row import Row
from wifi_tracking.pipelines.experiments.runs import (
    radar_spectra_of,
    spectra_of,
    starts_of,
    table_of,
    tracks_of,
)
from wifi_tracking.pipelines.scoring import error_summary
from wifi_tracking.plots.comparison import Panel, plot_panels
from wifi_tracking.sim.crowds import crowd_scene
from wifi_tracking.sim.scenario import read_scenario

PAPER = "Beyond the papers"
METRICS = {
    "mean_m": "mean error (m)",
    "gospa_m": "GOSPA (m)",
    "count_right": "share of the time with the count right",
}
NOBODY = {"mean_m": np.inf, "gospa_m": np.inf, "count_right": 0.0}
NOTE = "The paper's method is the PHD filter that Chen et al. propose. It is always causal."


def rows(seeds: int, data: Path | None, folder: Path) -> Iterator[Row]:
    yield from _crowds(seeds, folder)
    if data and (data / "walks" / "site.yaml").is_file():
        yield from live.rows(data / "walks", folder)
    yield from _sensors(seeds)


def _crowds(seeds: int, folder: Path) -> Iterator[Row]:
    scores: dict[tuple[str, str], list[list[float]]] = {}
    panels = []
    for people, seed in np.ndindex(3, seeds):
        scene = crowd_scene(people + 1, seed)
        spectra, truth = spectra_of(scene.site, scene.blocks()), table_of(scene.truth())
        cases: dict[str, list[float]] = {f"{people + 1} walking, starts unknown": []}
        if people == 1:
            cases["2 walking, starts known"] = starts_of(truth)
        for name, starts in cases.items():
            phd = tracks_of(scene.site, spectra, method="phd", start_m=starts)
            phd_error = error_summary(phd, truth) or NOBODY
            smoothed, causal = (
                tracks_of(scene.site, spectra, s, start_m=starts) for s in (True, False)
            )
            for run, found in ((name, smoothed), (f"{name}, causal", causal)):
                errors = phd_error, error_summary(found, truth) or NOBODY
                for metric in ("mean_m" if starts else "gospa_m", "count_right"):
                    scores.setdefault((run, metric), []).append([one[metric] for one in errors])
            if seed == 0:
                panels.append(Panel(name, scene.site, truth, {"default": smoothed}))
    plot_panels(folder / "people.png", panels, "Simulated, first seed")
    for (name, metric), values in scores.items():
        theirs, ours = zip(*values, strict=True)
        higher = metric == "count_right"
        yield Row(
            PAPER, name, METRICS[metric], None, theirs, ours, False, higher, NOTE, "people.png"
        )


def _sensors(seeds: int) -> Iterator[Row]:
    errors: dict[str, list[float]] = {}
    for seed in range(seeds):
        scene = read_scenario("fusion").scene(seed)
        truth = table_of(scene.truth())
        by_radar = radar_spectra_of(scene.site, scene.iq_blocks())
        by_csi = spectra_of(scene.site, scene.blocks())
        both = sorted(by_csi + by_radar, key=lambda spectrum: spectrum.stamp_ns)
        for name, spectra in (("CSI alone", by_csi), ("radar alone", by_radar), ("both", both)):
            for start, known in ((starts_of(truth), "start known"), ([], "no start")):
                error = (
                    error_summary(tracks_of(scene.site, spectra, start_m=start), truth) or NOBODY
                )
                errors.setdefault(f"{known}, {name}", []).append(error["mean_m"])
    for name, values in sorted(errors.items()):
        experiment = f"Two CSI links and two radar channels: {name}"
        yield Row(PAPER, experiment, METRICS["mean_m"], None, (), tuple(values))
