"""The scenario `aoa_dominant_1`, through the launch file named in the argument `graph`."""

import math
import unittest

from helpers.launch_case import AfterShutdown, given, include, patient
from helpers.probe import Probe
from wifi_tracking.formats.ros import aoa_messages
from wifi_tracking.ros.display.markers import MARKER_ARRAY
from wifi_tracking.sim.scenario import read_scenario

ARGUMENTS = given()
GRAPH = ARGUMENTS.pop("graph")


@patient
def generate_test_description():
    # The drive has no halt at its end, so the last bearing comes when the input goes stale.
    return include(GRAPH, stale_after_s=15.0, reference_bearing="0", **ARGUMENTS)


def drive(probe):
    """Stands in for the robot's own drivers."""
    scene = read_scenario("aoa_dominant_1").scene()
    topics = {name: ARGUMENTS[f"{name}_topic"] for name in scene.topics}
    publish = {name: probe.publisher(topics[name], kind) for name, kind in scene.topics.items()}
    for message in scene.messages("odom"):
        publish[message.topic](message.fields)


class WhileRunning(unittest.TestCase):
    def test_bearings_their_mirrors_and_the_next_heading_are_published(self):
        with Probe("launched") as probe:
            found = probe.collect("bearings", aoa_messages.BEARING_ARRAY)
            headings = probe.collect("next_heading", aoa_messages.POSE_STAMPED)
            pictures = probe.collect("markers", MARKER_ARRAY)
            probe.meet({"aoa"})
            probe.let_play()
            if GRAPH == "aoa":
                drive(probe)
            probe.until(lambda: found and found[-1].length_m > 0.9 and headings and pictures)
            wanted = {"alternatives", "robot"}
            probe.until(lambda: wanted <= {one.ns for m in pictures for one in m.markers})
        bearings = sorted(math.degrees(one.bearing_rad) for one in found[-1].bearings)
        assert math.dist(bearings, [66.42, 120]) < 1.5
        assert found[-1].header.frame_id == ("odom" if GRAPH == "aoa" else "map")
        assert abs(headings[-1].pose.orientation.z) > 0.2
