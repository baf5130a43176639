"""`live.launch.py` or `capture.launch.py`, fed with Nexmon's datagrams on loopback."""

import socket
import time
import unittest

from helpers import captures
from helpers.launch_case import AfterShutdown, given, include, patient
from helpers.probe import Probe
from wifi_tracking.formats.ros import messages
from wifi_tracking.sim.scenario import read_scenario

GIVEN, BEGAN_NS = given(), time.time_ns()


@patient
def generate_test_description():
    radios = f"nexmon:{GIVEN['port']}"
    site = str(read_scenario("walk").path)
    return include(GIVEN["graph"], radios=radios, macs=captures.MAC.hex(":"), site=site)


class WhileRunning(unittest.TestCase):
    def test_datagrams_reach_the_last_node(self):
        topic = (
            ("tracks", messages.TRACK_ARRAY) if GIVEN["graph"] == "live" else ("csi", messages.CSI)
        )
        datagram = captures.nexmon(captures.random_csi(64), channel=36)
        address = "127.0.0.1", int(GIVEN["port"])
        with Probe("launched") as probe, socket.socket(type=socket.SOCK_DGRAM) as sender:
            received = probe.collect(*topic)
            probe.meet(
                {"capture_rx1"} if GIVEN["graph"] == "capture" else {"tracker", "visualiser"}
            )

            def send():
                for _ in range(100):
                    sender.sendto(datagram, address)
                    time.sleep(0.005)

            probe.repeat(send, lambda: received, 0.1)
        assert BEGAN_NS < messages.stamp_of(received[0]) <= time.time_ns()
        assert not received[0].simulated
