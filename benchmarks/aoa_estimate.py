"""One bearing estimate, from an aperture's packets to its sources; and the whole command."""

import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

from _measure import median_seconds, run_command

# isort: split
import numpy as np

from wifi_tracking.aoa.finder import BearingFinder
from wifi_tracking.aoa.settings import AoaSettings
from wifi_tracking.pipelines.simulate import simulate_job
from wifi_tracking.sim.aoa.layouts import random_layout
from wifi_tracking.sim.aoa.scene import AoaScene
from wifi_tracking.sim.scenario import read_scenario

LAYOUTS, ROUNDS = 10, 3
DEFAULT = AoaSettings(reference_bearing_deg=(0.0,), side="left")
METHODS = {
    "default": DEFAULT,
    "default, side unknown": replace(DEFAULT, side="unknown"),
    "paper's method": replace(DEFAULT, method="paper"),
}


def milliseconds(content, seed, methods):
    """Of `finish`, which places the packets, splits the routes and finds the sources."""
    scene = AoaScene(content, seed, "benchmark")
    blocks, actions = list(scene.blocks()), []
    for settings in methods:
        finders = [BearingFinder(settings) for _ in range(ROUNDS + 1)]
        for finder in finders:
            finder.push_poses(scene.drive.odometry())
            for block in blocks:
                finder.push_csi(block)
        actions.append(partial(lambda left: left.pop().finish()[0], finders))
    return 1e3 * np.array(median_seconds(*actions, rounds=ROUNDS))


rng = np.random.default_rng(0)
for weak, title in ((True, "4 weak sources, one route"), (False, "4 strong sources, two routes")):
    contents = [random_layout(4, weak, rng) for _ in range(LAYOUTS)]
    times = np.array([milliseconds(c, seed, METHODS.values()) for seed, c in enumerate(contents)])
    for name, column in zip(METHODS, times.T, strict=True):
        print(
            f"{title}, {name}: median {np.median(column):.1f} ms, slowest of {LAYOUTS} layouts "
            f"{column.max():.1f} ms (target: 50; the paper reports 450)"
        )
room = {"routes": [{"bend_deg": 180}], "sources": [{"range_m": 4}], "echoes": {"count": 30}}
print(f"no reference, 1 m arc: {milliseconds(room, 0, [AoaSettings()])[0]:.1f} ms (target: 50)")

with tempfile.TemporaryDirectory() as scratch:
    scenario = replace(read_scenario("aoa_active_1"), content=contents[0])
    simulate_job(scenario, 0, Path(scratch), force=True)
    seconds, megabytes = run_command("aoa", scratch, "--reference-bearing", 0, "-o", f"{scratch}/o")
    print(f"the whole command, with its plot: {seconds:.1f} s, {megabytes:.0f} MB (target: 300)")
