"""Bearings and poses in a robot's frames, in the node and from bags."""

import math
from collections import Counter

import numpy as np
import pytest
import yaml

from helpers import robot
from wifi_tracking.errors import InputError
from wifi_tracking.formats.robot_recording import RobotRecording
from wifi_tracking.formats.ros import aoa_messages, messages
from wifi_tracking.formats.ros.bag import BagWriter
from wifi_tracking.formats.ros.recorded_frames import read_robot_poses
from wifi_tracking.formats.ros.tf_messages import TF_MESSAGE, transform_fields
from wifi_tracking.frames import Transform
from wifi_tracking.records import to_ns
from wifi_tracking.ros.display.view import FIELD_OF_VIEW_RAD, rviz_config
from wifi_tracking.ros.graphs.description import NodeSpec
from wifi_tracking.sim.scenario import read_scenario

ODOM_IN_MAP = Transform.planar(10, 0, math.pi / 2)
MOUNT = Transform.planar(0, 0.16)


def tf(*transforms, topic="tf_static"):
    fields = {"transforms": [transform_fields(*one) for one in transforms]}
    return messages.Message(topic, TF_MESSAGE, transforms[0][2], fields)


def written(folder, *sent):
    with BagWriter(folder / "bag") as bag:
        for message in sent:
            bag.write(message)
    return folder / "bag"


def test_the_node_locates_a_source_in_the_map_from_a_mounted_antenna(probe):
    from wifi_tracking.ros.base.convert import message_class, to_message
    from wifi_tracking.ros.base.node import _qos

    sources = probe.collect("sources", aoa_messages.SOURCE_POSITION_ARRAY)
    static = probe.node.create_publisher(message_class(TF_MESSAGE), "static", _qos(1, True))
    mounts = tf(("map", "odom", 0, ODOM_IN_MAP), ("base_link", "mast", 0, MOUNT))
    static.publish(to_message(TF_MESSAGE, mounts.fields))
    scene = read_scenario("aoa_locate").scene()
    parameters = {"antenna_frame_id": "mast", "stale_after_s": 600.0}
    with probe.running([NodeSpec("aoa", parameters, remappings={"/tf_static": "static"})]):
        probe.until(lambda: "received on static" in probe.values("aoa"))
        publish = {topic: probe.publisher(topic, kind) for topic, kind in scene.topics.items()}
        sent = Counter()
        for message in scene.messages("odom"):
            publish[message.topic](message.fields)
            sent[f"received on {message.topic}"] += 1
        probe.until(lambda: all(probe.count("aoa", key) == count for key, count in sent.items()))
    probe.until(lambda: any(one.bearings > 2 for m in sources for one in m.sources))  # on closing
    [source] = aoa_messages.source_positions(sources[-1])
    assert sources[-1].header.frame_id == "map"
    assert source.position_m == pytest.approx([10 - 4, 3], abs=0.4)


def test_the_goal_lies_a_route_ahead_in_the_suggested_direction():
    _, estimate = robot.find(robot.scene([60]), side="unknown")
    heading = estimate.next_heading_rad
    pose = aoa_messages.goal_fields(estimate, heading, "map")["pose"]
    step = np.array([pose["position"]["x"], pose["position"]["y"]]) - estimate.paths_m[-1][-1]
    assert step == pytest.approx([math.cos(heading), math.sin(heading)])
    assert pose["orientation"]["z"] == pytest.approx(math.sin(heading / 2))


def test_a_bags_static_transform_gives_the_antennas_poses(tmp_path):
    mount = tf(("base_link", "robot", 0, MOUNT))
    bag = written(tmp_path, mount, *robot.scene([60]).messages("odom"))
    for named in ("robot", ""):  # the CSI's header names it too
        poses = RobotRecording(bag, antenna_frame_id=named).poses
        assert poses.position_m[0] == pytest.approx([0, 0.16, 0])
    with pytest.raises(InputError, match="from 'mast' to 'base_link'"):
        RobotRecording(bag, antenna_frame_id="mast")


def test_the_robots_poses_come_from_tf_where_a_bag_has_no_odometry(tmp_path):
    driven = [("odom", "base_link", to_ns(t), Transform.planar(t, 0)) for t in (1, 2)]
    bag = written(tmp_path, tf(("map", "odom", 0, ODOM_IN_MAP)), tf(*driven, topic="tf"))
    poses = read_robot_poses(bag)
    assert poses.position_m[[0, -1]] == pytest.approx(np.array([[10, 1, 0], [10, 2, 0]]))
    assert poses.yaw_rad == pytest.approx(math.pi / 2)


def test_odometry_that_tf_does_not_join_to_the_map_is_refused(tmp_path):
    odometry = aoa_messages.odometry_messages(robot.scene().drive.odometry()[:3], "odom")
    bag = written(tmp_path, tf(("base_link", "mast", 0, MOUNT)), *odometry)
    with pytest.raises(InputError, match="from 'odom' to 'map'"):
        read_robot_poses(bag)


def test_the_lecture_room_fits_the_shipped_view():
    view = yaml.safe_load(rviz_config(None, "map"))["Visualization Manager"]["Views"]["Current"]
    pitch, yaw = view["Pitch"], view["Yaw"]
    back = np.array([np.cos(pitch) * np.cos(yaw), np.cos(pitch) * np.sin(yaw), np.sin(pitch)])
    right = np.array([-np.sin(yaw), np.cos(yaw), 0])
    camera = [view["Focal Point"][axis] for axis in "XYZ"] + view["Distance"] * back
    rays = np.array([(x, y, z) for x in (0, 10) for y in (0, 19) for z in (0, 3)]) - camera
    across = rays @ np.transpose([right, np.cross(back, right)])
    assert np.abs(across / (rays @ back)[:, None]).max() < np.tan(FIELD_OF_VIEW_RAD / 2)
