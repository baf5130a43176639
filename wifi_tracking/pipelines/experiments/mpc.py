"""The experiments of Lai et al. (2019), and the public MPC sets."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from wifi_tracking.formats.mpc.mpc_table import Campaign
from wifi_tracking.mpc.extraction.extract import extract
from wifi_tracking.mpc.labelling import OnlineLabeller, label_campaign
from wifi_tracking.mpc.mapping.reflectors import names_by_track
from wifi_tracking.mpc.mapping.room import Room
from wifi_tracking.mpc.model import qd
from wifi_tracking.mpc.model.materials import PARAMETERS
from wifi_tracking.mpc.records import NONE, Labels, Snapshot
from wifi_tracking.mpc.settings import MpcSettings, SounderSettings
from wifi_tracking.pipelines.experiments.mpc_public import METHODS, public_rows
from wifi_tracking.pipelines.experiments.row import Row
from wifi_tracking.pipelines.mpc import EVERY_TRANSMITTER, fit_model
from wifi_tracking.pipelines.mpc_scoring import (
    extraction_errors,
    idf1,
    location_errors_m,
    simulated_identities,
)
from wifi_tracking.plots.mpc import CampaignPlots
from wifi_tracking.sim.mpc.channel import Truth
from wifi_tracking.sim.mpc.scene import MpcScene
from wifi_tracking.sim.mpc.sounding import strongest_pair_db
from wifi_tracking.sim.scenario import read_scenario

_row = partial(Row, "Lai 2019")
EXACT: dict[str, Any] = {
    "blockage": 0,
    "angle_error_deg": 0,
    "gain_error_db": 0,
    "delay_error_ns": 0,
}
TABLE_I_TX1_DB = {"RightWall": 10.8, "Ceiling": 6.9, "TopWall": 9.27}


def rows(seeds: int, data: Path | None, folder: Path) -> Iterator[Row]:
    yield from _like_the_paper(seeds)
    yield from _loop(seeds, folder)
    yield from _long_trace()
    yield from _round_trip()
    yield from _sounder(seeds)
    yield from _located(seeds)
    yield from public_rows(data and data / "mpc")


def lecture_room(name: str = "lecture_tx1", seed: int = 0, **changes: Any) -> MpcScene:
    scenario = read_scenario(name)
    return MpcScene({**scenario.content, **changes}, seed, str(scenario.path))


def bounce_error_m(labels: Sequence[Labels], truths: Sequence[Truth], size_m: np.ndarray) -> float:
    """Median distance from a tracked single-bounce cursor's point to the surface it came from."""
    errors = []
    for label, truth in zip(labels, truths, strict=True):
        single = label.is_cursor & (label.track_id != NONE) & (np.abs(truth.image).sum(axis=1) == 1)
        image, points = truth.image[single], label.bounce_m[single]
        gaps = np.abs(((points - (image > 0) * size_m) * image).sum(axis=1))
        errors += list(np.nan_to_num(gaps, nan=np.inf))  # a bounce not placed counts against it
    return float(np.median(errors))


def without_poses(steps: Sequence[Snapshot]) -> list[Snapshot]:
    return [replace(one, tx_m=None, rx_m=None) for one in steps]


def _like_the_paper(seeds: int) -> Iterator[Row]:
    """Line of sight, a half-circle view and pooled acquisitions: about five tracks."""
    scores = []
    for seed in range(seeds):
        steps, truths = zip(*lecture_room("lecture_paper", seed).steps(), strict=True)
        truth = simulated_identities(truths)
        scores.append([idf1(label_campaign(steps, one), truth) for one in METHODS])
    paper, ours = zip(*scores, strict=True)
    yield _row("a loop like the paper's", "IDF1", None, paper, ours, higher_is_better=True)


def _located(seeds: int) -> Iterator[Row]:
    """Each run takes some seconds, so there are two at most."""
    runs = []
    for seed in range(min(seeds, 2)):
        scene = lecture_room("lecture_locate", seed)
        steps = [scene.reported(at, one) for at, (one, _) in enumerate(scene.steps())]
        runs.append(location_errors_m(steps, scene.rx_m))
    for name, errors in zip(("online", "offline"), zip(*runs, strict=True), strict=True):
        title = f"stress test, located with no heading, clock or odometry, {name}"
        yield _row(title, "position RMSE (m)", None, (), errors)


def _loop(seeds: int, folder: Path) -> Iterator[Row]:
    scores: dict[tuple[str, str], list[float]] = {}
    for seed in range(seeds):
        scene = lecture_room(f"lecture_tx{seed % 4 + 1}", seed)
        steps, truths = zip(*scene.steps(), strict=True)
        truth, room = simulated_identities(truths), Room.box(scene.size_m)
        for method in ("paper", "default"):
            settings = MpcSettings(method=method)
            labels, online = label_campaign(steps, settings), OnlineLabeller(settings)
            model = fit_model(Campaign(list(steps)), labels, settings, room)
            values = {
                "offline": idf1(labels, truth),
                "online": idf1([online.push(one) for one in steps], truth),
                "no poses": idf1(label_campaign(without_poses(steps), settings), truth),
                "bounce": bounce_error_m(labels, truths, scene.size_m),
            }
            for name in TABLE_I_TX1_DB:
                if table := model.tables.get((EVERY_TRANSMITTER, name)):
                    values[name] = table["reflection_loss_db"].mean
            for key, value in values.items():
                scores.setdefault((key, method), []).append(value)
        if not seed:
            names = names_by_track(model.reflectors)
            plots = CampaignPlots(steps, labels, names, room, simulated=True)
            plots.save_clusters(folder / "mpc_clusters.png")
            plots.save_tracks(folder / "mpc_tracks.png")

    def row(key: str, experiment: str, metric: str, published: float | None, **more: Any) -> Row:
        paper, ours = (tuple(scores.get((key, method), ())) for method in ("paper", "default"))
        return _row(experiment, metric, published, paper, ours, **more)

    for key in ("offline", "online", "no poses"):
        picture = "mpc_tracks.png" if key == "offline" else ""
        yield row(
            key,
            f"stress test, TX1 to TX4, {key}",
            "IDF1",
            None,
            higher_is_better=True,
            picture=picture,
        )
    note = "the paper gives 0.3 to 0.5 m"
    metric = "median bounce point to its surface (m)"
    yield row("bounce", "stress test, map", metric, 0.4, note=note, picture="mpc_clusters.png")
    for name, loss_db in TABLE_I_TX1_DB.items():
        note = "the simulator draws from the published value, so nearer is better"
        yield row(
            name,
            f"Table I, {name}",
            "mean reflection loss (dB)",
            loss_db,
            note=note,
            nearer_is_better=True,
        )


def _long_trace() -> Iterator[Row]:
    changes: dict[str, Any] = {**EXACT, "blockage": 0.1}
    scene = lecture_room(**changes, diffuse=False, steps=3000, step_m=0.02)
    steps, truths = zip(*scene.steps(), strict=True)
    score = idf1(label_campaign(without_poses(steps), MpcSettings()), simulated_identities(truths))
    yield _row("3000 specular steps, no poses", "IDF1", None, (), (score,), higher_is_better=True)


def round_trip_errors(steps: int, seed: int = 0) -> dict[str, dict[str, float]]:
    """Per parameter and surface: the relative error of the fitted library's mean."""
    scene = lecture_room(
        seed=seed, **EXACT, bounces=1, range_db=1e4, steps=steps, step_m=33 / steps
    )
    snapshots, settings = [one for one, _ in scene.steps()], MpcSettings()
    labels = label_campaign(snapshots, settings)
    model = fit_model(Campaign(snapshots), labels, settings, Room.box(scene.size_m))
    errors: dict[str, dict[str, float]] = {name: {} for name in PARAMETERS}
    for (_, surface), table in model.tables.items():
        fitted = qd.to_material(surface, table)
        for name in PARAMETERS:
            if (
                fitted
                and fitted.pairs[name].mean
                and (true := scene.library[surface].pairs[name].mean)
            ):
                errors[name][surface] = fitted.pairs[name].mean / true - 1
    return errors


def _round_trip() -> Iterator[Row]:
    for name, errors in round_trip_errors(325).items():
        values = tuple(100 * abs(one) for one in errors.values())
        yield _row(
            f"library and back, {name}",
            "error of the mean (%)",
            None,
            (),
            values,
            note="per surface",
        )


def _sounder(seeds: int) -> Iterator[Row]:
    """Rays that the sounder can resolve: the cursors alone, in the paper's room."""
    levels, errors = [], []
    for seed in range(seeds):
        scene = lecture_room(
            f"lecture_tx{seed % 4 + 1}", seed, output="impulse_responses", diffuse=False, step_m=4
        )
        for step, (paths, _) in enumerate(scene.steps()):
            found = extract(scene.acquire(step, paths), scene.sounder, SounderSettings())
            level = strongest_pair_db(paths, scene.sounder, scene.yaws_rad(step))
            level -= scene.settings.noise_db
            levels += list(level[level >= 15])
            errors += list(extraction_errors(paths, found, level >= 15))
    table, level = np.array(errors), np.array(levels)
    for low, high, name in ((15, np.inf, "15 dB or more"), (15, 20, "15 to 20 dB")):
        own = table[(level >= low) & (level < high)]
        title, note = f"SAGE, paths {name} over the noise", "in the pair of horns that hears best"
        yield _row(
            title, "mean angle error (deg)", 2.1, (), (float(np.nanmean(own[:, 2:])),), note=note
        )
        yield _row(title, "mean delay error (ns)", None, (), (float(np.nanmean(own[:, 0])),))
        yield _row(title, "mean gain error (dB)", None, (), (float(np.nanmean(own[:, 1])),))
        share = float(np.isfinite(own[:, 0]).mean())
        yield _row(title, "share found", None, (), (share,), higher_is_better=True)
