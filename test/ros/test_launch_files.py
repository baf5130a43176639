import os
import signal
import subprocess

import pytest

from helpers import ROOT
from helpers.launching import run_launch_test
from wifi_tracking.ros.graphs import all_graphs
from wifi_tracking.sim.scenario import read_scenario

KNOWN_START = {"walk": "walk", "start": "1.5,1.5"}


def test_every_graph_has_a_launch_file_and_the_usual_arguments():
    files = {path.name for path in (ROOT / "launch").glob("*.launch.py")}
    assert {f"{name}.launch.py" for name in all_graphs()} <= files
    for graph in all_graphs().values():
        assert {"namespace", "use_sim_time", "params_file", "rviz"} <= set(graph.arguments)


def test_simulation(tmp_path):
    run_launch_test("walk.py", tmp_path, graph="simulation", walk="walk", scenario="walk", rate=4)


def test_recording(tmp_path, simulated_walk):
    files = {"csi": simulated_walk / "bag", "site": simulated_walk / "site.yaml"}
    run_launch_test("walk.py", tmp_path, graph="recording", rate=4, **files, **KNOWN_START)


def test_tracking(tmp_path):
    site = read_scenario("walk").path
    run_launch_test("walk.py", tmp_path, graph="tracking", site=site, **KNOWN_START)


def test_a_node_that_fails_ends_the_launch_with_an_error(tmp_path):
    pytest.importorskip("ros2launch", reason="needs ros2launch, which comes with an apt ROS 2")
    pytest.importorskip("wifi_tracking.msg", reason="needs the built messages: run 'make test'")
    site = read_scenario("walk").path
    command = [
        "ros2",
        "launch",
        "wifi_tracking",
        "tracking.launch.py",
        f"site:={site}",
        "rviz:=false",
    ]
    environment = {**os.environ, "ROS_LOG_DIR": str(tmp_path), "PYTHONUNBUFFERED": "1"}
    with subprocess.Popen(
        command, cwd=tmp_path, env=environment, stdout=subprocess.PIPE, text=True
    ) as launch:
        started = next(line for line in launch.stdout if "visualiser" in line and "pid [" in line)
        os.kill(int(started.split("pid [")[1].strip("]\n")), signal.SIGKILL)
        assert "failed with code -9" in launch.communicate(timeout=120)[0]
    assert launch.returncode == 1


def test_locating_the_receiver(tmp_path):
    run_launch_test("locate.py", tmp_path)


def test_robot(tmp_path):
    run_launch_test("robot.py", tmp_path)
