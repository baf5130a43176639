"""The one reader of timed positions: a robot's poses, a truth or a track.

Under a header, columns go by name alone. Without one, their number tells the layout.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from wifi_tracking.errors import InputError
from wifi_tracking.formats.tables import names
from wifi_tracking.formats.tables.bodies import (
    Bodies,
    check_clock,
    check_route,
    jumps,
    lost_at_origin,
    yaw_in_radians,
)
from wifi_tracking.formats.tables.motion_capture import read_motion_capture
from wifi_tracking.formats.tables.stamps import rounded_times, to_stamps, wild_times
from wifi_tracking.formats.tables.table import Table
from wifi_tracking.run_log import warn

LAYOUT = "name the columns time_s, x_m, y_m and, if wanted, yaw_rad or track_id"
WILD = "rows whose time is far from all others"
LOST = "rows that jump to the origin, as when a tracker loses its target"
FARTHEST_M = 1e8
_POSE = ("x", "y", "z", "qx", "qy", "qz", "qw")
_STAMP = ("time", "nanoseconds")
# What `ros2 topic echo --csv` prints, by its number of cells: how many frames it names. These are
# PointStamped, PoseStamped, TransformStamped, PoseWithCovarianceStamped, and Odometry with and
# without its covariances.
_ECHOED_FRAMES = {6: 1, 10: 1, 11: 2, 46: 1, 89: 2, 19: 2}


@dataclass(frozen=True, eq=False)
class Trajectory:
    """The usable rows, in the file's order."""

    stamp_ns: np.ndarray
    position_m: np.ndarray  # (rows, 3), z up
    identity: np.ndarray  # 0 where the table has none
    names: tuple[str, ...]  # of the bodies, if the table gives any
    quaternion: np.ndarray | None  # (rows, 4): w, x, y, z
    yaw_rad: np.ndarray | None
    unused: tuple[str, ...]  # the header's other columns
    extras: dict[str, np.ndarray] = field(default_factory=dict)


def read_trajectory(
    path: Path,
    skipped: Counter[str],
    gap: str,
    headed: bool,
    extras: Sequence[str] = (),
    estimated: bool = False,
) -> Trajectory:
    """`gap` is the reason under which rows without a time or a position are counted.

    `headed` asks for the heading too, and `extras` for further columns by their exact names.
    The jumps of an `estimated` route are its errors, so they stay.
    """
    more: dict[str, np.ndarray] = {}
    if (found := read_motion_capture(path)) is None:
        table = Table(path)
        found, more = (
            _by_name(table, headed, extras) if table.header else (_by_count(table, headed), {})
        )
    identity = np.zeros(len(found.time)) if found.identity is None else found.identity
    fraction = np.zeros(len(found.time)) if found.nanoseconds is None else found.nanoseconds
    if (
        np.isfinite(fraction) & ((fraction != fraction.round()) | (abs(fraction - 5e8) > 5e8))
    ).any():
        raise InputError(f"{path} has its columns in an unknown order; {LAYOUT}")
    whole = np.isfinite([found.time, fraction, identity]).all(axis=0)
    whole &= (np.abs(found.position) < FARTHEST_M).all(axis=1)
    rows = np.flatnonzero(whole)
    rows = rows[~wild_times(found.time[rows])]
    gaps = ~whole if found.foreign is None else ~whole & ~found.foreign
    skipped.update(+Counter({gap: int(gaps.sum()), WILD: int(whole.sum()) - len(rows)}))
    if not len(rows):
        raise InputError(f"{path} has no row with a time and a position; fill in its columns")
    stamp_ns = to_stamps(found.time[rows], found.time_name, path) + fraction[rows].astype(np.int64)
    if not estimated:
        lost = _lost(path, stamp_ns, found.position[rows], identity[rows])
        skipped.update(+Counter({LOST: int(lost.sum())}))
        rows, stamp_ns = rows[~lost], stamp_ns[~lost]
    position, identity = found.position[rows], identity[rows]
    commonest = Counter(identity.tolist()).most_common(1)[0][0]
    route = np.flatnonzero(identity == commonest)
    if headed:
        check_clock(path, stamp_ns[route], position[route])
        if rounded := rounded_times(stamp_ns[route]):
            raise InputError(f"{path}: {rounded}")
    route = route[np.argsort(stamp_ns[route], kind="stable")]
    if headed or len(np.unique(stamp_ns[route])) > 0.75 * len(route):  # or it is not one body's
        check_route(path, stamp_ns[route] / 1e9, position[route], found.in_metres)
    if ignored := list(filter(names.QUALIFYING.search, found.unused)):
        warn(f"{path}: {', '.join(ignored)} went unused; every row is taken as it stands")
    yaw = None
    if headed and found.yaw is not None:
        yaw = np.full(len(rows), np.nan)
        given = np.where(np.isfinite(found.yaw), found.yaw, np.nan)[rows[route]]
        yaw[route] = yaw_in_radians(path, given, found.yaw_unit, position[route])
    quaternion = None if found.quaternion is None else found.quaternion[rows]
    if quaternion is not None:  # four zeros are a message's way to give none
        quaternion[~quaternion.any(axis=1)] = np.nan
    more = {name: values[rows] for name, values in more.items()}
    return Trajectory(
        stamp_ns, position, identity, found.names, quaternion, yaw, found.unused, more
    )


def _lost(
    path: Path, stamp_ns: np.ndarray, position: np.ndarray, identity: np.ndarray
) -> np.ndarray:
    """The rows in which a body was not seen. Any other jump is named in a warning."""
    lost, order = np.zeros(len(identity), bool), np.lexsort((stamp_ns, identity))
    time_s, jumped = stamp_ns / 1e9, []
    for own in np.split(order, np.flatnonzero(np.diff(identity[order])) + 1):
        lost[own] = lost_at_origin(time_s[own], position[own])
        own = own[~lost[own]]
        jumped += time_s[own[1:][jumps(time_s[own], position[own])]].tolist()
    if jumped:
        warn(
            f"{path}: the position jumps {len(jumped)} time(s), first at {min(jumped):.13g} s; "
            "remove any rows that hold no true position"
        )
    return lost


def _by_name(
    table: Table, headed: bool, extras: Sequence[str]
) -> tuple[Bodies, dict[str, np.ndarray]]:
    header, bodies = table.header, names.position_columns(table.header)
    listed = ", ".join(one["x"] for one in bodies.values())
    if len(bodies) > 1 and "" not in bodies:
        raise InputError(f"{table.path} has several positions ({listed}); keep one, or {LAYOUT}")
    body = min(bodies, default="")
    times = names.time_columns(header, body)
    if not bodies or not times:
        has_x = any(names.split_unit(one) in (("x", ""), ("x", "m")) for one in header)
        missing = "time_s" if not times else "y_m" if has_x else "x_m"
        raise InputError(
            f"{table.path} has no column '{missing}' (it has {', '.join(header)}); {LAYOUT}"
        )
    if len(bodies) > 1:
        warn(f"{table.path} has several positions ({listed}); {bodies[body]['x']} is the one read")
    axes = bodies[body]
    quaternion = names.quaternion_columns(header, body) if headed else []
    yaw = names.yaw_column(header, body) if headed and not quaternion else None
    used = [*times, *axes.values(), *quaternion, *filter(None, [yaw])]
    values = table.named(used, extras).values
    units = {axis: names.split_unit(name)[1] for axis, name in axes.items()}
    position = np.zeros((len(values[times[0]]), 3))
    for axis, name in axes.items():
        position[:, "xyz".index(axis)] = (
            values[name] * names.METRES[units[axis] or units["x"] or "m"]
        )
    if not headed:  # a target without a height is still somewhere
        position[np.isnan(position[:, 2]), 2] = 0
    # `rostopic echo -p` writes nanoseconds.
    by_ros_1 = body.startswith("field.") and not names.split_unit(times[0])[1]
    found = Bodies(values[times[0]], times[0] + "_ns" * by_ros_1, position, bool(units["x"]))
    found.in_metres |= "position" in body and body.startswith(("/", "field."))
    found.nanoseconds = values[times[1]] if len(times) > 1 else None
    if body.startswith("/"):  # PlotJuggler gives every topic's message a row
        found.foreign = np.isnan(position[:, 0]) & np.isnan(position[:, 1])
    if quaternion:
        found.quaternion = np.zeros((len(position), 4))
        found.quaternion[:, :: 1 if len(quaternion) == 4 else 3] = np.column_stack(
            [values[name] for name in quaternion]
        )
    for name in header:
        owner = re.fullmatch(r"(.*?)(header[._/])?(child_)?frame_id", name)
        if owner and body.startswith(owner[1]):
            cells = {cell for _, cell in table.texts(name) if cell and not table.is_number(cell)}
            _check_one_frame(table, cells)
    if yaw:
        found.yaw, found.yaw_unit = values[yaw], names.split_unit(yaw)[1]
    candidates = names.identity_columns(header)
    for name in candidates:
        found.identity, found.names = _identities(table, name, found.time)
        if found.identity is not None:
            break
    found.unused = tuple(name for name in header if name not in (*used, *extras, *candidates))
    return found, {name: values[name] for name in extras if name in values}


def _check_one_frame(table: Table, frames: set[str]) -> None:
    if len(frames) > 1:
        listed = ", ".join(sorted(frames)[:9])
        raise InputError(f"{table.path} mixes frames ({listed}); keep the rows of one")


def _identities(
    table: Table, name: str, time: np.ndarray
) -> tuple[np.ndarray | None, tuple[str, ...]]:
    cells = [cell for _, cell in table.texts(name)]
    distinct = tuple(dict.fromkeys(filter(None, cells)))
    counts_rows = len(distinct) == len(cells) > 2 or len(distinct) == len(set(time.tolist())) > 9
    if not distinct or (name != "track_id" and counts_rows):
        return None, ()
    try:
        return table.named([name]).values[name], distinct
    except InputError:  # names, not numbers
        numbers = {cell: number for number, cell in enumerate(distinct)}
        return np.array([numbers.get(cell, np.nan) for cell in cells], float), distinct


def _by_count(table: Table, headed: bool) -> Bodies:
    """Time, x, y and perhaps yaw; TUM's eight; the WSR Toolbox's; or `ros2 topic echo --csv`."""
    width, first = table.width, next(table.rows())[1]
    echoed = width in _ECHOED_FRAMES and len(first) > 2 and not table.is_number(first[2])
    order: tuple[str, ...]
    if echoed:
        order = (*_STAMP, *[""] * _ECHOED_FRAMES[width], *_POSE)
        end = order.index("x")
        _check_one_frame(table, {" to ".join(c[2:end]) for _, c in table.rows() if len(c) > end})
    elif len(first) > 2 and not all(map(table.is_number, filter(None, first[1:9]))):
        raise InputError(
            f"{table.path} has {width} columns with text among them, and no header; echo a topic "
            f"of one pose, transform or point with no option but --csv, or {LAYOUT}"
        )
    elif width in (2, 6, 7) or (width == 4 and not headed):  # a truth's could be time, id, x, y
        raise InputError(f"{table.path} has {width} columns and no header; {LAYOUT}")
    else:
        order = {3: ("time", *_POSE), 4: ("time", "x", "y", "yaw"), 8: ("time", *_POSE)}.get(
            width, (*_STAMP, *_POSE)
        )
    values = table.numbers({name: at for at, name in enumerate(order[:width]) if name}).values
    position = np.column_stack([values.get(axis, np.zeros(len(values["x"]))) for axis in "xyz"])
    found = Bodies(values["time"], "time_s" if echoed else "time", position, in_metres=echoed)
    found.nanoseconds, found.yaw = values.get("nanoseconds"), values.get("yaw")
    if "qw" in values:
        found.quaternion = np.column_stack([values[f"q{part}"] for part in "wxyz"])
        lengths = np.linalg.norm(np.clip(found.quaternion, -9, 9), axis=1)
        if (np.abs(lengths[lengths > 0] - 1) > 0.1).sum() > len(lengths) / 2:
            raise InputError(f"{table.path} has its columns in an unknown order; {LAYOUT}")
    return found
