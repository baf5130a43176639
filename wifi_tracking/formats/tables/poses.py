"""A robot's poses from a table or a bag, told by content."""

from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from wifi_tracking.aoa.records import Poses
from wifi_tracking.errors import InputError
from wifi_tracking.formats.ros.aoa_messages import ODOMETRY, POSE_STAMPED, poses_of
from wifi_tracking.formats.ros.bag import ROS1_MARK, bag_topics, find_bag, read_messages
from wifi_tracking.formats.ros.libraries import rosbags
from wifi_tracking.formats.tables.names import TURNING
from wifi_tracking.formats.tables.trajectory import read_trajectory
from wifi_tracking.formats.text import open_binary
from wifi_tracking.run_log import warn

POSE_TYPES = (ODOMETRY, "geometry_msgs/msg/PoseWithCovarianceStamped", POSE_STAMPED)
NOT_NUMBERS = "poses that are not numbers"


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
        poses = _read_table(path, skipped)
    placed = np.isfinite(poses.position_m).all(axis=1)
    if not placed.all():
        skipped[NOT_NUMBERS] += int((~placed).sum())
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
    rosbag1 = rosbags("rosbag1")
    typesys = rosbags("typesys")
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


def _read_table(path: Path, skipped: Counter[str]) -> Poses:
    found = read_trajectory(path, skipped, NOT_NUMBERS, headed=True)
    if np.ptp(found.identity):
        raise InputError(
            f"{path} holds several bodies ({', '.join(found.names[:9])}); keep only the robot's"
        )
    if found.quaternion is not None:
        return Poses(found.stamp_ns, found.position_m, found.quaternion)
    yaw = np.full(len(found.stamp_ns), np.nan) if found.yaw_rad is None else found.yaw_rad
    if found.yaw_rad is None and (ignored := list(filter(TURNING.search, found.unused))):
        warn(
            f"{path}: {', '.join(ignored)} went unused, so there is no heading; "
            "name it yaw_rad or yaw_deg, or qx, qy, qz and qw"
        )
    planar = Poses.planar(found.stamp_ns, found.position_m[:, :2], yaw)
    return Poses(found.stamp_ns, found.position_m, planar.orientation)
