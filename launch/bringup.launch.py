"""Include this in a robot's own launch file. `--show-args` lists the arguments."""

from typing import Any

from wifi_tracking.ros.graphs.bringup import GRAPH
from wifi_tracking.ros.including import included_description


def generate_launch_description() -> Any:
    return included_description(GRAPH)
