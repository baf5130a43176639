"""Impulse responses and odometry, through `mpc.launch.py`."""

import unittest

from helpers.launch_case import AfterShutdown, include
from helpers.probe import Probe
from wifi_tracking.pipelines.experiments.mpc import lecture_room


def generate_test_description():
    return include("mpc", namespace="sounding")


class WhileRunning(unittest.TestCase):
    def test_the_right_wall_is_drawn_where_it_stands(self):
        scene = lecture_room(
            "lecture_sounder", steps=6, diffuse=False, bounces=1, blockage=0, taps=256
        )
        with Probe() as probe:
            paths = probe.collect("/sounding/paths", "wifi_tracking/msg/MpcPaths")
            markers = probe.collect("/sounding/markers", "visualization_msgs/msg/MarkerArray")
            send = {t: probe.publisher(f"/sounding/{t}", kind) for t, kind in scene.topics.items()}

            def drawn():
                return {m.ns: m for m in markers[-1].markers} if markers else {}

            def wall_is_drawn():
                planes = [m for m in markers[-1].markers if m.ns == "mpc_planes" and m.points]
                return any(all(abs(p.x - 10) < 0.4 for p in one.points) for one in planes)

            # The two nodes must have met before the first MPCs pass between them.
            probe.until(lambda: probe.node.count_subscribers("/sounding/mpcs"))
            probe.pause(2)
            for message in scene.messages("map"):
                send[message.topic](message.fields)
            probe.until(lambda: paths and paths[-1].header.stamp.sec == 10)
            probe.until(lambda: markers and wall_is_drawn())
        assert {"mpc_rays", "mpc_bounces", "mpc_planes"} <= set(drawn())
        assert paths[-1].simulated
