"""Karanam et al. 2018, section 4.2: one target, tracked from three links."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wifi_tracking.formats.csi_source import CsiSource
from wifi_tracking.formats.site_file import read_site
from wifi_tracking.geometry import SPEED_OF_LIGHT
from wifi_tracking.pipelines.experiments import walks
from wifi_tracking.pipelines.experiments.row import Row
from wifi_tracking.pipelines.experiments.runs import spectra_of, starts_of, table_of, tracks_of
from wifi_tracking.pipelines.scoring import position_errors
from wifi_tracking.plots.comparison import Panel, plot_panels
from wifi_tracking.records import SECOND_NS, DopplerSpectrum
from wifi_tracking.sim.route import Route
from wifi_tracking.sim.scenario import read_scenario
from wifi_tracking.sim.targets import MovingTarget
from wifi_tracking.site import Site
from wifi_tracking.tracking.models.doppler import PathSpeedModel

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
AS_IN_THE_PAPER = "Magnitudes only, the speed known, the start within 4 by 4 m."
EXACT = "The paper's filter is given the true |psi|, so this is what a perfect front end would get."
METHODS = ("paper", "default")
# Section 4.2.3: a person is a cylinder, and the robot's frame is 50 by 40 cm.
PERSON_RADIUS_M = 0.2
ROBOT_HALF_SIZE_M = (0.25, 0.2)
EXACT_AXIS = np.linspace(-2.5, 2.5, 1001)  # of psi


class Errors(NamedTuple):
    """Mean distances in metres."""

    middle: float
    edge: float


def rows(seeds: int, data: Path | None, folder: Path) -> Iterator[Row]:
    panels: list[Panel] = []
    for experiment, names, published in EXPERIMENTS:
        runs = [[_errors(name, seed, panels) for name in names] for seed in range(seeds)]
        # Each is a value per seed, for the paper's method, the default and exact |psi|.
        middle, edge = (list(map(tuple, one)) for one in np.mean(runs, axis=1).T.tolist())
        row = partial(Row, PAPER, note=AS_IN_THE_PAPER, picture="tracking.png")
        if names[0].startswith("active"):
            yield row(experiment, "mean error (m)", published, middle[0], middle[1])
        else:
            yield row(experiment, "mean error to the body's edge (m)", published, edge[0], edge[1])
            yield row(experiment, "mean error (m)", None, middle[0], middle[1])
        yield Row(
            PAPER, f"{experiment}, exact |psi|", "mean error (m)", None, middle[2], (), note=EXACT
        )
    plot_panels(folder / "tracking.png", panels, "Simulated, first seed")
    yield from _other_room(seeds)
    if data and (data / "walks" / "site.yaml").is_file():
        yield from _recorded(data / "walks", folder)


def errors_of(tracks: np.ndarray, target: MovingTarget) -> Errors:
    """To the target's middle, and to its outline as in the paper. Inside that, the error is 0."""
    if not len(tracks):
        return Errors(np.inf, np.inf)
    time_s = tracks["time_s"]
    x, y = target.route.position(time_s).T
    offset = tracks["x_m"] - x + 1j * (tracks["y_m"] - y)
    edge = middle = np.abs(offset)
    if target.body == "person":
        edge = np.maximum(middle - PERSON_RADIUS_M, 0)
    elif target.body == "robot":
        offset *= np.exp(-1j * target.route.heading(time_s))
        beyond = np.abs(np.column_stack([offset.real, offset.imag])) - ROBOT_HALF_SIZE_M
        edge = np.hypot(*np.maximum(beyond, 0).T)
    return Errors(float(middle.mean()), float(edge.mean()))


def exact_spectra(
    site: Site, route: Route, spectra: list[DopplerSpectrum]
) -> Iterator[DopplerSpectrum]:
    """The same spectra, each replaced by one line at the true |psi|."""
    time_s = np.array([one.stamp_ns for one in spectra]) / SECOND_NS
    states = np.hstack([route.position(time_s), route.velocity(time_s)]).T
    speed = site.target.speed_mps
    for one, psi in zip(spectra, np.abs(PathSpeedModel(site).predict(states)).T, strict=True):
        miss = np.abs(np.abs(EXACT_AXIS) - psi[site.link_of(one.receiver)] / speed)
        yield replace(
            one,
            doppler_hz=(EXACT_AXIS * speed * one.carrier_hz / SPEED_OF_LIGHT).astype(np.float32),
            power=(1e-6 + (miss == miss.min())).astype(np.float32),
            window_s=0.01 / speed,  # shorter than a step, so that nothing is averaged
        )


def _mean_error(tracks: np.ndarray, truth: np.ndarray) -> float:
    return float(np.hypot(*position_errors(tracks, truth).T).mean()) if len(tracks) else np.inf


def _errors(name: str, seed: int, panels: list[Panel]) -> list[Errors]:
    """Of the paper's method, of the default, and of the paper's filter given exact |psi|."""
    scene = read_scenario(name).scene(seed)
    site, blocks, (target,) = scene.site, list(scene.blocks()), scene.targets
    spectra = {one: spectra_of(site, blocks, method=one, magnitude_only=True) for one in METHODS}
    found = {one: tracks_of(site, spectra[one], method=one) for one in METHODS}
    exact = exact_spectra(site, target.route, spectra["paper"])
    if seed == 0:
        panels.append(Panel(name, site, table_of(scene.truth()), found))
    tracks = *found.values(), tracks_of(site, exact, method="paper", seed=seed)
    return [errors_of(one, target) for one in tracks]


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
