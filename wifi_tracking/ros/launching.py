"""A graph as a launch description. Each file in `launch/` calls this."""

from functools import partial
from typing import Any

from ament_index_python.packages import get_packages_with_prefixes
from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction, Shutdown
from launch.launch_description import LaunchDescription
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from wifi_tracking.resources import shared_folder
from wifi_tracking.ros.graphs.description import Graph, with_waiting_source


def launch_description(graph: Graph) -> Any:
    arguments = [
        DeclareLaunchArgument(name, default_value=argument.default, description=argument.help)
        for name, argument in graph.arguments.items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=partial(_actions, graph))])


def _actions(graph: Graph, context: Any) -> list[Any]:
    choices = graph.choices({name: context.launch_configurations[name] for name in graph.arguments})
    namespace = choices.text("namespace")
    actions = [
        Node(
            package="wifi_tracking",
            executable=f"{node.name}_node",
            namespace=namespace,
            parameters=[{name: _typed(value) for name, value in node.parameters.items()}],
            remappings=list(node.remappings.items()),
            output="screen",
            on_exit=partial(_on_exit, node.plays and bool(choices.flag("exit_when_done"))),
        )
        for node in with_waiting_source(graph.build(choices).nodes)
    ]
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
    return ParameterValue(value, value_type=str) if isinstance(value, str) else value


def _on_exit(ends_launch: bool, event: Any, context: Any) -> list[Any]:
    if context.is_shutdown or not (ends_launch or event.returncode):
        return []
    return [Shutdown(reason=f"{event.process_name} has ended")]
