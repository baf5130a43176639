"""Timed positions of one or more bodies, and the checks that catch a wrong unit or axis."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wifi_tracking.errors import InputError
from wifi_tracking.run_log import warn

FASTEST_MPS = 15.0  # beyond any walker or indoor robot; 0.15 m/s in centimetres reaches it
RUNNING_MPS = 4.0
JUMP_M = 1.0  # a shorter step may be a localiser's correction
_CHORDS = 100  # a route is judged on this many, so that jitter does not count as speed


@dataclass(eq=False)
class Bodies:
    """A row for each row of a table. What a row lacks is NaN."""

    time: np.ndarray  # in the unit that `time_name` has or implies
    time_name: str
    position: np.ndarray  # (rows, 3), z up; in metres if `in_metres`, else presumably
    in_metres: bool = True
    nanoseconds: np.ndarray | None = None  # to add to the time
    quaternion: np.ndarray | None = None  # (rows, 4): w, x, y, z
    yaw: np.ndarray | None = None
    yaw_unit: str = ""  # rad, deg, or nothing if the table does not say
    identity: np.ndarray | None = None  # a number for each row's body
    names: tuple[str, ...] = ()  # of the bodies, where there are several
    unused: tuple[str, ...] = ()  # the header's other columns
    foreign: np.ndarray | None = None  # the rows of other topics, which lack nothing


def looks_y_up(position: np.ndarray) -> bool:
    """Whether finite positions, shaped (rows, 3), keep their y and travel along z."""
    if len(position) < 3:
        return False
    x, y, z = np.subtract(*np.percentile(position, [98, 2], axis=0))
    return bool(z > 0.15 and z > 0.2 * x and y < 0.1 * z)


def check_route(path: Path, time_s: np.ndarray, position: np.ndarray, in_metres: bool) -> None:
    """Refuse one body's finite positions, in time order, if their axes or unit cannot be right."""
    if looks_y_up(position):
        raise InputError(
            f"{path}: the poses look Y-up, since y stays level while z changes; "
            "z must be up, so give x as x_m, minus z as y_m and y as z_m"
        )
    chords, ends = _chords(position)
    elapsed_s = np.diff(time_s[ends])
    speeds = np.hypot(*chords[elapsed_s > 0].T) / elapsed_s[elapsed_s > 0]
    if len(speeds) < 5:
        return
    speed = np.percentile(speeds, 75)
    doubt = (
        f"{path}: the positions move at {speed:.0f} m/s; are they in millimetres or centimetres?"
    )
    remedy = f"{doubt} Name the columns x_mm and y_mm, x_cm and y_cm, or x_m and y_m"
    if speed > FASTEST_MPS and not in_metres:
        raise InputError(remedy)
    if speed > (FASTEST_MPS if in_metres else RUNNING_MPS):
        warn(doubt if in_metres else remedy)


def jumps(time_s: np.ndarray, position: np.ndarray) -> np.ndarray:
    """Which steps between one body's rows, in time order, it cannot have made."""
    steps = _steps(position)
    usual = np.median(steps) if len(steps) else 0
    return np.asarray(steps > np.maximum(FASTEST_MPS * np.diff(time_s), max(JUMP_M, 10 * usual)))


def lost_at_origin(time_s: np.ndarray, position: np.ndarray) -> np.ndarray:
    """Many trackers write zeros while they do not see the body, which then jumps there or back."""
    at_origin = (position[:, 0] == 0) & (position[:, 1] == 0)
    run = np.cumsum(np.append(False, at_origin[1:] != at_origin[:-1]))
    jumped = np.flatnonzero(jumps(time_s, position))
    return np.asarray(at_origin & np.isin(run, run[np.append(jumped, jumped + 1)]))


def check_clock(path: Path, stamp_ns: np.ndarray, position: np.ndarray) -> None:
    """Refuse one body's rows if they make a route in the file's order, and none in that of time."""
    if not (back := np.diff(stamp_ns) < 0).any():
        return
    in_time = _steps(position[np.argsort(stamp_ns, kind="stable")]).sum()
    if in_time > 3 * _steps(position).sum() + JUMP_M:
        raise InputError(
            f"{path}: the time goes back after {stamp_ns[back.argmax()] / 1e9:.13g} s and covers "
            "the same span again; keep one run of one body, and check that the column is a time"
        )


def yaw_in_radians(path: Path, yaw: np.ndarray, unit: str, position: np.ndarray) -> np.ndarray:
    """Beyond a full turn, a yaw may be degrees or unwrapped radians. The route then decides."""
    largest = np.abs(yaw[np.isfinite(yaw)]).max(initial=0)
    chords, ends = _chords(position)
    middle = yaw[(ends[1:] + ends[:-1]) // 2]
    length, course = np.hypot(*chords.T), np.arctan2(chords[:, 1], chords[:, 0])

    def faces_its_way(heading: np.ndarray) -> bool:  # forwards or backwards
        return bool(np.nansum(length * np.cos(2 * (heading - course))) > 0.8 * length.sum())

    as_radians, as_degrees = faces_its_way(middle), faces_its_way(np.radians(middle))
    if unit == "deg" or largest <= 2 * np.pi + 0.01:
        scale = np.pi / 180 if unit == "deg" else 1
        # A robot that moves sideways may keep any one yaw, so only a changing one is doubted.
        turns = np.abs(np.nansum(np.exp(1j * scale * middle))) < 0.97 * np.isfinite(middle).sum()
        if turns and not faces_its_way(scale * middle):
            if faces_its_way(np.pi / 2 - scale * middle) or faces_its_way(-scale * middle):
                warn(
                    f"{path}: the yaw fits the route only clockwise; count it the other way from +x"
                )
            elif as_degrees and not unit:
                warn(f"{path}: the yaw is read as radians; if it is degrees, name it yaw_deg")
        return yaw * scale
    if as_degrees and not as_radians and not unit:
        warn(f"{path}: the yaw reaches {largest:.0f} and fits the route as degrees, so is read so")
        return np.radians(yaw)
    if (unit and (as_radians or not as_degrees)) or (as_radians and not as_degrees):
        return yaw
    raise InputError(
        f"{path}: the yaw reaches {largest:.0f}; name its column yaw_deg if it is in degrees"
        + ("" if unit else ", or yaw_rad")
    )


def _steps(position: np.ndarray) -> np.ndarray:
    return np.asarray(np.hypot(*np.diff(position[:, :2], axis=0).T))


def _chords(position: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Steps in the plane along the route, and the rows at which they begin and end."""
    ends = np.arange(0, len(position), max(1, len(position) // _CHORDS))
    return np.diff(position[ends, :2], axis=0), ends
