"""Impulse responses and odometry, through `mpc.launch.py`."""

import unittest

from helpers.launch_case import AfterShutdown, include, patient
from helpers.probe import Probe
from helpers.sounder import recording
from wifi_tracking.pipelines.experiments.mpc import lecture_room

NODES = {"sounder", "mpc_tracker"}


@patient
def generate_test_description():
    return include("mpc")


class WhileRunning(unittest.TestCase):
    def test_the_right_wall_is_drawn_where_it_stands(self):
        scene = lecture_room(
            "lecture_sounder", steps=6, diffuse=False, bounces=1, blockage=0, taps=256
        )
        with Probe("launched") as probe:
            probe.meet(NODES)
            paths = probe.collect("paths", "wifi_tracking/msg/MpcPaths")
            markers = probe.collect("markers", "visualization_msgs/msg/MarkerArray")
            send = {t: probe.publisher(t, kind) for t, kind in scene.topics.items()}

            def drawn():
                return {m.ns: m for m in markers[-1].markers} if markers else {}

            def wall_is_drawn():
                planes = [m for m in markers[-1].markers if m.ns == "mpc_planes" and m.points]
                return any(all(abs(p.x - 10) < 0.4 for p in one.points) for one in planes)

            for message in (sent := list(scene.messages("map"))):
                send[message.topic](message.fields)
            probe.until(lambda: paths and paths[-1].header.stamp.sec == 10)
            odometry = sum(one.topic == "odom" for one in sent)  # the next test counts from here
            probe.until(lambda: probe.count("sounder", "received on odom") == odometry)
            probe.until(lambda: markers and wall_is_drawn())
        assert {"mpc_rays", "mpc_bounces", "mpc_planes"} <= set(drawn())
        assert paths[-1].simulated

    def test_with_tf_the_paths_are_in_the_maps_frame(self):
        sent = list(recording("impulse_responses"))
        with Probe("launched") as probe:
            paths = probe.collect("paths", "wifi_tracking/msg/MpcPaths")
            probe.meet(NODES)
            before = probe.values("sounder")
            send = {"/tf": probe.publisher("/tf", sent[0].type)}
            for one in sent[2:4]:
                send[one.topic] = probe.publisher(one.topic, one.type)
            mount = sent[0].fields["transforms"][0]
            for one in (one for one in sent if one.topic == "/tf"):  # ahead of the data
                header = {**one.fields["transforms"][0]["header"], "frame_id": "base_link"}
                send["/tf"](
                    {"transforms": [*one.fields["transforms"], {**mount, "header": header}]}
                )
            probe.until(lambda: all(probe.count(node, "received on tf") == 3 for node in NODES))
            # The odometry too: the sounder still holds the other test's poses for these times.
            for topic in ("odom", "impulse_response"):
                for one in (one for one in sent if one.topic == topic):
                    send[topic](one.fields)
                key = f"received on {topic}"
                probe.until(
                    lambda key=key: int(probe.values("sounder")[key]) == int(before[key]) + 3
                )
            probe.until(lambda: len(paths) == 3)
        assert {one.header.frame_id for one in paths} == {"map"}
        places = [round(one.mpcs.rx_position_m.x, 2) for one in paths]
        assert places == [3, 3.4, 3.8], places
