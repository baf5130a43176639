"""Live capture, recording and replay through real nodes and launch files."""

import signal
import socket
import subprocess
import sys
import time

import numpy as np
import pytest

from helpers import ROOT, assert_refused, captures
from helpers.captures import random_csi
from helpers.launching import run_launch_test
from helpers.ports import free_port, wiros_fields
from wifi_tracking.formats.ros import messages
from wifi_tracking.pipelines.info import describe_recording
from wifi_tracking.ros.graphs.description import NodeSpec
from wifi_tracking.sim.scenario import read_scenario

SITE = str(read_scenario("walk").path)
STORED = ROOT / "test/formats/data/first_release"


def test_a_stream_that_stops_is_reported_and_a_killed_run_leaves_its_bag(probe, tmp_path):
    port, received = free_port(), probe.collect("csi", messages.CSI)
    command = [sys.executable, "-m", "wifi_tracking", "run", "capture", "-o", "out"]
    command += [f"radios:=door=nexmon:{port}", f"namespace:={probe.namespace}"]

    def says():
        return getattr(probe.status("capture_door"), "message", "")

    def recorded():
        return received and says() == "running" and probe.count("recorder", "received on csi")

    began_ns, run = time.time_ns(), subprocess.Popen(command, cwd=tmp_path)
    try:
        probe.until(lambda: "nothing from door: listening on loopback" in says())
        with socket.socket(type=socket.SOCK_DGRAM) as sender:
            datagram = captures.nexmon(random_csi(64), channel=6)
            probe.repeat(lambda: sender.sendto(datagram, ("127.0.0.1", port)), recorded, 0.02)
        block = messages.csi_block(received[-1])
        assert (block.receiver, block.carrier_hz, block.simulated) == ("door", 2437e6, False)
        assert began_ns < block.stamp_ns[0] <= time.time_ns()
        probe.until(lambda: "nothing from door" in says())
    finally:
        run.send_signal(signal.SIGKILL)
        run.wait()
    probe.until((tmp_path / "out/bag.unfinished/metadata.yaml").exists)
    probe.until(lambda: not probe.node.count_publishers(f"/{probe.namespace}/csi"))
    assert describe_recording(tmp_path / "out")["packets"] > 0


def test_wiros_messages_are_republished(probe):
    pytest.importorskip("rf_msgs.msg", reason="needs WiROS's rf_msgs")
    received = probe.collect("csi", messages.CSI)
    with probe.running([NodeSpec("capture", {"radios": ["wiros:wiros/csi@router"]})]):
        publish = probe.publisher("wiros/csi", "rf_msgs/msg/Wifi")
        fields = wiros_fields(random_csi((256, 2, 1)) + 500, [0, 3])
        for fault in ({"rx_id": "another"}, {"n_sub": 3}, {}):
            publish(fields | fault)
        probe.until(lambda: received and "refused on wiros/csi" in probe.values("capture"))
    assert [messages.csi_block(one).csi.shape for one in received] == [(1, 233, 2, 1)]


def test_bad_messages_a_rewind_and_a_skewed_host_leave_the_doppler_node_working(probe):
    spectra = probe.collect("doppler", messages.DOPPLER_SPECTRUM)
    link = [one for one in read_scenario("walk").scene().blocks() if one.receiver == "rx1"][:30]
    good = messages.csi_message(link[0]).fields
    faults = [
        {"values": np.full(len(good["values"]), np.nan)},
        {"offset_ns": np.full(len(link[0]), 2**63 - 1)},
        {"frequency_hz": good["frequency_hz"] * 1e200},
        {"streams": 0},
    ]
    with probe.running([NodeSpec("doppler", {"site": SITE})]):
        publish = probe.publisher("csi", messages.CSI)
        for fault in faults:
            publish(good | fault)
        for shift_ns in (50 * 10**9, 0):
            for block in link:
                publish(messages.csi_message(block, shift_ns).fields)
        probe.until(lambda: spectra and spectra[-1].header.stamp.sec == 0)
        skewed = messages.csi_message(link[0], 90 * 10**9).fields | {"receiver": "rx2"}
        probe.repeat(
            lambda: (publish(good), publish(skewed)),
            lambda: "rx2 is 90.0 s ahead of rx1" in probe.status("doppler").message,
            0.05,
        )
        assert probe.count("doppler", "refused on csi") == 3
    assert all(np.isfinite(one.power).all() for one in spectra)


@pytest.mark.parametrize("graph", ["live", "capture"])
def test_live_launch_files(tmp_path, graph):
    run_launch_test("live.py", tmp_path, graph=graph, port=free_port())


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["live"], "radios:="),
        (["live", "radios:=rx7=nexmon"], "no receiver 'rx7'"),
        (["live", "radios:=nexmon", "macs:=12"], "00:21:6a"),
        (["live", "radios:=nexmon", "address:=everywhere"], "IPv4"),
        (["replay", f"bag:={SITE}"], "no rosbag2"),
        (["replay", f"bag:={STORED}", "topic:=wifi"], "it has /csi"),
    ],
)
def test_bad_arguments_are_named_before_any_node_starts(cli, arguments, words):
    assert_refused(cli("run", *arguments, f"site:={SITE}"), words)
