"""`robot.launch.py` with every sensor; CSI and IQ come from the test."""

import unittest

from helpers.launch_case import AfterShutdown, include, patient
from helpers.probe import Probe
from wifi_tracking.formats.ros import messages
from wifi_tracking.sim.scenario import read_scenario

FUSION = read_scenario("fusion")
NODES = {"doppler", "radar", "tracker", "visualiser", "aoa", "sounder", "mpc_tracker"}


@patient
def generate_test_description():
    return include("robot", sensors="csi,radar,aoa,mmwave", site=str(FUSION.path), start="1.5,1.5")


class WhileRunning(unittest.TestCase):
    def test_both_doppler_sensors_feed_one_track(self):
        with Probe("launched") as probe:
            tracks = probe.collect("tracks", messages.TRACK_ARRAY)
            spectra = probe.collect("doppler", messages.DOPPLER_SPECTRUM)
            probe.meet(NODES)
            scene = FUSION.scene()
            publish = {name: probe.publisher(name, scene.topics[name]) for name in ("csi", "iq")}
            for message in scene.messages("map"):
                if message.stamp_ns > 4e9:
                    break
                if message.topic in publish:
                    publish[message.topic](message.fields)
                    probe.pause(0.005)
            probe.until(lambda: len({one.receiver for one in spectra}) == 4)
            probe.until(lambda: tracks and tracks[-1].header.stamp.sec >= 3)
            assert probe.node.count_subscribers("/launched/robot_csi") == 1
        assert {one.receiver for one in spectra} == {"rx1", "rx2", "sdr1", "sdr2"}
        [track] = tracks[-1].tracks
        assert 2.5 < track.position_m.x < 4.3
