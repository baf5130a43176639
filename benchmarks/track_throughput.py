"""The whole `track` command's processor time, on four minutes of the recorded walks in a row.

track_throughput.py WALKS [CHECKOUT]

WALKS is the folder of the walks. Given another version's source folder as CHECKOUT, it compares
`--causal` with that. Otherwise it times this version's other modes, and its first run. Either takes
one to two minutes.
"""

import os
import statistics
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
    whole, opening = (
        [Path(scratch, f"{part}_{link.receiver}.npz") for link in recording.links]
        for part in ("whole", "opening")
    )
    for link, *files in zip(recording.links, whole, opening, strict=True):
        write_npz(files[0], [link])
        write_npz(files[1], [link[:1000]])

    def track(checkout: Path | str, *flags: str, files: list[Path] = whole) -> tuple[float, float]:
        os.environ["PYTHONPATH"] = str(checkout)
        output = tempfile.mkdtemp(dir=scratch)
        return command_cost("track", *files, "--site", site, "-o", output, *flags)

    def report(title: str, seconds: float, megabytes: float) -> None:
        pace = recording.duration_s / seconds
        print(f"{title:40} {seconds:5.1f} s, {pace:5.1f} times real time, {megabytes:.0f} MB")

    if others:
        versions = OURS, *others
        for version in versions:
            track(version, files=opening)  # which compiles
        # The versions take turns, so that they meet the same machine.
        rounds = [[track(version, "--causal") for version in versions] for _ in range(ROUNDS)]
        for version, costs in zip(versions, zip(*rounds, strict=True), strict=True):
            report(f"--causal, {version.name}", *sorted(costs)[ROUNDS // 2])
        gains = [theirs[0] / ours[0] for ours, theirs in rounds]
        each = ", ".join(f"{gain:.2f}" for gain in gains)
        print(f"this version is {statistics.median(gains):.2f} times as fast (by round: {each})")
    else:
        os.environ["NUMBA_CACHE_DIR"] = str(Path(scratch, "cache"))
        report("--causal, the first run, which compiles", *track(OURS, "--causal"))
        report("--causal", *track(OURS, "--causal"))
        report("smoothed", *track(OURS))
        report("--causal --magnitude-only", *track(OURS, "--causal", "--magnitude-only"))
        (plain := Path(scratch, "plain")).mkdir()
        (plain / "numba.py").write_text("raise ImportError\n")  # hides it, when on the path
        report("--causal, without Numba", *track(f"{plain}{os.pathsep}{OURS}", "--causal"))
