"""The radar's simulated walk, through the launch file named in the argument `graph`."""

import sys
import unittest

import launch_testing

from helpers.launching import include
from helpers.probe import Probe


def generate_test_description():
    arguments = dict(one.split(":=") for one in sys.argv if ":=" in one)
    return include(arguments.pop("graph"), **arguments)


class WhileRunning(unittest.TestCase):
    def test_the_track_ends_where_the_walk_does(self):
        with Probe() as probe:
            poses = probe.collect("/launched/pose", "geometry_msgs/msg/PoseWithCovarianceStamped")
            images = probe.collect("/launched/range_doppler/image", "sensor_msgs/msg/Image")
            probe.until(lambda: images and poses and poses[-1].header.stamp.sec >= 6)
        end = poses[-1].pose.pose.position
        assert abs(complex(end.x - 0.4, end.y - 0.3)) < 0.5


@launch_testing.post_shutdown_test()
class AfterShutdown(unittest.TestCase):
    def test_every_node_exits_cleanly(self, proc_info):
        launch_testing.asserts.assertExitCodes(proc_info)
