"""Output of NIST's Q-D ray tracer: scenario folders, `qdOutput.json` and ns-3 text traces."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from wifi_tracking.errors import InputError
from wifi_tracking.formats.mpc.mpc_table import Campaign
from wifi_tracking.formats.tables.table import Table
from wifi_tracking.formats.text import open_binary, read_lines
from wifi_tracking.geometry import wrap
from wifi_tracking.mpc.directions import turned
from wifi_tracking.mpc.records import Snapshot

Link = tuple[int, int]
FIELDS = ("delay", "gain", "aodel", "aodaz", "aoael", "aoaaz")
TRACE_NAME = re.compile(r"Tx(\d+)Rx(\d+)\.txt", re.IGNORECASE)


def find_outputs(folder: Path) -> list[Path]:
    """The ray tracer's files in a scenario, or in a folder on the way to or from one."""
    for pattern in ("", "QdFiles/", "Ns3/QdFiles/", "Output/Ns3/QdFiles/", "*/Output/Ns3/QdFiles/"):
        traces = [one for one in folder.glob(f"{pattern}*.txt") if TRACE_NAME.fullmatch(one.name)]
        if files := sorted(folder.glob(f"{pattern}qdOutput.json")) or sorted(traces):
            if len(homes := sorted({str(one.parent) for one in files})) > 1:
                raise InputError(f"{folder} holds several scenarios ({', '.join(homes)}); name one")
            return files
    return []


def read_nist(files: list[Path], link: Link | None, with_poses: bool) -> Campaign:
    """One link, or all of them. A link that only repeats another in reverse is left out."""
    campaign, offered = Campaign([]), []
    links: dict[Link, list[Snapshot]] = {}
    for file in files:
        for pair, steps in (_json_links if file.suffix == ".json" else _trace_link)(file, link):
            if pair in offered:
                campaign.skipped["further antenna arrays of a link"] += steps is not None
            elif steps is not None:
                links[pair] = steps
            offered.append(pair)
    if not links:
        names = " ".join(f"{tx},{rx}" for tx, rx in sorted(set(offered))[:30]) or "none"
        wanted = f"link {link[0]},{link[1]}" if link else "links"
        raise InputError(f"{files[0]} has no {wanted}; --link can be: {names}")
    inputs = _inputs(files[0]) if with_poses else None
    for (tx, rx), steps in sorted(links.items()):
        if tx > rx and _same_delays(steps, links.get((rx, tx), [])):
            campaign.skipped["links that repeat another in reverse"] += 1
            continue
        if inputs:
            ends = zip(
                steps, _poses(inputs, tx, len(steps)), _poses(inputs, rx, len(steps)), strict=True
            )
            steps = [
                replace(
                    one,
                    aod_rad=turned(one.aod_rad, tx_turn),
                    aoa_rad=turned(one.aoa_rad, rx_turn),
                    tx_m=tx_m,
                    rx_m=rx_m,
                    rx_rotation=rx_turn,
                )
                for one, (tx_m, tx_turn), (rx_m, rx_turn) in ends
            ]
        campaign.snapshots += [replace(one, link=f"{tx},{rx}") for one in steps]
    if inputs:
        _read_configuration(inputs, campaign)
    return campaign


def _inputs(file: Path) -> Path | None:
    folders = (one / "Input" for one in file.absolute().parents[:4])
    return next((one for one in folders if any(one.glob("NodePosition*.dat"))), None)


def _same_delays(first: list[Snapshot], second: list[Snapshot]) -> bool:
    return len(first) == len(second) and all(
        np.array_equal(np.sort(a.delay_s), np.sort(b.delay_s), equal_nan=True)
        for a, b in zip(first, second, strict=True)
    )


def _snapshot(columns: list[Any], where: str) -> Snapshot:
    try:
        values = np.array([np.array([] if one is None else one, float).ravel() for one in columns])
    except (ValueError, TypeError):
        raise InputError(
            f"{where}: delays, gains and angles must be equally many numbers; export it again"
        ) from None
    if (values[0] > 1e-3).sum() > len(values[0]) / 2:
        raise InputError(f"{where}: a delay is {np.nanmax(values[0]):g}; give delays in seconds")
    with np.errstate(invalid="ignore"):
        aod, aoa = (
            np.column_stack([wrap(np.radians(azimuth)), np.radians(90 - zenith)])
            for zenith, azimuth in (values[2:4], values[4:6])
        )
    return Snapshot(values[0].copy(), values[1].copy(), aod, aoa, simulated=True)


def _json_links(file: Path, link: Link | None) -> Iterator[tuple[Link, list[Snapshot] | None]]:
    with open_binary(file) as lines:
        for number, line in enumerate(lines, 1):
            if not line.strip():
                continue
            where = f"{file}, line {number}"
            try:
                entry = {key.lower(): value for key, value in json.loads(line).items()}
                pair, columns = (int(entry["tx"]), int(entry["rx"])), [entry[f] for f in FIELDS]
            except KeyError as error:
                raise InputError(f"{where}, has no key {error}; is it a qdOutput.json?") from None
            except (ValueError, AttributeError, TypeError, OverflowError, RecursionError):
                raise InputError(
                    f"{where}, is not one whole JSON object; export it again"
                ) from None
            if link not in (None, pair):
                yield pair, None
                continue
            columns = [one if isinstance(one, list) else [one] for one in columns]
            if not any(isinstance(one, list) for one in columns[0]):
                # MATLAB drops an axis of length one. Only one step's paths begin with the
                # earliest and spread far; one path's delays creep from step to step.
                delays = _snapshot(columns, where).delay_s
                if len(delays) < 2 or np.nanmedian(np.abs(np.diff(delays))) > 1e-9:
                    columns = [[one] for one in columns]
            if len(set(map(len, columns))) > 1:
                raise InputError(f"{where}: its lists differ in their steps; export it again")
            steps = enumerate(zip(*columns, strict=True))
            yield pair, [_snapshot(list(one), f"{where}, step {step}") for step, one in steps]


def _trace_link(file: Path, link: Link | None) -> Iterator[tuple[Link, list[Snapshot] | None]]:
    named = TRACE_NAME.fullmatch(file.name)
    pair = (int(named[1]), int(named[2])) if named else link or (0, 1)
    if link not in (None, pair):
        yield pair, None
        return
    steps: list[Snapshot] = []
    lines = ((at, text.strip()) for at, text in enumerate(read_lines(file), 1) if text.strip())
    for number, text in lines:
        where = f"{file}, line {number} (step {len(steps)})"
        if not text.isdecimal():
            raise InputError(f"{where}: expected the step's number of paths, not {text!r:.30}")
        rows = [next(lines, (0, ""))[1].rstrip(",").split(",") for _ in range(7 * bool(int(text)))]
        if any(len(row) != int(text) or not row[0] for row in rows):
            raise InputError(
                f"{where}: seven lines of {text} numbers must follow; is it cut short?"
            )
        steps.append(_snapshot(rows[:2] + rows[3:] if rows else [[]] * 6, where))
    yield pair, steps


def _poses(inputs: Path, node: int, steps: int) -> list[tuple[np.ndarray, np.ndarray]]:
    position = _per_step(inputs / f"NodePosition{node}.dat", steps)
    file = inputs / f"NodeRotation{node}.dat"
    euler = _per_step(file, steps) if file.exists() else np.zeros((steps, 3))
    return list(zip(position, Rotation.from_euler("ZXY", euler).as_matrix(), strict=True))


def _per_step(file: Path, steps: int) -> np.ndarray:
    columns = Table(file).numbers({"x": 0, "y": 1, "z": 2})
    rows = np.column_stack(list(columns.values.values()))
    if (bad := ~np.isfinite(rows).all(axis=1)).any():
        raise InputError(f"{file}, line {columns.lines[bad.argmax()]}: give three numbers")
    if (rows == rows[0]).all():  # a node that stands still may have fewer rows
        return np.tile(rows[0], (steps, 1))
    if len(rows) < steps:
        raise InputError(
            f"{file} has {len(rows)} poses for {steps} steps, so step {len(rows)} has none; "
            "give a row per step, or one row for a fixed node"
        )
    return rows[:steps]


def _read_configuration(inputs: Path, campaign: Campaign) -> None:
    file = inputs / "paraCfgCurrent.txt"
    pairs = (line.split(None, 1) for line in read_lines(file)) if file.exists() else ()
    values = {pair[0]: pair[1].strip() for pair in pairs if len(pair) == 2}
    try:
        campaign.carrier_hz = float(values.get("carrierFrequency", 60e9))
    except ValueError:
        raise InputError(f"{file}: carrierFrequency must be a number, such as 60e9") from None
    drawing = inputs / Path(values.get("environmentFileName", "none")).name
    rooms = (drawing, inputs.parent / "Output/Visualizer/RoomCoordinates.csv")
    campaign.room_file = next((one for one in rooms if one.is_file()), None)
