"""A graph as a launch description. Each file in `launch/` calls this."""

import atexit
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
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
from launch.logging import get_logger
from launch.substitutions import TextSubstitution
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from wifi_tracking.formats.ros.tf_messages import TF, TF_STATIC
from wifi_tracking.ros.display.view import rviz_config, shown_area
from wifi_tracking.ros.graphs.description import (
    RESPAWN_DELAY_S,
    Choices,
    Graph,
    NodeSpec,
    with_waiting_source,
)
from wifi_tracking.run_log import run_log

PlayCommand = Callable[[Choices, float], list[str] | None]
FirstInput = Callable[[Choices], str]
OnExit = Callable[[Any, Any], list[Any]]
CATCH_UP_S = 3.0  # `ros2 bag play` leaves without waiting for the nodes to finish


def launch_description(
    graph: Graph, play_command: PlayCommand | None = None, first_input: FirstInput | None = None
) -> Any:
    """Where `ros2 bag` is installed, `play_command` takes the place of the graph's own source."""
    actions = OpaqueFunction(function=partial(_actions, graph, play_command, first_input))
    return LaunchDescription([*declarations(graph), actions])


def declarations(graph: Graph, default: str | None = None) -> list[Any]:
    """`default` is for the arguments that have none."""
    return [
        DeclareLaunchArgument(
            name,
            default_value=default if one.default is None else one.default,
            description=one.help,
        )
        for name, one in graph.arguments.items()
    ]


def _actions(
    graph: Graph, play_command: PlayCommand | None, first_input: FirstInput | None, context: Any
) -> list[Any]:
    choices = graph.choices({name: context.launch_configurations[name] for name in graph.arguments})
    nodes, actions = planned_nodes(graph, choices), []
    for node in nodes:
        on_exit: OnExit = partial(_on_exit, node.plays and bool(choices.flag("exit_when_done")))
        if node.plays and play_command:
            command = play_command(choices, node.parameters["rate"])
            if command and "ros2bag" in get_packages_with_prefixes():
                play = ExecuteProcess(cmd=command, output="screen", on_exit=partial(_late, on_exit))
                topic = {"topic": first_input(choices)} if first_input else {}
                node = NodeSpec("ready", {"wait_for": node.parameters["wait_for"], **topic})
                on_exit = partial(_then, play)
            else:
                reason = "ros2 bag is not installed" if command else "ros2 bag cannot play this bag"
                actions.append(LogInfo(msg=f"{reason}; the {node.name} node plays it"))
        actions.append(node_action(node, choices, None if node.respawns else on_exit))
    return [*actions, *rviz_actions(nodes, choices)]


def planned_nodes(graph: Graph, choices: Choices) -> list[NodeSpec]:
    with run_log() as log:
        nodes = with_waiting_source(graph.build(choices).nodes)
    for warning in log.warnings:
        get_logger("wifi_tracking").warning(warning)
    return nodes


def node_action(node: NodeSpec, choices: Choices, on_exit: OnExit | None = None) -> Any:
    return Node(
        package="wifi_tracking",
        executable=f"{node.name}_node",
        namespace=choices.text("namespace"),
        parameters=[{name: _typed(value) for name, value in node.parameters.items()}],
        remappings=list(node.remappings.items()),
        output="screen",
        on_exit=on_exit,
        respawn=node.respawns,
        respawn_delay=RESPAWN_DELAY_S,
    )


def rviz_actions(nodes: list[NodeSpec], choices: Choices) -> list[Any]:
    if not choices.flag("rviz"):
        return []
    if "rviz2" not in get_packages_with_prefixes():
        return [LogInfo(msg="RViz 2 is not installed; going on without it")]
    last = nodes[-1]
    with tempfile.NamedTemporaryFile("w", suffix=".rviz", delete=False) as file:
        area = shown_area({node.name: node.parameters for node in nodes})
        file.write(rviz_config(area, last.parameters["map_frame_id"]))
    atexit.register(Path(file.name).unlink, missing_ok=True)
    rviz = Node(
        package="rviz2",
        executable="rviz2",
        namespace=choices.text("namespace"),
        arguments=["-d", file.name],
        parameters=[{key: one for key, one in last.parameters.items() if key == "use_sim_time"}],
        remappings=[rule for rule in last.remappings.items() if rule[0] in (TF, TF_STATIC)],
    )
    return [rviz]


def _typed(value: Any) -> Any:
    """Launch would read text as YAML, and turn a file named 1 into a number."""
    if isinstance(value, list) and all(isinstance(one, str) for one in value):
        return ParameterValue([[TextSubstitution(text=one)] for one in value], value_type=list[str])
    return ParameterValue(value, value_type=str) if isinstance(value, str) else value


def _then(action: Any, event: Any, context: Any) -> list[Any]:
    return _on_exit(False, event, context) if context.is_shutdown or event.returncode else [action]


def _late(on_exit: OnExit, event: Any, context: Any) -> list[Any]:
    actions = on_exit(event, context)
    return actions and [TimerAction(period=CATCH_UP_S, actions=actions)]


def _on_exit(ends_launch: bool, event: Any, context: Any) -> list[Any]:
    if context.is_shutdown or not (ends_launch or event.returncode):
        return []
    if event.returncode:
        return [OpaqueFunction(function=partial(_fail, event))]
    return [Shutdown(reason=f"{event.process_name} has ended")]


def _fail(event: Any, context: Any) -> None:
    """launch exits with 0 after a `Shutdown`. Only an exception makes it end with an error."""
    raise RuntimeError(f"{event.process_name} failed with code {event.returncode}; see above")
