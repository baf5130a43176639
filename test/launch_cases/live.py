"""`live.launch.py` or `capture.launch.py`, fed with Nexmon's datagrams on loopback."""

import socket
import time
import unittest

from helpers import captures
from helpers.launch_case import AfterShutdown, given, include
from helpers.probe import Probe
from wifi_tracking.formats.ros import messages
from wifi_tracking.sim.scenario import read_scenario

GIVEN = given()


def generate_test_description():
    radios = f"nexmon:{GIVEN['port']}"
    site = str(read_scenario("walk").path)
    return include(GIVEN["graph"], radios=radios, macs=captures.MAC.hex(":"), site=site)


class WhileRunning(unittest.TestCase):
    def test_datagrams_reach_the_last_node(self):
        topic = (
            ("tracks", messages.TRACK_ARRAY) if GIVEN["graph"] == "live" else ("csi", messages.CSI)
        )
        with Probe() as probe, socket.socket(type=socket.SOCK_DGRAM) as sender:
            received, deadline = probe.collect(f"/launched/{topic[0]}", topic[1]), time.time() + 120
            datagram = captures.nexmon(captures.random_csi(64), channel=36)
            while not received and time.time() < deadline:
                for _ in range(100):
                    sender.sendto(datagram, ("127.0.0.1", int(GIVEN["port"])))
                    time.sleep(0.005)
                probe.pause(0.01)
        assert abs(messages.stamp_of(received[0]) / 1e9 - time.time()) < 60
        assert not received[0].simulated
