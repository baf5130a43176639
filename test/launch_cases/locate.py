"""Impulse responses and drifting odometry, through `mpc.launch.py locate:=true`."""

import math
import unittest

from helpers.launch_case import AfterShutdown, include, patient
from helpers.probe import Probe
from wifi_tracking.formats.ros.mpc_messages import RECEIVER_POSE
from wifi_tracking.pipelines.experiments.mpc import lecture_room

STEPS = 4


@patient
def generate_test_description():
    return include("mpc", locate="true")


class WhileRunning(unittest.TestCase):
    def test_the_receiver_is_located_in_the_map(self):
        plain = {"diffuse": False, "bounces": 1, "blockage": 0, "taps": 256}
        scene = lecture_room("lecture_locate", steps=STEPS, output="impulse_responses", **plain)
        with Probe("launched") as probe:
            poses = probe.collect("receiver_pose", RECEIVER_POSE)
            probe.meet({"sounder", "mpc_tracker"})
            send = {topic: probe.publisher(topic, kind) for topic, kind in scene.topics.items()}
            for message in scene.messages("map"):
                send[message.topic](message.fields)
            probe.until(lambda: len(poses) == STEPS)
        at = poses[-1].pose.pose.position
        assert math.dist((at.x, at.y), scene.rx_m[-1][:2]) < 0.5
        assert poses[-1].header.frame_id == "map"
