"""A table of time and received power, for radios that give only RSSI."""

import re
from collections import Counter
from pathlib import Path

import numpy as np

from wifi_tracking.errors import InputError
from wifi_tracking.formats.mac import parse_mac
from wifi_tracking.formats.tables.stamps import TIME_COLUMNS, first_of, to_stamps
from wifi_tracking.formats.tables.table import Table
from wifi_tracking.records import CsiBlock

LEVEL = re.compile(r"rss|power|dbm|signal|magnitude|amplitude")
SENDER = ("transmitter", "mac", "bssid", "address")
LAYOUT = "name the columns time_s, rssi_dbm and, if wanted, transmitter"


def read_power_table(table: Table, skipped: Counter[str]) -> CsiBlock:
    """As CSI of one subcarrier with no phase, in time order."""
    if table.header:
        time = first_of(list(TIME_COLUMNS), table.header) or "time_s"
        level = next(filter(LEVEL.search, table.header), "rssi_dbm")
        values = table.named([time, level]).values
    elif table.width == 2:
        time, level = "time", "power"
        values = table.numbers({time: 0, level: 1}).values
    else:
        raise InputError(f"{table.path} has {table.width} columns and no header; {LAYOUT}")
    usable = np.isfinite(values[time]) & np.isfinite(values[level])
    if not usable.any():
        raise InputError(f"{table.path} has no row with both a time and a power; {LAYOUT}")
    if not usable.all():
        skipped["rows that are not numbers"] += int((~usable).sum())
    magnitude = _magnitude(values[level][usable], level, table.path)
    block = CsiBlock(
        to_stamps(values[time][usable], time, table.path),
        np.zeros(1),
        (magnitude / (magnitude.max() or 1)).astype(np.complex64).reshape(-1, 1, 1, 1),
        transmitter=_transmitters(table, len(usable))[usable],
    )
    return block[np.argsort(block.stamp_ns, kind="stable")]


def _magnitude(level: np.ndarray, column: str, path: Path) -> np.ndarray:
    """The column's name gives the unit. Where it does not, negative values mean decibels."""
    linear = re.search(r"(_|\b)(m?w|linear)\b", column)
    if not linear and ("db" in column or "rss" in column or np.median(level) < 0):
        return np.asarray(10 ** ((level - level.max()) / 20))
    if level.min() < 0:
        raise InputError(f"{path}: {column} is negative in places; if in dB, name it power_db")
    return level if re.search("magnitude|amplitude", column) else np.sqrt(level)


def _transmitters(table: Table, count: int) -> np.ndarray:
    if (name := first_of(SENDER, table.header)) is None:
        return np.zeros(count, np.uint64)
    cells = table.texts(name)
    macs = (parse_mac(c, f"{table.path}, line {line}: {name}") if c else 0 for line, c in cells)
    return np.fromiter(macs, np.uint64)
