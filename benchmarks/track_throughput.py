"""The whole `track` command's processor time, on four minutes of the recorded walks in a row.

track_throughput.py WALKS [CHECKOUT]

WALKS is the folder of the walks. CHECKOUT is another version's source folder to compare with.
"""

import os
import sys
import tempfile
from pathlib import Path

from _measure import command_cost

# isort: split
from wifi_tracking.formats.csi.npz import write_npz
from wifi_tracking.formats.site_file import read_site
from wifi_tracking.pipelines.experiments.composed import chained, read_walks

WALKS = 17  # of 14 s each
ROUNDS = 3
OURS = Path(__file__).resolve().parents[1]


if len(sys.argv) not in (2, 3):
    sys.exit(__doc__)
folder, *others = (Path(one).resolve() for one in sys.argv[1:])
site = folder / "site.yaml"
recording = chained(list(read_walks(folder, read_site(site)).values())[:WALKS])

with tempfile.TemporaryDirectory() as scratch:
    files = [Path(scratch, f"{link.receiver}.npz") for link in recording.links]
    for file, link in zip(files, recording.links, strict=True):
        write_npz(file, [link])
    (plain := Path(scratch, "plain")).mkdir()
    (plain / "numba.py").write_text("raise ImportError\n")  # hides it, when on the path

    def track(checkout: Path | str, *flags: object) -> tuple[float, float]:
        output = tempfile.mkdtemp(dir=scratch)
        os.environ["PYTHONPATH"] = str(checkout)
        return command_cost("track", *files, "--site", site, "-o", output, *flags)

    def report(title: str, seconds: float, megabytes: float) -> None:
        pace = recording.duration_s / seconds
        print(f"{title:40} {seconds:5.1f} s, {pace:5.1f} times real time, {megabytes:.0f} MB")

    # The versions take turns, so that they meet the same machine. The first round compiles.
    rounds = [[track(one, "--causal") for one in (OURS, *others)] for _ in range(ROUNDS + 1)]
    ours, *theirs = (sorted(costs[1:])[ROUNDS // 2] for costs in zip(*rounds, strict=True))
    report("--causal", *ours)
    for other in theirs:
        report(f"--causal, {others[0].name}", *other)
        print(f"this version is {other[0] / ours[0]:.2f} times as fast")
    report("smoothed", *track(OURS))
    report("--causal --magnitude-only", *track(OURS, "--causal", "--magnitude-only"))
    report("--causal, without Numba", *track(f"{plain}{os.pathsep}{OURS}", "--causal"))
