"""Replay a bag with `ros2 bag play --clock`. `--show-args` lists the arguments."""

from typing import Any

from wifi_tracking.ros.graphs.replay import GRAPH, first_input, play_command
from wifi_tracking.ros.launching import launch_description


def generate_launch_description() -> Any:
    return launch_description(GRAPH, play_command, first_input)
