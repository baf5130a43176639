"""Players, the recorder, and the replay of a bag."""

import json
import os
import shutil
import signal
from itertools import takewhile
from pathlib import Path

import numpy as np

from helpers import PATIENT, ROOT, assert_refused, captures
from helpers.captures import random_csi
from helpers.launching import run_launch_test
from wifi_tracking.formats.ros import messages
from wifi_tracking.formats.ros.aoa_messages import BEARING_ARRAY
from wifi_tracking.formats.ros.bag import BagWriter
from wifi_tracking.formats.yaml_file import read_yaml
from wifi_tracking.pipelines.info import describe_recording
from wifi_tracking.ros.base.backlog import MOST_IDLE_REPORTS, QUEUES, Backlog
from wifi_tracking.ros.base.discovery import NODES_SEEN, TOPICS_SEEN, Meeting
from wifi_tracking.ros.graphs import replay
from wifi_tracking.ros.graphs.description import NodeSpec
from wifi_tracking.sim.scenario import read_scenario

SITE = str(read_scenario("walk").path)
FOLLOW_DOPPLER = f"doppler:{messages.DOPPLER_SPECTRUM}"
STORED = ROOT / "test/formats/data/first_release"


def test_nodes_have_met_only_when_each_sees_every_topic_of_the_others():
    meeting = Meeting(["radar", "recorder"])
    meeting.hear("radar", {NODES_SEEN: "radar recorder", TOPICS_SEEN: "radar:9 recorder:7"})
    assert meeting.absent() == ["recorder"]
    meeting.hear("recorder", {NODES_SEEN: "radar recorder", TOPICS_SEEN: "radar:9 recorder:8"})
    assert (meeting.absent(), meeting.unmatched()) == ([], ["radar"])
    meeting.hear("radar", {NODES_SEEN: "radar recorder", TOPICS_SEEN: "radar:9 recorder:8"})
    assert meeting.unmatched() == []


def test_a_backlog_lasts_until_every_stage_has_taken_all_that_the_one_before_has_sent():
    backlog, names = Backlog(), ["doppler", "tracker"]
    backlog.hear("capture", {"sent on csi": 9})
    backlog.hear("doppler", {QUEUES: "csi"})
    backlog.hear("tracker", {QUEUES: "doppler tf"})
    assert backlog.busy(names) == ["doppler"]
    counts = {"received on csi": "7", "lost on csi": "2", "sent on doppler": "3"}
    backlog.hear("doppler", {QUEUES: "csi", **counts})
    for transforms in range(MOST_IDLE_REPORTS + 1):  # others' messages are no progress with ours
        assert backlog.busy(names) == ["tracker"]
        counts = {"received on doppler": "1", "received on tf": transforms}
        backlog.hear("tracker", {QUEUES: "doppler tf", **counts})
    assert (backlog.busy(names), backlog.missing("tracker")) == ([], 2)


def test_playback_waits_until_a_listener_has_its_topics_and_then_its_messages(probe, capfd):
    received = probe.collect("csi", messages.CSI)
    plays = {"site": SITE, "files": [str(STORED)], "rate": 1000.0, "wait_for": ["probe"]}
    with probe.running([NodeSpec("capture", plays)]) as processes:
        probe.report(**{TOPICS_SEEN: "capture:1 probe:1"})
        probe.hear("capture", 2)
        assert received == []
        probe.report(**{QUEUES: "csi"})
        probe.until(lambda: len(received) == 150)
        probe.hear("capture", 3)  # as when DDS has lost them all, and has yet to send them again
        probe.report(**{QUEUES: "csi", "received on csi": 150})
        probe.until(lambda: processes["capture"].poll() == 0)
    assert "WARN" not in capfd.readouterr().err


def test_fast_playback_waits_for_a_node_that_stalls(probe, tmp_path):
    paths = [str(tmp_path / name) for name in ("rx1", "rx2", "rx3")]
    for path in paths:  # a message for each packet, and more of them than it may run ahead
        with open(path, "wb") as file:
            file.writelines(captures.intel(random_csi((800, 30, 1, 1)), 50_000 * np.arange(800)))
    plays = {"files": paths, "rate": 1000.0, "follow": FOLLOW_DOPPLER}
    source = NodeSpec("capture", {"site": SITE, "wait_for": ["doppler", "probe"], **plays})
    with probe.running([source, NodeSpec("doppler", {"site": SITE})]) as processes:
        probe.hear("doppler", 1)  # the player, too, must have heard that it is ready
        os.kill(processes["doppler"].pid, signal.SIGSTOP)
        try:
            probe.let_play()
            probe.until(lambda: probe.count("capture", "sent on csi"))
            probe.hear("capture", 4)
            assert probe.count("capture", "sent on csi") == 500
        finally:
            os.kill(processes["doppler"].pid, signal.SIGCONT)
        probe.until(lambda: probe.count("doppler", "received on csi") == 2400)


def test_run_replays_a_bag_on_its_own(cli, probe, tmp_path):
    arguments = [f"bag:={STORED}", f"site:={SITE}", f"namespace:={probe.namespace}"]
    assert cli("run", "replay", *arguments, "-o", tmp_path)[0] == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["simulated"], describe_recording(tmp_path)["packets"]) == (True, 300)
    assert not list(tmp_path.rglob("*unfinished*"))
    assert "unfinished" not in (tmp_path / "bag/metadata.yaml").read_text()


def test_ros2_bag_is_told_to_play_only_the_input_with_a_clock():
    choices = replay.GRAPH.choices({"bag": str(STORED), "site": SITE, "namespace": "robot"})
    command = " ".join(replay.play_command(choices, 2.0))
    assert command.startswith(f"ros2 bag play {STORED} --clock 100 --rate 2.0")
    assert "--wait-for-all-acked 5000" in command
    offers = Path(command.split("--qos-profile-overrides-path ")[1].split()[0])
    assert read_yaml(offers)["/csi"]["depth"] == 4000
    assert command.endswith("--topics /csi /truth --remap /csi:=/robot/csi /truth:=/robot/truth")


def test_every_sensor_in_a_bag_is_played_but_no_result_whose_input_is(tmp_path):
    scenes = [read_scenario(name).scene() for name in ("fusion", "nav2_robot", "lecture_tx1")]
    with BagWriter(tmp_path / "bag") as bag:
        for scene in scenes:
            for message in takewhile(lambda one: one.stamp_ns < 2e8, scene.messages("map")):
                bag.write(message)
        for topic, kind in {
            "doppler": messages.DOPPLER_SPECTRUM,
            "bearings": BEARING_ARRAY,
        }.items():
            bag.write(messages.Message(topic, kind, 0, {}))
    (site := tmp_path / "site.yaml").write_text(
        read_scenario("fusion").path.read_text().replace("name: sdr2", "name: rx3")
    )
    choices = replay.GRAPH.choices({"bag": str(tmp_path), "site": str(site), "namespace": "r"})
    nodes = {node.name for node in replay.GRAPH.build(choices).nodes}
    assert nodes == {
        "bag_player",
        "radar",
        "doppler",
        "tracker",
        "visualiser",
        "aoa",
        "mpc_tracker",
    }
    command = replay.play_command(choices, 1.0)
    played = ["csi", "iq", "robot_csi", "mpcs", "odom", "truth"]
    rules = {"/tf:=/tf", "/tf_static:=/tf_static", *(f"/{name}:=/r/{name}" for name in played)}
    assert set(command[command.index("--remap") + 1 :]) == rules


def test_a_robots_bag_replays_to_the_commands_bearings(cli, probe, tmp_path):
    assert cli("simulate", "aoa_dominant_1", "-o", tmp_path)[0] == 0
    arguments = [f"bag:={tmp_path}", f"namespace:={probe.namespace}", "rate:=1000"]
    assert cli("run", "replay", *arguments, "--config", PATIENT, "-o", tmp_path / "nodes")[0] == 0
    assert cli("aoa", tmp_path, "-o", tmp_path / "command")[0] == 0
    nodes, command = ((tmp_path / one / "bearings.csv").read_text() for one in ("nodes", "command"))
    assert len(command.splitlines()) > 1
    assert nodes == command


def test_the_ready_node_leaves_only_once_somebody_listens(probe):
    with probe.running([NodeSpec("ready", {})]) as processes:
        probe.hear("ready", 2)
        probe.collect("csi", messages.CSI)
        probe.until(lambda: processes["ready"].poll() == 0)


def test_replay_launch_file(tmp_path):
    run_launch_test("replay.py", tmp_path)


def test_a_run_never_replaces_the_bag_that_it_plays(cli, tmp_path):
    shutil.copytree(STORED, tmp_path / "bag")
    outcome = cli("run", "replay", f"bag:={tmp_path}", f"site:={SITE}", "-o", tmp_path, "--force")
    assert_refused(outcome, "holds the input")
    assert describe_recording(tmp_path) == describe_recording(STORED)
