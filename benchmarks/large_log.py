"""The memory of `track` on one large Intel log of a simulated walker, at 1000 packets/s.

The full size is `--gigabytes 1`.
"""

import argparse
import sys
import tempfile
from pathlib import Path

from _measure import run_command

# isort: split
import yaml

sys.path.append(str(Path(__file__).resolve().parents[1] / "test"))
from helpers.captures import IntelLaps

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--gigabytes", type=float, default=0.2)
laps = IntelLaps(rate_hz=1000)
duration_s = parser.parse_args().gigabytes * 1e9 / laps.records("rx1", 0, 10).size * 10

with tempfile.TemporaryDirectory() as scratch:
    log, site = Path(scratch, "log.dat"), Path(scratch, "site.yaml")
    packets = laps.write("rx1", log, duration_s)
    content = yaml.safe_load(laps.site.read_text())["site"]
    site.write_text(yaml.safe_dump({**content, "receivers": content["receivers"][:1]}))
    seconds, megabytes = run_command("track", log, "--site", site, "-o", f"{scratch}/out")
    rows = len(Path(scratch, "out", "track.csv").read_text().splitlines()) - 1
    print(
        f"{log.stat().st_size / 1e9:.2f} GB, {packets} packets, {rows} rows of track "
        f"in {seconds:.0f} s: {megabytes:.0f} MB (target: 300)"
    )
