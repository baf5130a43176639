"""The CSV exports of OptiTrack's Motive and of Vicon's Tracker and Nexus.

Both name a column over several rows, and repeat X, Y and Z for each body.
"""

import csv
import re
from collections.abc import Sequence
from itertools import islice, pairwise, zip_longest
from pathlib import Path

import numpy as np

from wifi_tracking.errors import InputError
from wifi_tracking.formats.tables.bodies import Bodies, looks_y_up
from wifi_tracking.formats.tables.names import METRES, plain_unit
from wifi_tracking.formats.tables.table import Table
from wifi_tracking.formats.text import read_lines
from wifi_tracking.run_log import warn

_HEADING_LINES = 12
_MOST_COLUMNS = 20_000  # a take can hold thousands of stray markers
_VICON_SECTIONS = ("objects", "segments", "trajectories")  # those with positions, the best first
_OTHER_SECTIONS = ("devices", "events", "joints", "model outputs", "gait cycle parameters")
_SECTION = re.compile(
    rf'"?({"|".join(_VICON_SECTIONS + _OTHER_SECTIONS)})"?[,;\s]*$', re.IGNORECASE
)
_ANGLE = re.compile(r"Global Angle *(\(.*\))? *")
Places = dict[str, dict[str, int]]  # by body, the place of each of its columns


def read_motion_capture(path: Path) -> Bodies | None:
    """None if the file is of another kind."""
    rows = _heading(path, 0)
    firsts = [row[0].lower() if row else "" for row in rows]
    at = firsts.index("frame") if "frame" in firsts else 0
    if "format version" in firsts[:at]:
        return _motive(path, rows[firsts.index("format version")], rows[: at + 1])
    if not any(_SECTION.match(one) and _rate_hz([rate]) for one, rate in pairwise(firsts)):
        return None
    # Nexus writes one section after another, each under its title and its rate.
    titles = [(m[1].lower(), n) for n, m in enumerate(map(_SECTION.match, read_lines(path))) if m]
    ends = [*(line for _, line in titles[1:]), None]
    for wanted in _VICON_SECTIONS:
        for (title, line), end in zip(titles, ends, strict=True):
            if title == wanted and len(heading := _heading(path, line + 1)) > 4:
                return _vicon(Table(path, line + 6, _MOST_COLUMNS, end), heading[:4])
    raise InputError(f"{path} has no objects, segments or trajectories; export one of them")


def _heading(path: Path, after_line: int) -> list[list[str]]:
    lines = list(islice(read_lines(path), after_line, after_line + _HEADING_LINES))
    delimiter = max(",;\t", key="".join(lines).count)
    return [
        [cell.strip() for cell in next(csv.reader([one], delimiter=delimiter))] for one in lines
    ]


def _rate_hz(row: Sequence[str]) -> float:
    return float(row[0]) if row and re.fullmatch(r"\d{1,6}(\.\d+)?", row[0]) else 0.0


def _motive(path: Path, facts: Sequence[str], heading: Sequence[Sequence[str]]) -> Bodies:
    said = {key.lower(): value.lower() for key, value in zip(facts[::2], facts[1::2], strict=False)}
    scale = METRES.get(plain_unit(said.get("length units", "")))
    # The rows of types and of names come first. Before format 1.22 they have no labels.
    above = [row for row in heading[heading.index(facts) + 1 : -2] if any(row[2:])]
    if not scale or len(above) < 2:
        raise InputError(f"{path} lacks Motive's length unit or names; export it with its header")
    kinds: dict[str, Places] = {}
    described = zip_longest(*above[:2], *heading[-2:], fillvalue="")
    for place, (kind, name, quantity, axis) in enumerate(described):
        if prefix := {"position": "", "rotation": "q"}.get(quantity.lower()):
            axis = prefix + axis
        if prefix is not None:
            kinds.setdefault(kind.lower(), {}).setdefault(name, {})[axis.lower()] = place
    markers = kinds.get("marker", {})
    labelled = {name: one for name, one in markers.items() if not name.startswith("Unlabeled")}
    places = kinds.get("rigid body") or labelled or markers
    if any("qx" in one and "qw" not in one for one in places.values()):
        warn(f"{path}: Euler angles are not read; export quaternions if the heading matters")
    time_s, values, subjects = _stacked(Table(path, len(heading) + 1, _MOST_COLUMNS), 1, places)
    position = scale * np.stack([values[axis] for axis in "xyz"], axis=-1)
    quaternion = np.stack([values[f"q{part}"] for part in "wxyz"], axis=-1)
    # Motive's y is up, unless the export was told otherwise. Bodies differ in height, so each is
    # judged from where it was first seen.
    seen = (one[np.isfinite(one).all(axis=1)] for one in position)
    if not looks_y_up(np.concatenate([one - one[:1] for one in seen])[:, [0, 2, 1]]):
        position = position[..., [0, 2, 1]] * [1, -1, 1]
        quaternion = quaternion[..., [0, 1, 3, 2]] * [1, 1, -1, 1]
    return _bodies(time_s, position, quaternion, subjects)


def _vicon(table: Table, heading: Sequence[Sequence[str]]) -> Bodies:
    rate, owners, titles, units = heading
    places: Places = {}
    unit_of, body = {}, ""
    for place, (owner, title, unit) in enumerate(zip_longest(owners, titles, units, fillvalue="")):
        body = _ANGLE.sub("", owner) or body  # named over its first column
        if match := re.fullmatch(r"t?([xyz])|(r[wxyz])", title.lower()):
            places.setdefault(body, {})[match[1] or match[2]] = place
            unit_of[match[1] or match[2]] = plain_unit(unit.lower())
    if not _rate_hz(rate) or unit_of.get("x") not in METRES:
        raise InputError(f"{table.path} lacks Vicon's frame rate or length unit; export it again")
    frame, values, subjects = _stacked(table, 0, places)
    position = METRES[unit_of["x"]] * np.stack([values[axis] for axis in "xyz"], axis=-1)
    quaternion = np.stack([values[f"r{part}"] for part in "wxyz"], axis=-1)
    if "euler" in "".join(owners).lower():
        warn(f"{table.path}: Euler angles are not read; export quaternions if the heading matters")
    elif "rw" not in unit_of:  # helical angles, which are a rotation vector
        from scipy.spatial.transform import Rotation  # slow to load, and rarely needed

        turns = quaternion[..., 1:] * (np.pi / 180 if unit_of.get("rx") == "deg" else 1)
        if (known := (np.abs(turns) < 1e3).all(axis=-1)).any():
            quaternion[known] = np.roll(Rotation.from_rotvec(turns[known]).as_quat(), 1, axis=1)
    return _bodies((frame - 1) / _rate_hz(rate), position, quaternion, subjects)


def _stacked(
    table: Table, time_place: int, places: Places
) -> tuple[np.ndarray, dict[str, np.ndarray], tuple[str, ...]]:
    """The times, each column's values shaped (subjects, times), and the subjects' names.

    A subject of several markers or segments, named `subject:part`, is at their mean.
    """
    if not places or not all(set("xyz") <= one.keys() for one in places.values()):
        raise InputError(f"{table.path} has no body with an X, a Y and a Z; export positions")
    wanted = {f"{body} {key}": at for body, one in places.items() for key, at in one.items()}
    found = table.numbers({"time": time_place, **wanted}).values
    subjects: dict[str, list[str]] = {}
    for body in places:
        subjects.setdefault(body.partition(":")[0], []).append(body)
    if joined := [name for name, parts in subjects.items() if len(parts) > 1]:
        warn(f"{table.path}: {', '.join(joined)} is placed at the mean of its markers or segments")
    nothing = np.full(len(found["time"]), np.nan)

    def column(parts: list[str], key: str) -> np.ndarray:
        if key in "xyz":
            with np.errstate(all="ignore"):
                return np.asarray(np.mean([found[f"{one} {key}"] for one in parts], axis=0))
        return found.get(f"{parts[0]} {key}", nothing) if len(parts) == 1 else nothing

    keys = (*"xyz", *(kind + part for kind in "qr" for part in "wxyz"))
    values = {key: np.array([column(parts, key) for parts in subjects.values()]) for key in keys}
    return found["time"], values, tuple(subjects)


def _bodies(
    time_s: np.ndarray, position: np.ndarray, quaternion: np.ndarray, names: tuple[str, ...]
) -> Bodies:
    """One subject's rows after another's."""
    return Bodies(
        np.tile(time_s, len(names)),
        "time_s",
        position.reshape(-1, 3),
        quaternion=quaternion.reshape(-1, 4),
        identity=np.arange(len(names)).repeat(len(time_s)),
        names=names,
    )
