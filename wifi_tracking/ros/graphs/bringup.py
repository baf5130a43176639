"""The sensors as part of a robot's own bring-up: under `wifi`, on the robot's odometry and tf."""

from dataclasses import replace

from wifi_tracking.formats.ros.tf_messages import TF, TF_STATIC
from wifi_tracking.ros.graphs import robot
from wifi_tracking.ros.graphs.description import Argument, Choices, Graph, NodeSpec, Plan

FOLLOW = robot.FOLLOW
OWN_NAMESPACE = "wifi"


def _nest(choices: Choices) -> str:
    """Move into `wifi` below the robot's namespace. Returns the robot's, as a topic's prefix."""
    parts = [one for one in (choices.text("namespace") or "").split("/") if one]
    parts = parts[:-1] if parts[-1:] == [OWN_NAMESPACE] else parts
    choices.move_to("/".join(["", *parts, OWN_NAMESPACE]))
    return "/".join(["", *parts, ""])


def _joined(plan: Plan, choices: Choices, prefix: str) -> Plan:
    """With the nodes on the robot's topics, and started again if they die."""
    defaults = {"odom_topic": "odom", "tf_topic": TF, "tf_static_topic": TF_STATIC}
    named = {topic: choices.text(argument) or topic for argument, topic in defaults.items()}
    rules = {topic: one if one.startswith("/") else prefix + one for topic, one in named.items()}

    def join(node: NodeSpec) -> NodeSpec:
        remappings = {old: new for old, new in (node.remappings | rules).items() if old != new}
        return replace(node, remappings=remappings, respawns=not node.plays)

    return replace(plan, nodes=list(map(join, plan.nodes)))


def build(choices: Choices) -> Plan:
    prefix = _nest(choices)
    return _joined(robot.build(choices), choices, prefix)


def processing(choices: Choices, scenario_path: str) -> Plan:
    """Behind the simulator, which stands in for the robot and its localiser."""
    prefix = _nest(choices)
    plan = _joined(robot.sensing(choices, ["csi", "aoa"], scenario_path), choices, prefix)
    return replace(plan, robot_topics={name: prefix + name for name in ("odom", "initialpose")})


GRAPH = Graph(
    "Add any subset of the sensors to a robot's own launch, under `wifi`.",
    {
        **robot.GRAPH.arguments,
        "namespace": Argument("", "The robot's namespace. The nodes go into `wifi` below it."),
        "odom_topic": Argument("odom", "The robot's nav_msgs/Odometry, in its own namespace."),
        "tf_topic": Argument(TF, "The robot's transforms; `tf` if they are in its namespace."),
        "tf_static_topic": Argument(TF_STATIC, "The robot's static transforms."),
        "use_sim_time": Argument(
            "", "Take the time from /clock. Default: as the robot's nodes do."
        ),
        "rviz": Argument("false", "Open RViz 2, where it is installed. Launch files only."),
    },
    build,
)
