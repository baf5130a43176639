"""The scenario named in the argument `walk`, through the launch file named in `graph`."""

import math
import unittest

import numpy as np

from helpers.launch_case import AfterShutdown, given, include, patient
from helpers.probe import Probe
from wifi_tracking.formats.ros import messages, radar_messages
from wifi_tracking.ros.display import standard
from wifi_tracking.ros.display.markers import MARKER_ARRAY
from wifi_tracking.sim.scenario import read_scenario

ARGUMENTS = given()
GRAPH, WALK = ARGUMENTS.pop("graph"), read_scenario(ARGUMENTS.pop("walk"))


@patient
def generate_test_description():
    return include(GRAPH, **ARGUMENTS)


class WhileRunning(unittest.TestCase):
    def test_the_track_ends_where_the_walk_does(self):
        scene = WALK.scene()
        with Probe("launched") as probe:
            poses = probe.collect("pose", standard.POSE)
            markers = probe.collect("markers", MARKER_ARRAY)
            images = probe.collect("range_doppler/image", radar_messages.IMAGE)
            probe.let_play()
            if GRAPH == "tracking":  # it has no source of its own
                probe.meet({"doppler", "tracker", "visualiser"})
                publish = probe.publisher("csi", messages.CSI)
                for block in scene.blocks():
                    publish(messages.csi_message(block).fields)
            probe.until(lambda: poses and messages.stamp_of(poses[-1]) / 1e9 > scene.duration_s - 1)
            probe.until(lambda: markers and "tracks" in {m.ns for m in markers[-1].markers})
            probe.until(lambda: images or WALK.kind != "radar")
        end = poses[-1].pose.pose.position
        [true] = scene.targets[0].route.position(np.array([messages.stamp_of(poses[-1]) / 1e9]))
        assert math.dist((end.x, end.y), true) < 0.5
        assert bool(images) == (WALK.kind == "radar")
