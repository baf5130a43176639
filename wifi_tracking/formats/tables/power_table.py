"""A table of time and received power, for radios that give only RSSI."""

import re
from collections import Counter
from pathlib import Path

import numpy as np

from wifi_tracking.errors import InputError
from wifi_tracking.formats.mac import parse_mac
from wifi_tracking.formats.tables.names import time_columns
from wifi_tracking.formats.tables.stamps import rounded_times, to_stamps, wild_times
from wifi_tracking.formats.tables.table import Table
from wifi_tracking.formats.tables.trajectory import WILD
from wifi_tracking.records import CsiBlock
from wifi_tracking.run_log import warn

LEVELS = ("rss", "power|signal", "magnitude|amplitude", "dbm")  # the likeliest first
NOT_RECEIVED = re.compile(r"noise|floor|snr|thresh|quality|gain|(^|_)(tx|transmit|nf|std|var)(_|$)")
SENDER = (
    "transmitter",
    "mac",
    "bssid",
    "address",
    "mac_address",
    "src_mac",
    "source_mac",
    "tx_mac",
)
LAYOUT = "name the columns time_s, rssi_dbm and, if wanted, transmitter"


def read_power_table(table: Table, skipped: Counter[str]) -> CsiBlock:
    """As CSI of one subcarrier with no phase, in time order."""
    if table.header:
        time, *fraction = time_columns(table.header) or ["time_s"]
        level = _level_column(table)
        values = table.named([time, level, *fraction]).values
        for name in fraction:
            values[time] += values[name] / 1e9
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
    if (wild := wild_times(values[time][usable])).any():
        skipped[WILD] += int(wild.sum())
        usable[usable] = ~wild
    magnitude = _magnitude(values[level][usable], level, table.path)
    block = CsiBlock(
        to_stamps(values[time][usable], time, table.path),
        np.zeros(1),
        (magnitude / (magnitude.max() or 1)).astype(np.complex64).reshape(-1, 1, 1, 1),
        transmitter=_transmitters(table, len(usable))[usable],
    )
    busiest = Counter(block.transmitter.tolist()).most_common(1)[0][0]
    if rounded := rounded_times(block.stamp_ns[block.transmitter == busiest]):
        raise InputError(f"{table.path}: {rounded}")
    return block[np.argsort(block.stamp_ns, kind="stable")]


def _level_column(table: Table) -> str:
    received = [name for name in table.header if not NOT_RECEIVED.search(name)]
    found = [name for words in LEVELS for name in received if re.search(words, name)]
    level, *others = dict.fromkeys(found or ["rssi_dbm"])
    if others:
        warn(f"{table.path}: the power is read from {level}; {', '.join(others)} went unused")
    return level


def _magnitude(level: np.ndarray, column: str, path: Path) -> np.ndarray:
    """The column's name gives the unit. Where it does not, negative values mean decibels."""
    linear = re.search(r"(_|\b)(m?w|linear)\b", column)
    if not linear and ("db" in column or "rss" in column or np.median(level) < 0):
        return np.asarray(10 ** ((level - level.max()) / 20))
    if level.min() < 0:
        raise InputError(f"{path}: {column} is negative in places; if in dB, name it power_db")
    return level if re.search("magnitude|amplitude", column) else np.sqrt(level)


def _transmitters(table: Table, count: int) -> np.ndarray:
    if (name := next((one for one in SENDER if one in table.header), None)) is None:
        return np.zeros(count, np.uint64)
    cells = table.texts(name)
    macs = (parse_mac(c, f"{table.path}, line {line}: {name}") if c else 0 for line, c in cells)
    return np.fromiter(macs, np.uint64)
