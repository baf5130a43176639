"""Live capture, recording and replay through real nodes and launch files."""

import json
import os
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
from wifi_tracking.formats import messages
from wifi_tracking.pipelines.info import describe_recording
from wifi_tracking.ros.graphs import replay
from wifi_tracking.ros.graphs.description import NodeSpec
from wifi_tracking.sim.scenario import read_scenario

SITE = str(read_scenario("walk").path)
FOLLOW_DOPPLER = f"doppler:{messages.DOPPLER_SPECTRUM}"
STORED = ROOT / "test/formats/data/first_release"


def test_a_stream_that_stops_is_reported_and_a_killed_run_leaves_its_bag(probe, tmp_path):
    port, received = free_port(), probe.collect("csi", messages.CSI)
    command = [sys.executable, "-m", "wifi_tracking", "run", "capture", "-o", "out"]
    command += [f"radios:=door=nexmon:{port}", f"namespace:={probe.namespace}"]

    def says():
        return getattr(probe.status("capture_door"), "message", "")

    run = subprocess.Popen(command, cwd=tmp_path)
    try:
        probe.until(lambda: "nothing from door: listening on loopback" in says())
        with socket.socket(type=socket.SOCK_DGRAM) as sender:
            while not (received and says() == "running" and probe.status("recorder")) or (
                "received on csi" not in probe.values("recorder")
            ):
                sender.sendto(captures.nexmon(random_csi(64), channel=6), ("127.0.0.1", port))
                probe.pause(0.02)
        block = messages.csi_block(received[-1])
        assert (block.receiver, block.carrier_hz, block.simulated) == ("door", 2437e6, False)
        assert abs(block.stamp_ns[0] - time.time_ns()) < 30e9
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
        while "rx2 is 90.0 s ahead of rx1" not in probe.status("doppler").message:
            publish(good)
            publish(messages.csi_message(link[0], 90 * 10**9).fields | {"receiver": "rx2"})
            probe.pause(0.05)
        assert probe.values("doppler")["refused on csi"] == "3"
    assert all(np.isfinite(one.power).all() for one in spectra)


def test_an_overrun_queue_is_counted(probe):
    from rclpy.subscription import Subscription

    if not hasattr(Subscription, "CallbackType"):
        pytest.skip("this ROS does not number its messages")
    with probe.running([NodeSpec("doppler", {"site": SITE})]) as processes:
        publish = probe.publisher("csi", messages.CSI)
        publish({})
        probe.until(lambda: "received on csi" in probe.values("doppler"))
        os.kill(processes["doppler"].pid, signal.SIGSTOP)
        try:
            for _ in range(5000):
                publish({})
        finally:
            os.kill(processes["doppler"].pid, signal.SIGCONT)

        def counts():
            return [
                int(probe.values("doppler").get(f"{w} on csi", 0)) for w in ("received", "lost")
            ]

        probe.until(lambda: sum(counts()) == 5001)
        assert counts()[1] > 0


def test_fast_playback_waits_for_a_node_that_stalls(probe, tmp_path):
    paths = [str(tmp_path / name) for name in ("rx1", "rx2", "rx3")]
    for path in paths:  # a message for each packet, and more of them than a queue holds
        with open(path, "wb") as file:
            file.writelines(captures.intel(random_csi((2300, 30, 1, 1)), 50_000 * np.arange(2300)))
    plays = {"files": paths, "rate": 1000.0, "wait_for": ["doppler"], "follow": FOLLOW_DOPPLER}
    nodes = [NodeSpec("capture", {"site": SITE, **plays}), NodeSpec("doppler", {"site": SITE})]
    with probe.running(nodes) as processes:
        probe.until(lambda: "received on csi" in probe.values("doppler"))
        os.kill(processes["doppler"].pid, signal.SIGSTOP)
        try:
            probe.pause(1.2)
            before = int(probe.values("capture")["sent on csi"])
            probe.pause(4)
            assert int(probe.values("capture")["sent on csi"]) <= before + 2000
        finally:
            os.kill(processes["doppler"].pid, signal.SIGCONT)


def test_run_replays_a_bag_on_its_own(cli, probe, tmp_path):
    arguments = [f"bag:={STORED}", f"site:={SITE}", f"namespace:={probe.namespace}"]
    assert cli("run", "replay", *arguments, "-o", tmp_path)[0] == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["simulated"], describe_recording(tmp_path)["packets"]) == (True, 300)
    assert not (tmp_path / "bag.unfinished").exists()


def test_ros2_bag_is_told_to_play_only_the_csi_with_a_clock():
    choices = replay.GRAPH.choices({"bag": str(STORED), "site": SITE, "namespace": "robot"})
    command = " ".join(replay.play_command(choices, 2.0))
    assert command.startswith(f"ros2 bag play {STORED} --clock 100 --rate 2.0")
    assert command.endswith("--topics /csi --remap /csi:=/robot/csi")


def test_the_ready_node_leaves_only_once_somebody_listens(probe):
    with probe.running([NodeSpec("ready", {})]) as processes:
        probe.pause(1)
        assert processes["ready"].poll() is None
        probe.collect("csi", messages.CSI)
        probe.until(lambda: processes["ready"].poll() == 0)


@pytest.mark.parametrize("graph", ["live", "capture"])
def test_live_launch_files(tmp_path, graph):
    run_launch_test("live.py", tmp_path, graph=graph, port=free_port())


def test_replay_launch_file(tmp_path):
    run_launch_test("replay.py", tmp_path)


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
