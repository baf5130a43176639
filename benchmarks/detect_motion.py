"""`detect` on one core: its speed, and with WIFI_TRACKING_DATA how it judges public recordings."""

import csv
import os
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from _measure import command_cost

# isort: split
import numpy as np

from wifi_tracking.csi.motion import MOVING, STILL, MotionDetector
from wifi_tracking.formats.csi.csi_file import CsiFile
from wifi_tracking.formats.csi.npz import write_npz
from wifi_tracking.records import SECOND_NS, CsiBlock, to_ns
from wifi_tracking.sim.scenario import read_scenario

MINUTES = 20


def speed(rate_hz: int, antennas: int, subcarriers: int) -> None:
    scenario = read_scenario("walk")
    scenario.content["radio"].update(rate_hz=rate_hz, antennas=antennas, subcarriers=subcarriers)
    scene = scenario.scene()
    lap = CsiBlock.join([block for block in scene.blocks() if block.receiver == "rx1"])
    laps = round(60 * MINUTES / scene.duration_s)
    with tempfile.TemporaryDirectory() as scratch:
        shifts = (to_ns(number * scene.duration_s) for number in range(laps))
        file = Path(scratch, "rx1.npz")
        write_npz(file, (replace(lap, stamp_ns=lap.stamp_ns + shift) for shift in shifts))
        seconds, megabytes = command_cost("detect", file, "-o", f"{scratch}/out")
    print(
        f"simulated, {rate_hz} packets/s of {subcarriers} x {antennas}: the command runs "
        f"{laps * scene.duration_s / seconds:.0f} times real time in {megabytes:.0f} MB"
    )


def shares(block: CsiBlock, part: slice) -> tuple[float, float]:
    states = np.array([one.state for one in MotionDetector().push(block)])[part]
    return float(np.mean(states == MOVING)), float(np.mean(states == STILL))


def is_right(block: CsiBlock, label: str, part: slice = slice(None)) -> bool:
    if label not in (MOVING, STILL):  # still for 30 s, and then moving
        return is_right(block, STILL, slice(300)) and is_right(block, MOVING, slice(300, None))
    moving, still = shares(block, part)
    return moving >= 0.4 if label == MOVING else moving <= 0.2 and still > 0.5


def recordings(folder: Path) -> None:
    with (folder / "labels.csv").open() as file:
        labels = dict(list(csv.reader(file))[1:])
    blocks = {name: CsiBlock.join(list(CsiFile(folder / name))) for name in labels}
    right = np.zeros(3, int)
    for name, block in blocks.items():
        time_s = (block.stamp_ns - block.stamp_ns[0]) / SECOND_NS
        slow = block[np.unique((10 * time_s).astype(int), return_index=True)[1]]
        right += [is_right(one, labels[name]) for one in (block, slow, block[time_s % 0.5 < 0.1])]
        moving, still = shares(block, slice(None))
        print(f"{name:36} {labels[name]:.6}: {moving:4.0%} moving, {still:4.0%} still")
    print(
        "measured, right of {}: {} as recorded, {} at 10 packets/s, {} in bursts".format(
            len(labels), *right
        )
    )
    began = time.process_time()
    for block in blocks.values():
        MotionDetector().push(block)
    seconds = time.process_time() - began
    whole_s = sum(np.ptp(block.stamp_ns) for block in blocks.values()) / SECOND_NS
    print(f"measured: the stage runs {whole_s / seconds:.0f} times real time")


speed(100, 1, 52)
speed(400, 3, 30)
if data := os.environ.get("WIFI_TRACKING_DATA"):
    recordings(Path(data, "motion"))
