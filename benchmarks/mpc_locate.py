"""Locating the receiver on a lap of the lecture room, and on ten laps."""

import _measure  # noqa: F401  # isort: skip
import time

from wifi_tracking.mpc.labelling import OnlineLabeller
from wifi_tracking.mpc.locating.locator import Locator, located
from wifi_tracking.mpc.settings import MpcSettings
from wifi_tracking.pipelines.experiments.mpc import lecture_room

SETTINGS = MpcSettings(locate=True)

taken = {}
for laps in (1, 10):
    scene = lecture_room("lecture_locate", steps=82 * laps)
    steps = [scene.reported(at, one) for at, (one, _) in enumerate(scene.steps())]
    locator, labeller = Locator(SETTINGS), OnlineLabeller(SETTINGS)
    began = time.process_time()
    locations = [locator.push(one) for one in steps]
    taken[laps] = locating_s = time.process_time() - began
    for one, location in zip(steps, locations, strict=True):
        labeller.push(located(one, location, SETTINGS))
    both_s = time.process_time() - began
    print(
        f"simulated, {len(steps)} steps of {sum(map(len, steps)) / len(steps):.0f} MPCs: "
        f"{len(steps) / locating_s:.0f} steps/s, or {len(steps) / both_s:.0f} with the tracker"
    )
print(f"ten times the steps cost {taken[10] / taken[1]:.1f} times as much")
