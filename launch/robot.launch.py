"""Bring up any subset of the sensors. `--show-args` lists the arguments."""

from typing import Any

from wifi_tracking.ros.graphs.robot import GRAPH
from wifi_tracking.ros.launching import launch_description


def generate_launch_description() -> Any:
    return launch_description(GRAPH)
