"""`bringup.launch.py` inside a robot's launch. The simulator is the robot's own process."""

import math
import os
import signal
import time
import unittest
from itertools import cycle, takewhile
from pathlib import Path

import launch_testing
import numpy as np
from ament_index_python.packages import get_package_share_directory
from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    IncludeLaunchDescription,
    OpaqueFunction,
)
from launch_ros.actions import Node
from launch_testing.actions import ReadyToTest

from helpers import ROOT
from helpers.launch_case import patient
from helpers.probe import Probe
from wifi_tracking.formats.ros import messages
from wifi_tracking.ros.display import standard
from wifi_tracking.sim.scenario import read_scenario

SCENARIO = read_scenario("nav2_robot")
NODES = {"doppler": "csi", "tracker": "echoes", "visualiser": "tracks", "aoa": "odom"}  # and inputs
BACK_WITHIN_S = 10
AFTERWARDS = {}  # the robot's arguments, as its own later files would see them


@patient
def generate_test_description():
    path = Path(get_package_share_directory("wifi_tracking"), "launch", "bringup.launch.py")
    ours = {
        "sensors": "csi,aoa",
        "site": str(SCENARIO.path),
        "start": "1.5,1.5",
        "bearing_mac": "02:00:00:00:00:01",
        "params_file": str(ROOT / "test/ros/data/robot_params.yaml"),
    }
    world = Node(
        package="wifi_tracking",
        executable="simulator_node",
        namespace="wifi",
        parameters=[{"scenario": "nav2_robot", "wait_for": [*NODES, "probe"]}],
        remappings=[(name, f"/{name}") for name in ("odom", "initialpose")],
    )
    base = ExecuteProcess(cmd=["sleep", "600"], name="base_driver")
    return LaunchDescription(
        [
            # The robot's own arguments, which happen to have the names of ours.
            DeclareLaunchArgument("namespace", default_value="elsewhere"),
            DeclareLaunchArgument("method", default_value="amcl"),
            DeclareLaunchArgument("use_sim_time", default_value="True"),
            IncludeLaunchDescription(str(path), launch_arguments=ours.items()),
            IncludeLaunchDescription(str(path), launch_arguments=[("sensors", "lidar")]),
            DeclareLaunchArgument("rviz", default_value="the robot's"),
            OpaqueFunction(
                function=lambda context: AFTERWARDS.update(context.launch_configurations)
            ),
            world,
            base,
            ReadyToTest(),
        ]
    ), {"base": base}


def queued_s(pid):
    """How long a process has waited for a core, which tells of the load and not of the node."""
    statistics = Path(f"/proc/{pid}/schedstat")
    return int(statistics.read_text().split()[1]) / 1e9 if statistics.exists() else 0.0


def pid_of(proc_info, node):
    [action] = [one for one in proc_info.processes() if f"{node}_node" in one.name]
    return action.process_details["pid"]


class WhileRunning(unittest.TestCase):
    def test_1_the_person_is_tracked_undisturbed_and_bearings_arrive(self):
        scene = SCENARIO.scene()
        with Probe("wifi") as probe:
            tracks = probe.collect("tracks", messages.TRACK_ARRAY)
            localised = probe.collect("/initialpose", "geometry_msgs/PoseWithCovarianceStamped")
            probe.let_play()
            probe.until(
                lambda: tracks and messages.stamp_of(tracks[-1]) / 1e9 > scene.duration_s - 1
            )
            probe.until(lambda: "bearings to the target" in probe.values("tracker"))
            assert not [
                key for key in probe.values("tracker") if key.startswith(("ref", "without"))
            ]
        assert localised
        seen = [(messages.stamp_of(m) / 1e9, one) for m in tracks for one in m.tracks]
        assert len({one.track_id for _, one in seen}) == 1
        true = scene.targets[0].route.position(np.array([time_s for time_s, _ in seen]))
        found = [(one.position_m.x, one.position_m.y) for _, one in seen]
        assert np.mean(list(map(math.dist, found, true))) < 0.3

    def test_2_each_killed_node_comes_back_and_the_robot_lives(self, proc_info, base):
        with Probe("wifi") as probe:
            probe.meet(NODES)
            probe.until(lambda: not probe.node.count_publishers("/clock"))
            for node, topic in NODES.items():
                key = f"received on {topic}"
                assert probe.count(node, key)
                os.kill(pid_of(proc_info, node), signal.SIGKILL)
                killed_at = time.monotonic()
                probe.until(lambda node=node, key=key: not probe.count(node, key))
                back_s = time.monotonic() - killed_at
                print(f"{node} was back after {back_s:.1f} s")
                assert back_s - queued_s(pid_of(proc_info, node)) < BACK_WITHIN_S
            clouds = probe.collect("obstacles", standard.POINT_CLOUD)
            publish = probe.publisher("csi", messages.CSI)
            # Over and over, since DDS takes the killed nodes for listeners for another 20 s.
            blocks = takewhile(lambda one: one.stamp_ns[0] < 4e9, SCENARIO.scene().blocks())
            walk = cycle(messages.csi_message(one).fields for one in blocks)
            probe.repeat(lambda: publish(next(walk)), lambda: any(c.width for c in clouds), 0.01)
        assert base.return_code is None

    def test_3_no_argument_leaks_to_the_robot(self):
        assert (AFTERWARDS["rviz"], AFTERWARDS["namespace"]) == ("the robot's", "elsewhere")


@launch_testing.post_shutdown_test()
class AfterShutdown(unittest.TestCase):
    def test_every_node_exits_cleanly(self, proc_info):
        for node in NODES:
            launch_testing.asserts.assertExitCodes(proc_info, process=f"{node}_node")
