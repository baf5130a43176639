"""The one set of names by which every table's time, position, heading and identity are found.

Names are as `Table.header` gives them. A name may begin with its body's, as in `robot_x` or
`/odom/pose/pose/position/x`, and may end in a unit.
"""

import re
from collections.abc import Sequence

NANOSECONDS = {"s": 1e9, "ms": 1e6, "us": 1e3, "ns": 1.0}
METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001}
_SPELLINGS = {
    "s": "sec|secs|seconds?",
    "ms": "msec|millis|milliseconds?",
    "us": "usec|micros|microseconds?",
    "ns": "nsecs?|nanos|nanosec|nanoseconds?",
    "m": "meters?|metres?",
    "cm": "centimeters?|centimetres?",
    "mm": "millimeters?|millimetres?",
    "deg": "degs|degrees?|°",
    "rad": "rads|radians?",
}
UNIT_WORDS = "|".join(_SPELLINGS.values())
_TIME_WORDS = "time|stamp|timestamp|t|ts|time_stamp|datetime|date_time|epoch|elapsed|"
_TIMES = _TIME_WORDS.split("|")  # the likeliest first; the last is a unit alone
_IDENTITY = re.compile(
    r"(track|person|target|subject|object|body|agent|user|tag|pedestrian|ped|human|robot)"
    r"(_?(id|no|number|name))?|id|identity|name"
)
_POSITION = re.compile(r"(.*[._/:]|)(?:position|translation|pos|p|t|)([xyz])")
_QUATERNION = re.compile(
    r"(.*[._/:]|)(?:orientation|rotation|quaternion|quat|ori|rot|q(?:_[a-z]{2})?)[._/]?([wxyz])"
)
_YAW = re.compile(r"(.*[._/:]|)(yaw|theta|heading)(_angle)?")
# A name with one of these words is of some other vector than a position.
_OTHER_VECTOR = re.compile(
    r"(^|[._/:])(twist|vel\w*|speed|linear|angular|acc\w*|gyro\w*|mag\w*|force|cov\w*|std\w*|sigma|"
    r"var|err\w*|rate|orientation|rotation|rot|ori|quat\w*|euler|angle|delta|cmd|[abdqvw])[._/:]"
)
TURNING = re.compile(
    r"yaw|heading|theta|quat|orient|rotat|(^|_)rot(_|$)|euler|angle|^r[xyz](_|$)|^psi|^q[w0-4]"
)
# These say how the other cells of their row are to be taken.
QUALIFYING = re.compile(r"(^|[_/])(units?|valid|tracked|visible|occluded|lost)$")
_NAMING = re.compile(r"(^|_)(id|label|person|subject|marker|who)(_|$)")


def plain_unit(word: str) -> str:
    """`deg` for `degrees`, and so on."""
    return next((unit for unit, ways in _SPELLINGS.items() if re.fullmatch(ways, word)), word)


def split_unit(name: str) -> tuple[str, str]:
    """A name without its unit, and that unit or nothing."""
    *stem, last = re.split(r"[._/](?=[^._/]*$)", name)
    unit = plain_unit(last)
    return ("".join(stem), unit) if unit in _SPELLINGS else (name, "")


def time_columns(header: Sequence[str], body: str = "") -> tuple[str, ...]:
    """The time's column, and after it that of the nanoseconds if ROS has split them off."""

    def rank(name: str) -> tuple[int, ...] | None:
        stem, unit = split_unit(name)
        if unit and unit not in NANOSECONDS:
            return None
        place = list(NANOSECONDS).index(unit) if unit else len(NANOSECONDS)
        if match := re.fullmatch(r"(.*)header[._/]stamp", stem):  # beats the time of arrival
            return (1, 0, place) if body.startswith(match[1]) or not body else None
        if stem.strip("_") in _TIMES:
            return 0 if unit and stem else 2, _TIMES.index(stem.strip("_")), place
        return (3, 0, place) if re.search(r"[._/](time|stamp|timestamp)$", stem) else None

    ranks = {name: found for name in header if name and (found := rank(name))}
    if not ranks:
        return ()
    best = min(ranks, key=ranks.__getitem__)
    stem, unit = split_unit(best)
    if re.search(r"secs?$", best) and unit == "s":
        return best, *[name for name in ranks if split_unit(name) == (stem, "ns")][:1]
    fractions = [name for name in header if re.fullmatch(r"n(ano)?secs?", name) and name != best]
    return (best, *fractions[:1]) if unit in ("", "s") else (best,)


def position_columns(header: Sequence[str]) -> dict[str, dict[str, str]]:
    """For each body that has an x and a y, the column of each axis."""
    bodies: dict[str, dict[str, str]] = {}
    for name in sorted(header, key=lambda one: (split_unit(one)[1] != "m", len(one))):
        stem, unit = split_unit(name)
        match = _POSITION.fullmatch(stem) if not unit or unit in METRES else None
        if match and not _OTHER_VECTOR.search(match[1]):
            bodies.setdefault(match[1], {}).setdefault(match[2], name)
    return {body: axes for body, axes in bodies.items() if {"x", "y"} <= axes.keys()}


def quaternion_columns(header: Sequence[str], body: str) -> list[str]:
    """The columns of w, x, y and z; those of w and z, for a turn in the plane; or none."""
    groups: dict[str, dict[str, str]] = {}
    for name in _of_same_topic(header, body):
        if match := _QUATERNION.fullmatch(name):
            groups.setdefault(match[1], {})[match[2]] = name
    whole = [one for one, parts in groups.items() if "".join(sorted(parts)) in ("wxyz", "wz")]
    return [name for _, name in sorted(groups[_nearest(whole, body)].items())] if whole else []


def yaw_column(header: Sequence[str], body: str) -> str | None:
    found: dict[str, str] = {}
    own = _of_same_topic(header, body)
    for name in sorted(own, key=lambda one: ("yaw" not in one, not split_unit(one)[1])):
        stem, unit = split_unit(name)
        match = _YAW.fullmatch(stem) if unit in ("", "rad", "deg") else None
        if match and not _OTHER_VECTOR.search(re.sub("orientation|rotation|euler", "", match[1])):
            found.setdefault(match[1], name)
    return found[_nearest(list(found), body)] if found else None


def identity_columns(header: Sequence[str]) -> list[str]:
    """Those that may tell targets apart, the likeliest first."""
    found = filter(_IDENTITY.fullmatch, header)
    return sorted(found, key=lambda name: (name != "track_id", name in ("id", "name")))


def may_name_a_target(name: str) -> bool:
    return bool(_NAMING.search(name)) and not name.endswith("frame_id")


def _of_same_topic(header: Sequence[str], body: str) -> list[str]:
    """PlotJuggler mixes topics, and an IMU's heading is not in the frame of another's position."""
    parent = body.rstrip("/").rpartition("/")[0] + "/"
    return [
        name for name in header if name.startswith(parent) or body[:1] != "/" or name[:1] != "/"
    ]


def _nearest(prefixes: Sequence[str], body: str) -> str:
    """The one that begins most like `body`, and of those the shortest."""

    def shared(prefix: str) -> int:
        return sum(body.startswith(prefix[:end]) for end in range(len(prefix) + 1))

    return max(prefixes, key=lambda one: (shared(one), -len(one)))
