"""Simulated people and three Intel 5300s at 1000 packets/s, live through pipes and the nodes.

The delay runs from the moment a window's last packet is written to the arrival of its track.
"""

import argparse
import os
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
from _scene import add_scene_arguments, scene_arguments

sys.path.append(str(Path(__file__).resolve().parents[1] / "test"))
from helpers.captures import IntelLaps
from helpers.probe import Probe
from wifi_tracking.csi.settings import DopplerSettings
from wifi_tracking.formats.ros import messages
from wifi_tracking.ros.base.convert import message_class
from wifi_tracking.ros.graphs.live import GRAPH

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--seconds", type=float, default=60)
add_scene_arguments(parser)
options = parser.parse_args()
seconds, laps = options.seconds, IntelLaps(1000, options.people)
names = laps.scene.site.receiver_names
half_window_s = DopplerSettings().window_m / laps.scene.site.target.speed_mps / 2
written, delays, counted = dict.fromkeys(names, 0), [], []


def play(pipes):
    began, done_s = time.monotonic(), 0.0
    while done_s < seconds:
        time.sleep(0.002)
        now_s = time.monotonic() - began
        for name, pipe in pipes.items():
            rows = laps.records(name, done_s, now_s)
            written[name] += len(rows)
            os.write(pipe, rows.tobytes())
        done_s = now_s


def on_tracks(message):
    # A packet's stamp is the time at which it was written, on this same clock.
    delays.append(time.time() - messages.stamp_of(message) / 1e9 - half_window_s)
    counted.append(len(message.tracks))


with tempfile.TemporaryDirectory() as scratch, Probe() as probe:
    for name in names:
        os.mkfifo(f"{scratch}/{name}")
    radios = ",".join(f"intel:{scratch}/{name}" for name in names)
    choices = GRAPH.choices({"radios": radios, **scene_arguments(laps, options, scratch)})
    probe.node.create_subscription(message_class(messages.TRACK_ARRAY), "tracks", on_tracks, 100)
    with probe.running(GRAPH.build(choices).nodes) as processes:
        probe.pause(1)
        pipes = {name: os.open(f"{scratch}/{name}", os.O_WRONLY) for name in names}
        player = threading.Thread(target=play, args=(pipes,))
        player.start()
        probe.until(lambda: not player.is_alive(), timeout_s=seconds + 60)
        probe.pause(1)
        steps = len(delays)  # the empty frame for stale input follows, and is no step
        probe.pause(1.5)
        counts = {name: probe.values(name) for name in processes}

median, high = 1e3 * np.percentile(delays[:steps], [50, 99])
print(f"{steps} steps: median {median:.0f} ms, 99th percentile {high:.0f} ms")
print(f"{options.people} tracked in {counted[:steps].count(options.people)} of them")
for name, count in written.items():
    taken = counts["doppler"][f"packets from {name}"]
    print(f"{name}: {count} packets written, {taken} received")
for name, values in counts.items():
    for key in (key for key in values if "skipped" in key or key.startswith(("lost", "refused"))):
        print(f"{name} {key}: {values[key]}")
