"""Three simulated links at 1000 packets/s through the nodes, as fast as they take them.

The full soak is `--seconds 3600`. It needs 2.4 GB of scratch space.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from _scene import add_scene_arguments, scene_arguments

sys.path.append(str(Path(__file__).resolve().parents[1] / "test"))
from helpers.captures import IntelLaps
from helpers.probe import Probe
from wifi_tracking.formats.ros import messages
from wifi_tracking.ros.graphs.description import with_waiting_source
from wifi_tracking.ros.graphs.recording import GRAPH
from wifi_tracking.ros.runner import started

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--seconds", type=float, default=180, help="of data")
add_scene_arguments(parser)
options = parser.parse_args()
seconds = options.seconds


def megabytes(process):
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(status.split("VmRSS:")[1].split()[0]) * 1024 / 1e6


laps = IntelLaps(1000, options.people)
with tempfile.TemporaryDirectory() as scratch, Probe() as probe:
    files = {name: f"{scratch}/{name}" for name in laps.scene.site.receiver_names}
    written = {name: laps.write(name, path, seconds) for name, path in files.items()}
    arguments = {"csi": ",".join(files.values()), "rate": "1000"}
    arguments |= scene_arguments(laps, options, scratch)
    nodes = with_waiting_source(GRAPH.build(GRAPH.choices(arguments)).nodes)
    tracks = probe.collect("tracks", messages.TRACK_ARRAY)
    samples, frames, tracked, began = [], 0, 0, time.monotonic()
    with started(nodes, probe.namespace) as processes:
        while processes["capture"].poll() is None:
            if tracks:
                done = messages.stamp_of(tracks[-1]) / 1e9 / seconds
                try:
                    samples.append([done, *map(megabytes, processes.values())])
                except IndexError:  # the source has just left
                    break
                frames, tracked = (
                    frames + len(tracks),
                    tracked + sum(len(m.tracks) == options.people for m in tracks),
                )
                tracks.clear()
            probe.pause(0.5)
        taken = time.monotonic() - began
        probe.pause(2.5)
        counts = {name: probe.values(name) for name in processes}

print(f"{seconds:.0f} s of data in {taken:.0f} s")
print(f"{options.people} tracked in {tracked} of {frames} frames")
done, *memory = np.array(samples).T
for name, rss in zip(processes, memory, strict=True):
    early, late = (np.interp(share, done, rss) for share in (0.25, 0.95))
    print(
        f"{name:10} {early:4.0f} MB at a quarter, {late:4.0f} MB near the end, "
        f"{rss.max():4.0f} MB at most"
    )
for name, count in written.items():
    sent, taken = (counts[node][f"packets from {name}"] for node in ("capture", "doppler"))
    print(f"{name}: {count} packets written, {sent} sent, {taken} received")
for name, values in counts.items():
    for key in (key for key in values if key.startswith(("skipped", "lost", "refused"))):
        print(f"{name} {key}: {values[key]}")
