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
    command += ["sigterm_timeout:=120", "sigkill_timeout:=120"]  # launch allows a node 5 s to end
    path = os.pathsep.join([str(CASES.parent), os.environ.get("PYTHONPATH", "")])
    environment = {**os.environ, "PYTHONPATH": path, "ROS_LOG_DIR": str(folder)}
    done = subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, timeout=900
    )
    output = done.stdout + done.stderr
    assert done.returncode == 0, output
    assert "test_every_node_exits_cleanly" in output, "the case must import AfterShutdown"
