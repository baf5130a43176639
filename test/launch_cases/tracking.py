"""`tracking.launch.py`, fed by a publisher of the test's own."""

import unittest

import launch_testing

from helpers.launching import include
from helpers.probe import Probe
from wifi_tracking.formats import messages
from wifi_tracking.sim.scenario import read_scenario

WALK = read_scenario("walk")


def generate_test_description():
    return include("tracking", site=str(WALK.path), start="1.5,1.5")


class WhileRunning(unittest.TestCase):
    def test_csi_on_the_topic_becomes_a_track(self):
        with Probe("launched") as probe:
            tracks = probe.collect("/launched/tracks", messages.TRACK_ARRAY)
            probe.meet({"doppler", "tracker"})
            publish = probe.publisher("/launched/csi", messages.CSI)
            for block in WALK.scene().blocks():
                publish(messages.csi_message(block).fields)
            probe.until(lambda: tracks and tracks[-1].header.stamp.sec >= 15)
        end = tracks[-1].tracks[0].position_m
        assert abs(complex(end.x - 1.0, end.y - 2.2)) < 0.6


@launch_testing.post_shutdown_test()
class AfterShutdown(unittest.TestCase):
    def test_every_node_exits_cleanly(self, proc_info):
        launch_testing.asserts.assertExitCodes(proc_info)
