"""The time column of a user's table, as stamps."""

import re
from datetime import datetime, timedelta, timezone
from pathlib import Path

import numpy as np

from wifi_tracking.errors import InputError
from wifi_tracking.formats.tables.names import NANOSECONDS, split_unit
from wifi_tracking.run_log import warn

LATEST_S = 2**31  # what a ROS stamp holds
EARLIEST_DATE_S = 1e9  # the year 2001
_ISO = re.compile(
    r"(\d{4})[-/](\d\d)[-/](\d\d)[T _](\d\d?):(\d\d):(\d\d)([.,]\d+)? ?"
    r"(?:Z|UTC|([-+]\d\d):?([0-5]\d)?)?"
)


def iso_seconds(text: str) -> float | None:
    """An ISO 8601 time as Unix seconds. Without a zone it is taken as UTC."""
    if not (match := _ISO.fullmatch(text)):
        return None
    hours = match[8] or "+0"
    try:
        zone = timezone(timedelta(hours=int(hours), minutes=int(hours[0] + (match[9] or "0"))))
        year, month, day, hour, minute, second = map(int, match.groups()[:6])
        whole = datetime(year, month, day, hour, minute, second, tzinfo=zone).timestamp()
    except (ValueError, OverflowError):
        return None
    return whole + float((match[7] or "0").replace(",", "."))


def wild_times(times: np.ndarray) -> np.ndarray:
    """Which of some finite times, in the file's order, cannot belong with the others."""
    if len(times) < 5:
        return np.zeros(len(times), bool)
    with np.errstate(over="ignore", invalid="ignore"):
        ordered, spare = np.sort(times), max(1, len(times) // 20)
        low, high = ordered[spare], ordered[-1 - spare]
        steps = np.diff(np.unique(ordered[spare:-spare]))
        if not len(steps):
            return np.zeros(len(times), bool)
        step = np.median(steps)
        # Either far beyond the rest, or somewhat beyond them and out of step with both neighbours.
        far = np.maximum(low - times, times - high) > max(20 * (high - low), 10_000 * step)
        leaps = np.zeros(len(times), bool)
        leaps[1:-1] = (np.abs(times[2:] - times[:-2]) <= 10 * step) & (
            np.abs(times[1:-1] - times[:-2]) > 20 * step
        )
        rest = times[~(far | leaps)]
        beyond = np.maximum(rest.min() - times, times - rest.max()) > 10 * step
    return np.asarray(far | (leaps & beyond))


def to_stamps(times: np.ndarray, column: str, path: Path) -> np.ndarray:
    """`times` are finite. Without a unit they are seconds, or a Unix time in a finer unit."""
    unit_ns = NANOSECONDS.get(split_unit(column)[1]) or _unit_by_size(times, column, path)
    if (largest := float(np.abs(times).max(initial=0))) >= LATEST_S * 1e9 / unit_ns:
        raise InputError(f"{path}: {column} reaches {largest:.3g}; give the time in seconds")
    whole = np.floor(times)
    return whole.astype(np.int64) * int(unit_ns) + np.round((times - whole) * unit_ns).astype(int)


def _unit_by_size(times: np.ndarray, column: str, path: Path) -> float:
    largest = float(np.abs(times).max(initial=0))
    for unit_ns in NANOSECONDS.values():
        if EARLIEST_DATE_S <= largest * (unit_ns / 1e9) < LATEST_S:
            return unit_ns
    distinct = np.unique(times)
    # Few log many seconds apart, and nobody does so in whole seconds.
    step = np.median(np.diff(distinct)) if largest < LATEST_S and len(distinct) > 4 else 0
    sparse = step >= (4 if len(distinct) > 20 else 100)
    doubt = (
        f"{path}: {column} reaches {largest:.3g}, which does not look like a time in seconds; "
        "name the column time_s, time_ms, time_us or time_ns"
    )
    if largest >= LATEST_S or (sparse and not (distinct % 1).any()):
        raise InputError(doubt)
    if sparse:
        warn(doubt)
    return 1e9


def rounded_times(stamp_ns: np.ndarray) -> str:
    """Words for one source's stamps if they have lost their fractions, or else nothing."""
    distinct = np.unique(stamp_ns)
    if len(stamp_ns) < max(10, 3 * len(distinct)) or (np.diff(distinct) < 1e9).any():
        return ""
    return (
        f"{len(stamp_ns)} rows share {len(distinct)} time(s), which must have been rounded, as a "
        "spreadsheet does; write them with their fractions of a second"
    )
