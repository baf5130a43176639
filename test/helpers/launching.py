"""Run a launch file under launch_testing, where that is installed."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

CASES = Path(__file__).resolve().parents[1] / "launch_cases"


def run_launch_test(case, folder, **arguments):
    """`case` is a launch_testing module in `test/launch_cases`."""
    for module in ("launch_ros", "launch_testing", "wifi_tracking.msg"):
        pytest.importorskip(module, reason=f"needs {module}, which comes with an apt ROS 2")
    program = "from launch_testing.launch_test import main; main()"
    command = [sys.executable, "-c", program, str(CASES / case)]
    command += [f"{name}:={value}" for name, value in arguments.items()]
    path = os.pathsep.join([str(CASES.parent), os.environ.get("PYTHONPATH", "")])
    environment = {**os.environ, "PYTHONPATH": path, "ROS_LOG_DIR": str(folder)}
    done = subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stdout + done.stderr


def include(name, **arguments):
    """An installed launch file, without RViz, in the namespace `launched`."""
    from ament_index_python.packages import get_package_share_directory
    from launch import LaunchDescription
    from launch.actions import IncludeLaunchDescription
    from launch_testing.actions import ReadyToTest

    path = Path(get_package_share_directory("wifi_tracking"), "launch", f"{name}.launch.py")
    arguments = {"rviz": "false", "namespace": "launched", **arguments}
    included = IncludeLaunchDescription(str(path), launch_arguments=arguments.items())
    return LaunchDescription([included, ReadyToTest()])
