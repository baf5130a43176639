"""The nodes inside a robot: its frames, its parameter file, and nodes that die."""

import json
import math
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from helpers import ROOT
from helpers.launching import run_launch_test
from helpers.signals import circle, line_spectra
from wifi_tracking.formats.ros import aoa_messages, messages
from wifi_tracking.formats.ros.bag import read_messages
from wifi_tracking.formats.ros.recorded_frames import read_robot_poses, recorded_bearings
from wifi_tracking.formats.ros.tf_messages import read_transforms
from wifi_tracking.formats.tables.track_table import read_track_table
from wifi_tracking.records import to_ns
from wifi_tracking.ros.display.markers import MARKER_ARRAY
from wifi_tracking.ros.graphs import bringup
from wifi_tracking.ros.graphs.description import NodeSpec
from wifi_tracking.sim.scenario import read_scenario

SITE = str(read_scenario("nav2_robot").path)
NAV2 = ROOT / "test/ros/data/robot_params.yaml"


def nodes_of(**given):
    choices = bringup.GRAPH.choices({"sensors": "csi,aoa", "site": SITE, **given})
    return {node.name: node for node in bringup.GRAPH.build(choices).nodes}, choices


@pytest.mark.parametrize(
    ("namespace", "ours", "odometry"),
    [("", "/wifi", "/odom"), ("wifi", "/wifi", "/odom"), ("/r1", "/r1/wifi", "/r1/odom")],
)
def test_the_nodes_go_below_the_robot_and_take_its_odometry(namespace, ours, odometry):
    nodes, choices = nodes_of(namespace=namespace)
    assert (choices.text("namespace"), choices.flag("rviz")) == (ours, False)
    assert nodes["tracker"].remappings["odom"] == nodes["aoa"].remappings["odom"] == odometry
    assert all(node.respawns for node in nodes.values())


def test_bearings_come_from_the_sites_receiver_on_the_robot_if_it_has_one(tmp_path):
    assert nodes_of()[0]["aoa"].remappings["csi"] == "robot_csi"
    text = Path(SITE).read_text().replace("[5.5, 5]}", "[0, 0.16], on_robot: true}")
    (site := tmp_path / "site.yaml").write_text(text)
    node = nodes_of(site=str(site))[0]["aoa"]
    assert (node.parameters["receiver"], "csi" in node.remappings) == ("rx3", False)


def test_only_our_own_sections_of_the_robots_parameter_file_count():
    tracker = nodes_of(params_file=str(NAV2))[0]["tracker"].parameters
    assert (tracker["hold_s"], tracker["obstacle_radius_m"]) == (15, 0.25)
    assert tracker["method"] == "default"


def test_the_scenario_through_run_keeps_every_frame_straight(cli, probe, tmp_path):
    patient = "\n/**:\n  ros__parameters:\n    stale_after_s: 600.0\n"  # however busy the computer
    (params := tmp_path / "params.yaml").write_text(NAV2.read_text() + patient)
    arguments = [f"namespace:={probe.namespace}", f"params_file:={params}", "rate:=4"]
    out = tmp_path / "out"
    assert cli("run", "nav2_robot", *arguments, "-o", out)[0] == 0
    bag, ours = out / "bag", f"{probe.namespace}/wifi"
    summary = json.loads((out / "summary.json").read_text())
    assert summary["messages"][f"/{probe.namespace}/initialpose"] == 1
    assert summary["tracks"] == 1
    assert summary["error"]["mean_m"] < 0.3
    probe.until(lambda: probe.count("wifi/tracker", "bearings to the target") > 0)
    counts = probe.values("wifi/tracker")
    assert not [key for key in counts if key.startswith(("refused", "without", "skipped bear"))]

    assert next(read_messages(bag, aoa_messages.BEARING_ARRAY)).header.frame_id == "odom"
    bearing = list(recorded_bearings(bag))[-1].bearings[0]
    x, y = (4.6, 2.8) - bearing.position_m
    assert bearing.bearing_rad == pytest.approx(math.atan2(y, x), abs=0.1)
    assert read_robot_poses(bag).position_m[0] == pytest.approx([1.2, 4.3, 0])

    frames, last = read_transforms(bag), read_track_table(out / "track.csv")[-1]
    assert frames.lookup("map", f"{ours}/site/rx2").translation_m == (6, 0.5, 0)
    person = frames.lookup("map", f"{ours}/person_{int(last['track_id'])}")
    assert person.translation_m[:2] == pytest.approx((last["x_m"], last["y_m"]), abs=1e-3)

    drawn = [one for picture in read_messages(bag, MARKER_ARRAY) for one in picture.markers]
    assert {"robot", "track_labels", "velocity", "rays"} <= {one.ns for one in drawn}
    assert {one.header.frame_id for one in drawn if one.ns == "rays"} == {"map"}
    assert all(one.frame_locked and messages.stamp_of(one) == 0 for one in drawn)


def test_run_starts_a_killed_node_again(probe, tmp_path):
    # A shell's background job ignores Ctrl-C, and hands that on.
    program = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler); "
    program += "from wifi_tracking.cli.main import main; main()"
    arguments = ["run", "bringup", "sensors:=aoa", f"namespace:={probe.namespace}"]
    command = subprocess.Popen([sys.executable, "-c", program, *arguments], cwd=tmp_path)

    def children():
        with open(f"/proc/{command.pid}/task/{command.pid}/children") as file:
            return [int(word) for word in file.read().split()]

    try:
        probe.until(lambda: probe.status("wifi/aoa"))
        [first] = children()
        os.kill(first, signal.SIGKILL)
        probe.until(lambda: children() not in ([], [first]))
        probe.hear("wifi/aoa", 3)  # the first may still be the old node's
    finally:
        command.send_signal(signal.SIGINT)
        assert command.wait(60) == 0


def test_included_in_a_robots_launch(tmp_path):
    run_launch_test("bringup.py", tmp_path)


def test_rays_to_the_outline_cross_every_cell_that_a_person_can_mark():
    """Nav2's obstacle layer, from wherever the robot is: Bresenham's lines on 5 cm cells."""
    from wifi_tracking.ros.display import obstacles

    area, cell_m = read_scenario("walk").scene().site.area, 0.05
    corners = np.array([(x, y) for x in area.x for y in area.y])
    reach = np.concatenate([corners + point for point in obstacles.disc(0.3)])
    low, high = np.floor([reach.min(axis=0) / cell_m, reach.max(axis=0) / cell_m]).astype(int)
    markable = {(x, y) for x in range(low[0], high[0] + 1) for y in range(low[1], high[1] + 1)}
    for robot in ((1.2, 4.3), (9.0, -3.0)):
        start, freed = np.floor(np.array(robot) / cell_m), set()
        for end in np.floor(obstacles.outline(area, 0.3) / cell_m):
            line = np.linspace(start, end, int(np.abs(end - start).max()) + 1)
            freed.update(map(tuple, np.floor(line + 0.5).astype(int).tolist()))
        assert markable <= freed


def test_spectra_wait_through_a_gap_in_the_robots_poses(probe):
    tracks = probe.collect("tracks", messages.TRACK_ARRAY)
    parameters = {"site": SITE, "stale_after_s": 600.0}
    site = read_scenario("nav2_robot").scene().site
    spectra = [messages.spectrum_fields(one) for one in line_spectra([circle()], 4, site)]
    with probe.running([NodeSpec("tracker", parameters)]):
        odometry = probe.publisher("odom", aoa_messages.ODOMETRY)
        doppler = probe.publisher("doppler", messages.DOPPLER_SPECTRUM)

        def drive(times_s):
            for now in times_s:
                pose = {"position": dict(zip("xy", circle()(now).tolist(), strict=True))}
                header = messages.header_fields(to_ns(now), "map")
                odometry({"header": header, "pose": {"pose": pose}})

        drive(np.arange(20) / 20)
        probe.until(lambda: probe.count("tracker", "received on odom") == 20)
        for one in spectra:
            doppler(one)
        probe.until(lambda: probe.count("tracker", "received on doppler") == len(spectra))
        probe.pause(1)
        assert all(messages.stamp_of(one) < to_ns(1.5) for one in tracks)
        drive(np.arange(20, 100) / 20)
        probe.until(lambda: tracks and messages.stamp_of(tracks[-1]) > to_ns(3.5))
    assert not any(one.tracks for one in tracks)
