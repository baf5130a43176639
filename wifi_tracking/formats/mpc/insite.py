"""Wireless InSite's propagation paths: a `.paths.*.p2m` file, one receiver a step."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from wifi_tracking.errors import InputError
from wifi_tracking.formats.mpc.mpc_table import Campaign
from wifi_tracking.formats.text import read_lines
from wifi_tracking.geometry import wrap
from wifi_tracking.mpc.records import Snapshot

Lines = Iterator[tuple[int, list[str]]]


def read_insite(path: Path) -> Campaign:
    """Gains are the received powers in dBm, so they include the power sent and the antennas."""
    return Campaign([snapshot for snapshot, _ in insite_receivers(path)])


def insite_receivers(path: Path) -> Iterator[tuple[Snapshot, list[str]]]:
    """Each receiver's paths, and each path's interactions, such as `Tx-R-Rx`."""
    numbered = enumerate(read_lines(path), 1)
    lines = ((at, text.split()) for at, text in numbered if text.strip()[:1] not in ("", "#"))
    for _ in range(_count(path, _numbers(path, lines, (1,), "the number of receivers")[0])):
        count = _count(path, _numbers(path, lines, (2,), "a receiver and its number of paths")[1])
        if count:
            _numbers(path, lines, (3,), "a receiver's power, mean delay and delay spread")
        rows, kinds = [], []
        ends: tuple[np.ndarray | None, np.ndarray | None] = None, None
        for _ in range(count):
            # From version 3 on, a phase stands between the power and the delay.
            row = _numbers(path, lines, (8, 9), "a path's power, delay and angles")
            rows.append([row[2], *row[-5:]])
            kinds.append("".join(next(lines, (0, [""]))[1]))
            points = [
                _numbers(path, lines, (3,), "a point of a path")
                for _ in range(_count(path, row[1]) + 2)
            ]
            ends = points[0], points[-1]
        gain, delay, *angles = np.reshape(rows, (-1, 6)).T
        aoa, aod = (
            np.column_stack([wrap(np.radians(azimuth)), np.radians(90 - zenith)])
            for zenith, azimuth in (angles[:2], angles[2:])
        )
        yield Snapshot(delay.copy(), gain.copy(), aod, aoa, *ends, simulated=True), kinds
    if extra := next(lines, None):
        raise InputError(
            f"{path}, line {extra[0]}: more follows the last receiver; export it again"
        )


def _numbers(path: Path, lines: Lines, sizes: tuple[int, ...], what: str) -> np.ndarray:
    if (line := next(lines, None)) is None:
        raise InputError(f"{path} ends where {what} should follow; is it cut short?")
    try:
        values = np.array(line[1], float)
    except ValueError:
        values = np.zeros(0)
    if len(values) not in sizes or not (np.abs(values) < 1e9).all():
        raise InputError(
            f"{path}, line {line[0]}: expected {what}; of InSite's outputs, give the "
            "propagation paths (.paths.*.p2m)"
        )
    return values


def _count(path: Path, value: float) -> int:
    if value < 0 or value != round(value):
        raise InputError(f"{path} has {value:g} where a count should be; export it again")
    return int(value)
