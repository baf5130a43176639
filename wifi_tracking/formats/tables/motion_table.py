"""`motion.csv`: one row per receiver and step."""

import csv
import math
from collections.abc import Iterable
from pathlib import Path

from wifi_tracking.csi.motion import Motion
from wifi_tracking.records import SECOND_NS

EVIDENCE = ("margin_db", "change_db", "noise_db", "rate_hz")
COLUMNS = ("time_s", "receiver", "state", *EVIDENCE, "simulated")


def write_motion_table(path: Path, rows: Iterable[tuple[int, Motion]]) -> None:
    """Each row is a time from the first sample in nanoseconds, and a judgement."""
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(COLUMNS)
        for time_ns, motion in rows:
            evidence = (getattr(motion, name) for name in EVIDENCE)
            cells = ("" if math.isnan(one) else f"{one:.1f}" for one in evidence)
            time_s = f"{time_ns / SECOND_NS:.4f}"
            writer.writerow([time_s, motion.receiver, motion.state, *cells, int(motion.simulated)])
