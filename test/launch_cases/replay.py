"""`replay.launch.py` on the stored bag, with `ros2 bag` where that is installed."""

import unittest

from helpers import ROOT
from helpers.launch_case import AfterShutdown, include, patient
from helpers.probe import Probe
from wifi_tracking.sim.scenario import read_scenario


@patient
def generate_test_description():
    bag = ROOT / "test/formats/data/first_release"
    return include("replay", bag=str(bag), site=str(read_scenario("walk").path))


class WhileRunning(unittest.TestCase):
    def test_every_packet_arrives_on_the_bags_clock(self):
        with Probe("launched") as probe:
            probe.let_play()
            reports = probe.collect("/diagnostics", "diagnostic_msgs/msg/DiagnosticArray")

            def complete():
                ours = [one for one in reports if one.status[0].name == "/launched/doppler"]
                values = [value for one in ours[-1:] for value in one.status[0].values]
                total = sum(int(v.value) for v in values if v.key.startswith("packets from"))
                return total == 300 and ours[-1]

            probe.until(complete)
            assert complete().header.stamp.sec < 100
