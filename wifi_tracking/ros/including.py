"""A graph as a launch description that is safe to include in somebody else's.

launch keeps the arguments of all files in one dictionary. Left to that, an included file would
take the robot's `params_file` or `rviz` for its own, and leave its defaults to the robot's files.
"""

import inspect
from functools import partial
from typing import Any

from launch.actions import GroupAction, IncludeLaunchDescription, OpaqueFunction
from launch.launch_description import LaunchDescription
from launch.logging import get_logger
from launch.utilities import normalize_to_list_of_substitutions, perform_substitutions

from wifi_tracking.errors import InputError
from wifi_tracking.ros.graphs.description import Graph
from wifi_tracking.ros.launching import declarations, node_action, planned_nodes, rviz_actions

# Taken from the including file even if it does not pass them on. A robot has one clock, and the
# others have no default that could be used instead.
INHERITED = ("use_sim_time", "sensors", "site")


def included_description(graph: Graph) -> Any:
    # A missing argument is reported below: launch's own check would end the robot's launch.
    arguments = declarations(graph, default="")
    actions = OpaqueFunction(function=partial(_actions, graph))
    return LaunchDescription([GroupAction([*arguments, actions], scoped=True)])


def _actions(graph: Graph, context: Any) -> list[Any]:
    entities = _enclosing_entities()
    includes = [one for one in entities if isinstance(one, IncludeLaunchDescription)]
    passed = _passed_names(includes[0], context) if includes else set(graph.arguments)
    known = context.launch_configurations
    given = {name: known[name] for name in graph.arguments if name in {*passed, *INHERITED}}
    if not given.get("namespace", "").startswith("/"):  # so it lies below a `PushRosNamespace`
        parts = known.get("ros_namespace", "").strip("/"), given.get("namespace", "")
        given["namespace"] = "/".join(filter(None, parts))
    try:
        choices = graph.choices(given)
        nodes = planned_nodes(graph, choices)
        return [*(node_action(node, choices) for node in nodes), *rviz_actions(nodes, choices)]
    except (InputError, OSError) as error:
        # `ros2 launch` wraps a file in a description that does nothing but include it.
        outermost = [one for one in entities if isinstance(one, LaunchDescription)][-1:]
        if all(one.entities == includes for one in outermost):
            raise
        get_logger("wifi_tracking").error(f"{error}; the rest of the launch goes on without it")
        return []


def _enclosing_entities() -> list[Any]:
    """The actions and descriptions that are being visited, innermost first.

    launch does not tell a file which arguments were meant for it. But it visits the launch tree
    recursively, so the action that included the file is still on the call stack.
    """
    entities, frame = [], inspect.currentframe()
    while frame:
        if frame.f_code.co_name == "visit_all_entities_and_collect_futures":
            entities.append(frame.f_locals.get("entity"))
        frame = frame.f_back
    return entities


def _passed_names(include: Any, context: Any) -> set[str]:
    names = (normalize_to_list_of_substitutions(name) for name, _ in include.launch_arguments)
    return {perform_substitutions(context, name) for name in names}
