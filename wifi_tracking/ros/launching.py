"""A graph as a launch description. Each file in `launch/` calls this."""

from collections.abc import Callable
from functools import partial
from typing import Any

from ament_index_python.packages import get_packages_with_prefixes
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    LogInfo,
    OpaqueFunction,
    Shutdown,
    TimerAction,
)
from launch.launch_description import LaunchDescription
from launch.substitutions import TextSubstitution
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from wifi_tracking.resources import shared_folder
from wifi_tracking.ros.graphs.description import Choices, Graph, NodeSpec, with_waiting_source

PlayCommand = Callable[[Choices, float], list[str] | None]
CATCH_UP_S = 3.0  # `ros2 bag play` leaves without waiting for the nodes to finish


def launch_description(graph: Graph, play_command: PlayCommand | None = None) -> Any:
    """Where `ros2 bag` is installed, `play_command` takes the place of the graph's own source."""
    arguments = [
        DeclareLaunchArgument(name, default_value=argument.default, description=argument.help)
        for name, argument in graph.arguments.items()
    ]
    actions = OpaqueFunction(function=partial(_actions, graph, play_command))
    return LaunchDescription([*arguments, actions])


def _actions(graph: Graph, play_command: PlayCommand | None, context: Any) -> list[Any]:
    choices = graph.choices({name: context.launch_configurations[name] for name in graph.arguments})
    namespace = choices.text("namespace")
    actions = []
    for node in with_waiting_source(graph.build(choices).nodes):
        on_exit = partial(_on_exit, node.plays and bool(choices.flag("exit_when_done")))
        if node.plays and play_command:
            command = play_command(choices, node.parameters["rate"])
            if command and "ros2bag" in get_packages_with_prefixes():
                play = ExecuteProcess(cmd=command, output="screen", on_exit=partial(_late, on_exit))
                node = NodeSpec("ready", {"wait_for": node.parameters["wait_for"]})
                on_exit = partial(_then, play)
            else:
                reason = "ros2 bag is not installed" if command else "The bag was never closed"
                actions.append(LogInfo(msg=f"{reason}; the capture node plays it"))
        actions.append(
            Node(
                package="wifi_tracking",
                executable=f"{node.name}_node",
                namespace=namespace,
                parameters=[{name: _typed(value) for name, value in node.parameters.items()}],
                remappings=list(node.remappings.items()),
                output="screen",
                on_exit=on_exit,
            )
        )
    if not choices.flag("rviz"):
        return actions
    if "rviz2" not in get_packages_with_prefixes():
        return [*actions, LogInfo(msg="RViz 2 is not installed; going on without it")]
    rviz = Node(
        package="rviz2",
        executable="rviz2",
        namespace=namespace,
        arguments=["-d", str(shared_folder("config") / "wifi_tracking.rviz")],
        parameters=[{"use_sim_time": bool(choices.flag("use_sim_time"))}],
    )
    return [*actions, rviz]


def _typed(value: Any) -> Any:
    """Launch would read text as YAML, and turn a file named 1 into a number."""
    if isinstance(value, list) and all(isinstance(one, str) for one in value):
        return ParameterValue([[TextSubstitution(text=one)] for one in value], value_type=list[str])
    return ParameterValue(value, value_type=str) if isinstance(value, str) else value


def _then(action: Any, event: Any, context: Any) -> list[Any]:
    return _on_exit(False, event, context) if context.is_shutdown or event.returncode else [action]


def _late(on_exit: Callable[[Any, Any], list[Any]], event: Any, context: Any) -> list[Any]:
    actions = on_exit(event, context)
    return actions and [TimerAction(period=CATCH_UP_S, actions=actions)]


def _on_exit(ends_launch: bool, event: Any, context: Any) -> list[Any]:
    if context.is_shutdown or not (ends_launch or event.returncode):
        return []
    return [Shutdown(reason=f"{event.process_name} has ended")]
