"""`track.csv` and `truth.csv`."""

import csv
from collections import Counter
from pathlib import Path

import numpy as np

from wifi_tracking.errors import InputError
from wifi_tracking.formats.tables.names import may_name_a_target
from wifi_tracking.formats.tables.trajectory import read_trajectory
from wifi_tracking.records import SECOND_NS, TrackFrame
from wifi_tracking.run_log import warn

COLUMNS = (
    "time_s",
    "track_id",
    "x_m",
    "y_m",
    "vx_mps",
    "vy_mps",
    "cov_xx_m2",
    "cov_xy_m2",
    "cov_yy_m2",
    "cov_vxvx_m2ps2",
    "cov_vxvy_m2ps2",
    "cov_vyvy_m2ps2",
    "moving",
    "simulated",
)
TWO_PLACES_M = 0.3  # more than a walker covers within a coarsely rounded stamp
ROW = np.dtype([(name, float) for name in COLUMNS])
_COVARIANCES = ([0, 0, 1, 2, 2, 3], [0, 1, 1, 2, 3, 3])


def track_rows(frame: TrackFrame, origin_ns: int) -> list[tuple[float, ...]]:
    time_s = (frame.stamp_ns - origin_ns) / SECOND_NS
    return [
        (time_s, s.track_id, *s.mean, *s.covariance[_COVARIANCES], s.moving, frame.simulated)
        for s in frame.states
    ]


class TrackWriter:
    def __init__(self, path: Path) -> None:
        self._file = path.open("w", newline="", encoding="utf-8")
        self._writer = csv.writer(self._file, lineterminator="\n")
        self._writer.writerow(COLUMNS)

    def write(self, frame: TrackFrame, origin_ns: int) -> None:
        for time_s, *values in track_rows(frame, origin_ns):
            self._writer.writerow([f"{time_s:.4f}", *(f"{value:.7g}" for value in values)])

    def __enter__(self) -> "TrackWriter":
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()


def read_positions(path: Path, skipped: Counter[str], estimated: bool = False) -> np.ndarray:
    """A user's table of times and positions, as a track table. Rows with a gap are left out."""
    gap = "rows without a time or a position"
    found = read_trajectory(path, skipped, gap, False, COLUMNS[4:], estimated)
    table = np.zeros(len(found.stamp_ns), ROW)
    table["time_s"], table["track_id"] = found.stamp_ns / SECOND_NS, found.identity
    table["x_m"], table["y_m"] = found.position_m[:, :2].T
    for name, values in found.extras.items():
        table[name] = values
    if np.ptp(found.identity):
        return table
    ignored = ", ".join(filter(may_name_a_target, found.unused))
    rows = np.sort(table, order="time_s")
    apart = np.hypot(np.diff(rows["x_m"]), np.diff(rows["y_m"])) > TWO_PLACES_M
    if (apart & (np.diff(rows["time_s"]) == 0)).sum() > len(rows) / 20:
        raise InputError(
            f"{path} puts one target in two places at once; name the column that tells targets "
            f"apart track_id{f' (is it {ignored}?)' if ignored else ''}"
        )
    if ignored:
        warn(f"{path}: {ignored} went unused; if it tells targets apart, name it track_id")
    return table


def read_track_table(path: Path) -> np.ndarray:
    """A table that `TrackWriter` wrote, as an array with a field per column."""
    with path.open(encoding="utf-8") as file:
        next(file)
        return np.fromiter((tuple(map(float, line.split(","))) for line in file), ROW)
