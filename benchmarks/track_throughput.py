"""The whole `track` command on one core: three receivers at 400 packets/s, for five minutes."""

import tempfile
from dataclasses import replace
from pathlib import Path

from _measure import run_command

# isort: split
from wifi_tracking.formats.csi.npz import write_npz
from wifi_tracking.records import CsiBlock, to_ns
from wifi_tracking.sim.scenario import read_scenario

scenario = read_scenario("walk")
target = scenario.content["targets"][0]
target["waypoints"] = [[1.5, 1.5], [4.5, 1.3], [4.8, 3.8], [1.2, 3.8]] * 2 + [[1.5, 1.5]]
scene = scenario.scene()
blocks = list(scene.blocks())
laps = round(300 / scene.duration_s)

with tempfile.TemporaryDirectory() as scratch:
    files = [Path(scratch, f"{name}.npz") for name in scene.site.receiver_names]
    for file in files:
        lap = CsiBlock.join([block for block in blocks if block.receiver == file.stem])
        shifts = (to_ns(number * scene.duration_s) for number in range(laps))
        write_npz(file, (replace(lap, stamp_ns=lap.stamp_ns + shift) for shift in shifts))
    for flags in ((), ("--magnitude-only",), ("--causal",)):
        seconds, megabytes = run_command(
            "track", *files, "--site", scenario.path, "-o", f"{scratch}/out", "--force", *flags
        )
        print(
            f"track {' '.join(flags):16} {laps * scene.duration_s / seconds:5.1f} times real time "
            f"(target: 20), {megabytes:.0f} MB (target: 300)"
        )
