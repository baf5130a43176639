"""The CSV exports of OptiTrack's Motive and of Vicon's Tracker and Nexus.

Both name a column over several rows, and repeat X, Y and Z for each body.
"""

import csv
import re
from collections.abc import Sequence
from itertools import islice, zip_longest
from pathlib import Path

import numpy as np

from wifi_tracking.errors import InputError
from wifi_tracking.formats.tables.bodies import Bodies, looks_y_up
from wifi_tracking.formats.tables.names import METRES, plain_unit
from wifi_tracking.formats.tables.table import Table
from wifi_tracking.formats.text import read_lines
from wifi_tracking.run_log import warn

_HEADING_LINES = 12
_VICON_SECTIONS = ("objects", "trajectories", "segments")
Places = dict[str, dict[str, int]]  # by body, the place of each of its columns


def read_motion_capture(path: Path) -> Bodies | None:
    """None if the file is of another kind."""
    lines = list(islice(read_lines(path), _HEADING_LINES))
    delimiter = max(",;\t", key="".join(lines).count)
    rows = [
        [cell.strip() for cell in next(csv.reader([one], delimiter=delimiter))] for one in lines
    ]
    firsts = [row[0].lower() if row else "" for row in rows]
    if "frame" not in firsts:
        return None
    at = firsts.index("frame")
    if "format version" in firsts[:at]:
        return _motive(path, rows[firsts.index("format version")], rows[: at + 1])
    if at >= 3 and firsts[at - 3] in _VICON_SECTIONS and at + 1 < len(rows):
        return _vicon(path, rows[at - 2 : at + 2], first_line=at + 3)
    return None


def _motive(path: Path, facts: Sequence[str], heading: Sequence[Sequence[str]]) -> Bodies:
    said = {key.lower(): value.lower() for key, value in zip(facts[::2], facts[1::2], strict=False)}
    labelled = {row[1].lower(): row for row in heading if len(row) > 1}
    scale = METRES.get(plain_unit(said.get("length units", "")))
    if not scale or not {"type", "name"} <= labelled.keys():
        raise InputError(f"{path} lacks Motive's length unit or names; export it with its header")
    kinds: dict[str, Places] = {}
    described = zip_longest(labelled["type"], labelled["name"], *heading[-2:], fillvalue="")
    for place, (kind, name, quantity, axis) in enumerate(described):
        if prefix := {"position": "", "rotation": "q"}.get(quantity.lower()):
            axis = prefix + axis
        if prefix is not None:
            kinds.setdefault(kind.lower(), {}).setdefault(name, {})[axis.lower()] = place
    places = kinds.get("rigid body") or kinds.get("marker") or {}
    if any("qx" in one and "qw" not in one for one in places.values()):
        warn(f"{path}: Euler angles are not read; export quaternions if the heading matters")
    time_s, values, identity = _stacked(Table(path, len(heading) + 1), 1, places)
    position = scale * np.column_stack([values[axis] for axis in "xyz"])
    quaternion = np.column_stack([values[f"q{part}"] for part in "wxyz"])
    # Motive's y is up, unless the export was told otherwise.
    if not looks_y_up(position[np.isfinite(position).all(axis=1)][:, [0, 2, 1]]):
        position = position[:, [0, 2, 1]] * [1, -1, 1]
        quaternion = quaternion[:, [0, 1, 3, 2]] * [1, 1, -1, 1]
    return Bodies(
        time_s, "time_s", position, quaternion=quaternion, identity=identity, names=tuple(places)
    )


def _vicon(path: Path, heading: Sequence[Sequence[str]], first_line: int) -> Bodies:
    rate, owners, titles, units = heading
    rate_hz = float(rate[0]) if rate and re.fullmatch(r"\d{1,6}(\.\d+)?", rate[0]) else 0.0
    places: Places = {}
    unit_of, body = {}, ""
    for place, (owner, title, unit) in enumerate(zip_longest(owners, titles, units, fillvalue="")):
        body = owner.removeprefix("Global Angle").strip() or body  # named over its first column
        if match := re.fullmatch(r"t?([xyz])|(r[wxyz])", title.lower()):
            places.setdefault(body, {})[match[1] or match[2]] = place
            unit_of[match[1] or match[2]] = plain_unit(unit.lower())
    if not rate_hz or unit_of.get("x") not in METRES:
        raise InputError(f"{path} lacks Vicon's frame rate or length unit; export it again")
    subjects = [body.partition(":")[0] for body in places]
    if len(set(subjects)) < len(subjects):
        raise InputError(
            f"{path} has several markers or segments of one subject ({', '.join(places)}); "
            "export one for each"
        )
    frame, values, identity = _stacked(Table(path, first_line), 0, places)
    position = METRES[unit_of["x"]] * np.column_stack([values[axis] for axis in "xyz"])
    quaternion = np.column_stack([values[f"r{part}"] for part in "wxyz"])
    if "rw" not in unit_of:  # helical angles, which are a rotation vector
        from scipy.spatial.transform import Rotation  # slow to load, and rarely needed

        turns = quaternion[:, 1:] * (np.pi / 180 if unit_of.get("rx") == "deg" else 1)
        if (known := (np.abs(turns) < 1e3).all(axis=1)).any():
            quaternion[known] = np.roll(Rotation.from_rotvec(turns[known]).as_quat(), 1, axis=1)
    time_s = (frame - 1) / rate_hz
    return Bodies(
        time_s, "time_s", position, quaternion=quaternion, identity=identity, names=tuple(places)
    )


def _stacked(
    table: Table, time_place: int, places: Places
) -> tuple[np.ndarray, dict[str, np.ndarray], np.ndarray]:
    """One body's rows after another's: the times, the values by column, and the identities."""
    if not places or not all(set("xyz") <= one.keys() for one in places.values()):
        raise InputError(f"{table.path} has no body with an X, a Y and a Z; export positions")
    wanted = {f"{body} {key}": at for body, one in places.items() for key, at in one.items()}
    found = table.numbers({"time": time_place, **wanted}).values
    nothing = np.full(len(found["time"]), np.nan)
    values = {
        key: np.concatenate([found.get(f"{body} {key}", nothing) for body in places])
        for key in (*"xyz", *(kind + part for kind in "qr" for part in "wxyz"))
    }
    return np.tile(found["time"], len(places)), values, np.arange(len(places)).repeat(len(nothing))
