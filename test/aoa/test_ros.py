"""The node, as a separate process."""

import json

import numpy as np
import pytest

from helpers import PATIENT, assert_refused
from helpers.launching import run_launch_test
from wifi_tracking.formats.ros import aoa_messages
from wifi_tracking.formats.ros.bag import read_messages


def test_a_real_run_through_the_nodes_gives_the_commands_bearings(cli, probe, tmp_path, data):
    folder, stamp = data / "robot-array/LOS_Set_A", "2021-06-27_191635"
    csi, poses = folder / f"csi_rx_{stamp}.dat", folder / f"odom_rx_trajectory_{stamp}_.csv"
    reverse = [folder / f"csi_tx{n}_{stamp}.dat" for n in (4, 2)]  # the third has power alone
    arguments = [f"csi:={csi}", f"poses:={poses}", f"reverse:={reverse[0]},{reverse[1]}"]
    arguments += ["carrier_hz:=5.54e9", "antenna_offset:=0,0.16", f"namespace:={probe.namespace}"]
    options = ["--config", PATIENT, "-o", tmp_path / "nodes"]
    assert cli("run", "aoa_recording", *arguments, "rate:=5", *options)[0] == 0
    flags = ["--carrier-hz", 5.54e9, "--antenna-offset", "0,0.16"]
    logs = [word for path in reverse for word in ("--reverse", path)]
    assert cli("aoa", csi, "--poses", poses, *logs, *flags, "-o", tmp_path / "command")[0] == 0
    assert cli("aoa", tmp_path / "nodes", *flags, "-o", tmp_path / "bag")[0] == 0
    nodes, command, bag = (
        (tmp_path / name / "bearings.csv").read_text() for name in ("nodes", "command", "bag")
    )
    assert (command.count("reverse"), command.count("strongest")) == (2, 1)
    assert nodes == command == bag


def test_a_scenario_through_the_nodes_locates_and_draws_its_source(cli, probe, tmp_path):
    arguments = ["rate:=1000", f"namespace:={probe.namespace}", f"params_file:={PATIENT}"]
    assert cli("run", "aoa_locate", *arguments, "-o", tmp_path)[0] == 0
    assert json.loads((tmp_path / "summary.json").read_text())["simulated"]
    located = np.genfromtxt(tmp_path / "sources.csv", delimiter=",", names=True)
    assert [located["x_m"], located["y_m"]] == pytest.approx([3, 4], abs=0.4)
    pictures = read_messages(tmp_path / "bag", "visualization_msgs/msg/MarkerArray")
    drawn = {marker.ns for picture in pictures for marker in picture.markers}
    assert {"aperture", "rays", "located", "located_covariance"} <= drawn
    spectrum = next(read_messages(tmp_path / "bag", aoa_messages.ANGLE_SPECTRUM))
    assert np.degrees(spectrum.bearing_rad[spectrum.power.argmax()]) == pytest.approx(64, abs=3)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["aoa", "side:=up"], "left"),
        (["aoa", "antenna_offset:=1"], "[0.0, 0.16]"),
        (["aoa", "method:=paper"], "reference"),
        (["aoa_recording", "csi:=nowhere"], "does not exist"),
    ],
)
def test_bad_arguments_are_named_before_any_node_starts(cli, arguments, words):
    assert_refused(cli("run", *arguments), words)


def test_the_robots_launch_file_with_remapped_topics(tmp_path):
    run_launch_test("aoa.py", tmp_path, graph="aoa", csi_topic="/radio", odom_topic="/wheels")


def test_the_recordings_launch_file(cli, tmp_path):
    assert cli("simulate", "aoa_dominant_1", "-o", tmp_path)[0] == 0
    run_launch_test("aoa.py", tmp_path, graph="aoa_recording", csi=tmp_path / "bag", rate=4)
