"""The bearing experiments of Karanam et al. 2018 (section 3.2), and real robots' runs."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from wifi_tracking.aoa.finder import BearingFinder
from wifi_tracking.aoa.records import Estimate
from wifi_tracking.aoa.settings import AoaSettings
from wifi_tracking.geometry import wrap
from wifi_tracking.pipelines.aoa import latest_estimates
from wifi_tracking.pipelines.experiments.aoa_measured import measured_rows
from wifi_tracking.pipelines.experiments.row import Row
from wifi_tracking.plots.bearings import plot_bearings
from wifi_tracking.records import CsiBlock
from wifi_tracking.sim.aoa.layouts import random_layout
from wifi_tracking.sim.aoa.scene import AoaScene
from wifi_tracking.sim.scenario import read_scenario, shipped_scenarios

PAPER = "Karanam 2018"
METRIC = "mean bearing error (deg)"
TABLES = (
    ("active", "Table 1, top: active sources, two routes", 1.3),
    ("dominant", "Table 1, bottom: dominant reference, one route", 2.79),
    ("passive", "Table 2: passive objects, one route", 2.99),
)
DEFAULT = AoaSettings(reference_bearing_deg=(0.0,), side="left")
METHODS = (replace(DEFAULT, method="paper"), DEFAULT)


def scene_estimates(
    scene: AoaScene, settings: AoaSettings, blocks: Sequence[CsiBlock] | None = None
) -> list[Estimate]:
    finder = BearingFinder(settings)
    estimates = finder.push_poses(scene.drive.odometry())
    for block in blocks or scene.blocks():
        estimates += finder.push_csi(block)
    return latest_estimates(estimates + finder.finish())


def errors_deg(scene: AoaScene, estimate: Estimate) -> np.ndarray:
    """Per true source, to the nearest bearing; 180 if there is none."""
    found = np.array([one.bearing_rad for one in estimate.bearings])
    misses = np.abs(wrap(scene.true_bearings(estimate.position_m)[:, None] - found))
    return np.asarray(np.degrees(misses.min(axis=1, initial=np.pi)))


def rows(seeds: int, data: Path | None, folder: Path) -> Iterator[Row]:
    for kind, title, published in TABLES:
        names = [name for name in shipped_scenarios() if name.startswith(f"aoa_{kind}_")]
        scenarios = list(map(read_scenario, names))
        scenes = [
            [one.scene(100 * seed + row) for row, one in enumerate(scenarios)]
            for seed in range(seeds)
        ]
        yield _row(title, published, scenes, METHODS, folder / f"aoa_{kind}.png")
    for weak, title in ((False, "as strong, two routes"), (True, "12 to 18 dB weaker, one route")):
        rng = np.random.default_rng(int(weak))
        scenes = [
            [
                AoaScene(random_layout(count, weak, rng), 100 * seed + count + 10 * again, title)
                for count in (1, 2, 3, 4)
                for again in range(2)
            ]
            for seed in range(seeds)
        ]
        yield _row(f"Random layouts of 1 to 4 sources, {title}", None, scenes, METHODS)
    active = [read_scenario(f"aoa_active_{row}").content for row in (1, 2, 3, 4)]
    for coherent, title, published in ((False, "magnitude", 1.76), (True, "with phase", 0.93)):
        scenes = [
            [
                AoaScene({**one, "coherent": True}, 100 * seed + 50 + row, title)
                for row, one in enumerate(active)
            ]
            for seed in range(seeds)
        ]
        methods = [replace(one, coherent=coherent) for one in METHODS]
        yield _row(f"Section 3.2.4: radios on one clock, {title}", published, scenes, methods)
    yield from _among_echoes(seeds)
    yield from measured_rows(PAPER, data, folder)


def _among_echoes(seeds: int) -> Iterator[Row]:
    """The scenes in a room: 30 echoes, together 10 dB below the reference."""
    groups = {}
    for kind, title, _ in TABLES:
        names = [name for name in shipped_scenarios() if name.startswith(f"aoa_{kind}_")]
        groups[title] = [read_scenario(name).content for name in names] * seeds
    rng = np.random.default_rng(2)
    weak = [random_layout(count, True, rng) for count in (1, 2, 3, 4) * seeds]
    groups["Random layouts of 1 to 4 sources, 12 to 18 dB weaker"] = weak
    groups["The reference alone"] = [{**one, "sources": one["sources"][:1]} for one in weak]
    for title, layouts in groups.items():
        right = []
        for seed, layout in enumerate(layouts, 1000):
            content = {**layout, "echoes": {"count": 30, "power_db": -10}}
            blocks = list((scene := AoaScene(content, seed, title)).blocks())
            found = (scene_estimates(scene, one, blocks)[-1].bearings for one in METHODS)
            right.append([len(one) == len(scene.sources) - 1 for one in found])
        paper, ours = ((float(share),) for share in np.mean(right, axis=0))
        title, metric = f"{title}, with echoes at -10 dB", "share of scenes counted right"
        yield Row(PAPER, title, metric, None, paper, ours, higher_is_better=True)


def _row(
    title: str,
    published: float | None,
    scenes: list[list[AoaScene]],
    methods: Sequence[AoaSettings],
    picture: Path | None = None,
) -> Row:
    """`scenes` holds a list for each seed. Errors are over the scenes whose count is right."""
    means: list[list[float]] = [[] for _ in methods]
    right = [0 for _ in methods]
    for group in scenes:
        heard = [list(scene.blocks()) for scene in group]
        for index, settings in enumerate(methods):
            errors = []
            for scene, blocks in zip(group, heard, strict=True):
                estimate = scene_estimates(scene, settings, blocks)[-1]
                if len(estimate.bearings) == len(missed := errors_deg(scene, estimate)):
                    errors += missed.tolist()
                    right[index] += 1
            means[index] += [float(np.mean(errors))] if errors else []
    if picture:
        plot_bearings(picture, [estimate], [], f"Simulated: {title}")
    note = (
        f"count right in {right[0]} (paper's method) and {right[1]} (default) of "
        f"{sum(map(len, scenes))} scenes; the error is over those"
    )
    name = picture.name if picture else ""
    return Row(
        PAPER, title, METRIC, published, tuple(means[0]), tuple(means[1]), note=note, picture=name
    )
