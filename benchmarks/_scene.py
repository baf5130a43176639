"""The people and the site that the benchmarks of the live nodes share."""

import subprocess
import sys
from pathlib import Path


def add_scene_arguments(parser):
    parser.add_argument("--people", type=int, choices=(1, 2), default=2)
    parser.add_argument("--uncalibrated", action="store_true", help="use the surveyed site alone")


def scene_arguments(laps, options, scratch):
    """`site` and `start` for a graph. The site is calibrated from one person's laps in the room."""
    if options.uncalibrated:
        return {"site": str(laps.site), "start": laps.start}
    alone, folder = type(laps)(1000), Path(scratch, "calibrated")
    logs = {name: Path(scratch, f"{name}.walk") for name in laps.scene.site.receiver_names}
    for name, path in logs.items():
        alone.write(name, path, 3 * alone.lap_us / 1e6)
    arguments = ["calibrate", *logs.values(), "--site", laps.site, "-o", folder]
    subprocess.run([sys.executable, "-m", "wifi_tracking", *arguments], cwd=scratch, check=True)
    return {"site": str(folder / "site.yaml"), "start": laps.start}
