"""A robot's poses from a table (CSV, TUM or the WSR Toolbox's) or a bag, told by content."""

from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from wifi_tracking.aoa.records import Poses
from wifi_tracking.errors import InputError, require
from wifi_tracking.formats.ros.aoa_messages import ODOMETRY, POSE_STAMPED, poses_of
from wifi_tracking.formats.ros.bag import ROS1_MARK, bag_topics, find_bag, read_messages
from wifi_tracking.formats.tables.stamps import TIME_COLUMNS, first_of, to_stamps
from wifi_tracking.formats.tables.table import Table
from wifi_tracking.formats.text import open_binary

POSE_TYPES = (ODOMETRY, "geometry_msgs/msg/PoseWithCovarianceStamped", POSE_STAMPED)
QUATERNION = ("qw", "qx", "qy", "qz")
_ECHOED = ("field.pose.pose", "field.pose")  # by `rostopic echo -p`
NAMES = {
    **{
        a: (f"{a}_m", a, f"t{a}_m", f"t{a}", *(f"{e}.position.{a}" for e in _ECHOED)) for a in "xyz"
    },
    **{q: (q, f"q_{q[1]}", *(f"{e}.orientation.{q[1]}" for e in _ECHOED)) for q in QUATERNION},
    "yaw": ("yaw_rad", "yaw", "theta_rad", "theta", "heading_rad"),
    "yaw_deg": ("yaw_deg", "theta_deg", "heading_deg"),
}
TUM = ("time", "x", "y", "z", "qx", "qy", "qz", "qw")
WSR = ("time", "nanoseconds", *TUM[1:])
LAYOUT = "name the columns time_s, x_m, y_m, yaw_rad"


def read_poses(
    path: Path | str, topic: str | None = None, skipped: Counter[str] | None = None
) -> Poses:
    """In time order. `topic` chooses within a bag; `skipped` counts the rows left out."""
    path, skipped = Path(path), Counter() if skipped is None else skipped
    if bag := find_bag(path):
        kinds = {name: kind for name, (kind, count) in bag_topics(bag).items() if count}
        chosen = _choose_topic(bag, kinds, topic)
        poses = poses_of(read_messages(bag, kinds[chosen], chosen))
    elif _is_ros1_bag(path):
        poses = poses_of(_ros1_messages(path, topic))
    else:
        poses = _read_table(Table(path), skipped)
    placed = np.isfinite(poses.position_m).all(axis=1)
    if not placed.all():
        skipped["poses that are not numbers"] += int((~placed).sum())
    if not placed.any():
        raise InputError(f"{path} holds no whole pose; each needs a time, an x and a y")
    poses = poses[placed]
    return poses[np.argsort(poses.stamp_ns, kind="stable")]


def _choose_topic(bag: Path, kinds: Mapping[str, str], topic: str | None) -> str:
    usable = sorted(name for name, kind in kinds.items() if kind in POSE_TYPES)
    if not usable:
        held = ", ".join(sorted(kinds)) or "no topics"
        raise InputError(f"{bag} has no odometry or poses (it has {held}); record /odom as well")
    if topic:
        wanted = [name for name in usable if name.strip("/") == topic.strip("/")]
    else:
        odometry = [name for name in usable if kinds[name] == ODOMETRY] or usable
        wanted = [name for name in odometry if name.split("/")[-1] == "odom"] or odometry
    if len(wanted) != 1:
        problem = f"no poses on {topic}" if topic else "poses on several topics"
        raise InputError(f"{bag} has {problem}; name one of these topics: {', '.join(usable)}")
    return wanted[0]


def _is_ros1_bag(path: Path) -> bool:
    with open_binary(path) as file:
        return file.read(len(ROS1_MARK)) == ROS1_MARK


def _ros1_messages(path: Path, topic: str | None) -> Iterator[Any]:
    rosbag1 = require("rosbags.rosbag1", "pip install rosbags")
    typesys = require("rosbags.typesys", "pip install rosbags")
    store = typesys.get_typestore(typesys.Stores.ROS1_NOETIC)
    try:
        with rosbag1.Reader(path) as reader:
            chosen = _choose_topic(path, {c.topic: c.msgtype for c in reader.connections}, topic)
            for one, _, data in reader.messages(
                [c for c in reader.connections if c.topic == chosen]
            ):
                yield store.deserialize_ros1(data, one.msgtype)
    except InputError:
        raise
    except Exception as error:  # the reader and the decoder each raise their own kinds
        cause = " ".join(str(error).split())
        raise InputError(f"{path} is damaged ({cause}); try 'rosbag reindex'") from None


def _read_table(table: Table, skipped: Counter[str]) -> Poses:
    time = first_of(list(TIME_COLUMNS), table.header)
    if table.header and (time or first_of(NAMES["x"], table.header)):
        names = {key: first_of(known, table.header) for key, known in NAMES.items()}
        required = [time or "time_s", names["x"] or "x_m", names["y"] or "y_m"]
        found = table.named(required, [n for n in names.values() if n and n not in required]).values
        values = {key: found[name] for key, name in {**names, "time": time}.items() if name}
    else:
        values = _unnamed_columns(table)
    timed = np.isfinite(values["time"] + values.get("nanoseconds", 0))
    if not timed.all():
        skipped["poses that are not numbers"] += int((~timed).sum())
    values = {key: column[timed] for key, column in values.items()}
    stamp_ns = to_stamps(values["time"], time or "time", table.path)
    nothing = np.zeros(len(stamp_ns))
    stamp_ns += values.get("nanoseconds", nothing).astype(np.int64)
    position = np.column_stack([values["x"], values["y"], values.get("z", nothing)])
    if all(name in values for name in QUATERNION):
        return Poses(stamp_ns, position, np.column_stack([values[name] for name in QUATERNION]))
    yaw = values.get("yaw", np.radians(values.get("yaw_deg", nothing + np.nan)))
    yaw = np.where(np.isfinite(yaw), yaw, np.nan)
    return Poses(stamp_ns, position, Poses.planar(stamp_ns, position[:, :2], yaw).orientation)


def _unnamed_columns(table: Table) -> dict[str, np.ndarray]:
    """By their number: time, x, y and perhaps yaw; TUM's eight; or the WSR Toolbox's."""
    width = table.width
    names = {3: TUM[:3], 4: (*TUM[:3], "yaw"), 5: WSR[:5], 8: TUM}.get(width, WSR[:width])
    if width in (2, 6, 7):
        raise InputError(f"{table.path} has {width} columns and no header; {LAYOUT}")
    for name, title in zip(names, table.header, strict=False):
        if any(title in known for key, known in NAMES.items() if key != name):
            raise InputError(f"{table.path} has '{title}' where {name} is expected; {LAYOUT}")
    values = table.numbers({name: place for place, name in enumerate(names)}).values
    fraction = values.get("nanoseconds", np.zeros(1))
    fraction = fraction[np.isfinite(fraction)]
    if ((fraction != np.round(fraction)) | (fraction < 0) | (fraction > 1e9)).any():
        raise InputError(f"{table.path} has {width} columns in an unknown order; {LAYOUT}")
    return values
