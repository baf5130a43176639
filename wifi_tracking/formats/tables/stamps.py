"""The time column of a user's table, as stamps."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from wifi_tracking.errors import InputError

# A column's name, and the nanoseconds in its unit. 0: the size of the numbers tells.
TIME_COLUMNS = {
    **{
        f"{name}_{unit}": unit_ns
        for name in ("time", "stamp", "timestamp", "t")
        for unit, unit_ns in {"s": 1e9, "ms": 1e6, "us": 1e3, "ns": 1.0}.items()
    },
    "field.header.stamp": 1.0,
    "timestamp": 0.0,
    "time": 0.0,
    "stamp": 0.0,
    "t": 0.0,
}
LATEST_S = 2**31  # what a ROS stamp holds


def first_of(names: Sequence[str], header: Sequence[str]) -> str | None:
    return next((name for name in names if name in header), None)


def to_stamps(times: np.ndarray, column: str, path: Path) -> np.ndarray:
    """`times` are finite. Without a unit they are seconds, unless too large for Unix seconds."""
    largest = float(np.abs(times).max(initial=0))
    fitting = (one for one in (1e9, 1e6, 1e3, 1.0) if largest * one < LATEST_S * 1e9)
    unit_ns = TIME_COLUMNS.get(column) or next(fitting, 1.0)
    if largest * unit_ns >= LATEST_S * 1e9:
        raise InputError(f"{path}: {column} reaches {largest:.3g}; give the time in seconds")
    whole = np.floor(times)
    return whole.astype(np.int64) * int(unit_ns) + np.round((times - whole) * unit_ns).astype(int)
