"""What the modules in `test/launch_cases` share. It needs launch_testing."""

import sys
import unittest
from pathlib import Path

import launch_testing
import yaml
from ament_index_python.packages import get_package_share_directory
from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch_testing.actions import ReadyToTest


def patient(generate):
    """launch_testing allows a launch 15 s to start, and Humble's cannot be told otherwise."""
    timeout = getattr(launch_testing, "ready_to_test_action_timeout", None)
    return timeout(300)(generate) if timeout else generate


def given():
    """The arguments of `run_launch_test`."""
    return dict(word.split(":=", 1) for word in sys.argv if ":=" in word)


def include(name, stale_after_s=600.0, **arguments):
    """An installed launch file, without RViz, in the namespace `launched`.

    Its source waits for `Probe.let_play`, and a loaded computer does not make its input stale.
    """
    values = {"stale_after_s": stale_after_s, "wait_for": ["probe"]}
    (parameters := Path("held.yaml")).write_text(yaml.dump({"/**": {"ros__parameters": values}}))
    path = Path(get_package_share_directory("wifi_tracking"), "launch", f"{name}.launch.py")
    arguments = {
        "rviz": "false",
        "namespace": "launched",
        "params_file": str(parameters),
        **arguments,
    }
    included = IncludeLaunchDescription(str(path), launch_arguments=arguments.items())
    return LaunchDescription([included, ReadyToTest()])


@launch_testing.post_shutdown_test()
class AfterShutdown(unittest.TestCase):
    """Each case imports it, which is enough for it to run."""

    def test_every_node_exits_cleanly(self, proc_info):
        launch_testing.asserts.assertExitCodes(proc_info)
