"""Karanam et al. 2018, section 4.2: one target, tracked from three links."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from wifi_tracking.formats.csi_source import CsiSource
from wifi_tracking.formats.site_file import read_site
from wifi_tracking.pipelines.experiments import walks
from wifi_tracking.pipelines.experiments.row import Row
from wifi_tracking.pipelines.experiments.runs import spectra_of, starts_of, table_of, tracks_of
from wifi_tracking.pipelines.scoring import position_errors
from wifi_tracking.plots.comparison import Panel, plot_panels
from wifi_tracking.sim.scenario import read_scenario

PAPER = "Karanam 2018: tracking"
# The experiment, its scenarios, and the paper's mean error in metres.
EXPERIMENTS = (
    ("Active robot, L route", ("active_l",), 0.113),
    ("Active robot, U route", ("active_u",), 0.306),
    (
        "Passive robot writing I, P, S, N",
        ("passive_i", "passive_p", "passive_s", "passive_n"),
        0.2327,
    ),
    ("Walking person", ("passive_person",), 0.3026),
)
AS_IN_THE_PAPER = (
    "Magnitudes only, the speed known, the start within 4 by 4 m. Errors here are to the target's "
    "middle; the paper's passive ones are to its edge."
)
METHODS = ("paper", "default")


def rows(seeds: int, data: Path | None, folder: Path) -> Iterator[Row]:
    panels: list[Panel] = []
    for experiment, names, published in EXPERIMENTS:
        errors = np.mean(
            [[_errors(n, seed, panels) for n in names] for seed in range(seeds)], axis=1
        )
        yield Row(
            PAPER,
            experiment,
            "mean error (m)",
            published,
            tuple(errors[:, 0].tolist()),
            tuple(errors[:, 1].tolist()),
            note=AS_IN_THE_PAPER,
            picture="tracking.png",
        )
    plot_panels(folder / "tracking.png", panels, "Simulated, first seed")
    yield from _other_room(seeds)
    if data and (data / "walks" / "site.yaml").is_file():
        yield from _recorded(data / "walks", folder)


def _mean_error(tracks: np.ndarray, truth: np.ndarray) -> float:
    return float(np.hypot(*position_errors(tracks, truth).T).mean()) if len(tracks) else np.inf


def _errors(name: str, seed: int, panels: list[Panel]) -> list[float]:
    scene = read_scenario(name).scene(seed)
    blocks, truth = list(scene.blocks()), table_of(scene.truth())
    found = {
        method: tracks_of(
            scene.site,
            spectra_of(scene.site, blocks, method=method, magnitude_only=True),
            method=method,
        )
        for method in METHODS
    }
    if seed == 0:
        panels.append(Panel(name, scene.site, truth, found))
    return [_mean_error(found[method], truth) for method in METHODS]


def _other_room(seeds: int) -> Iterator[Row]:
    errors = []
    for seed in range(seeds):
        scene = read_scenario("walk").scene(seed)
        spectra, truth = spectra_of(scene.site, scene.blocks()), table_of(scene.truth())
        runs = ((True, starts_of(truth)), (False, starts_of(truth)), (True, ()))
        tracks = (tracks_of(scene.site, spectra, smooth, start_m=start) for smooth, start in runs)
        errors.append([_mean_error(one, truth) for one in tracks])
    for name, values in zip(
        ("start known", "start known, causal", "no start"), zip(*errors, strict=True), strict=True
    ):
        yield Row(PAPER, f"The walk scenario, {name}", "mean error (m)", None, (), values)


def _recorded(walk_folder: Path, folder: Path) -> Iterator[Row]:
    site = read_site(walk_folder / "site.yaml")
    errors: dict[str, list[float]] = {}
    panels = []
    for name, files in walks.recorded_walks(walk_folder).items():
        blocks, route = list(CsiSource(files, site)), walks.intended_route(name)
        signed = spectra_of(site, blocks)
        found = {
            "paper": tracks_of(
                site, spectra_of(site, blocks, method="paper"), method="paper", start_m=walks.START
            ),
            "start known": tracks_of(site, signed, start_m=walks.START),
            "start known, causal": tracks_of(site, signed, False, start_m=walks.START),
            "start known, magnitudes only": tracks_of(
                site, spectra_of(site, blocks, magnitude_only=True), start_m=walks.START
            ),
            "no start": tracks_of(site, signed),
        }
        for run, tracks in found.items():
            errors.setdefault(run, []).append(walks.path_error(tracks, route))
        shown = {"paper": found["paper"], "default": found["start known"]}
        panels.append(Panel(name.replace("_counterclockwise", ""), site, route, shown))
    plot_panels(folder / "walks.png", panels[:: max(1, len(panels) // 8)][:8], "Measured")
    theirs = errors.pop("paper", [])
    for run, ours in errors.items():
        for metric, share in (("median", 0.5), ("90th percentile", 0.9)):
            yield Row(
                PAPER,
                f"{len(ours)} WiTraj walks, {run}",
                f"{metric} of path error (m)",
                None,
                (float(np.quantile(theirs, share)),) if "magnitudes" in run else (),
                (float(np.quantile(ours, share)),),
                measured=True,
                picture="walks.png",
            )
