"""Track from radios on this computer."""

from dataclasses import replace

from wifi_tracking.ros.graphs import tracking
from wifi_tracking.ros.graphs.capture import CAPTURE_ARGUMENTS, capture_node
from wifi_tracking.ros.graphs.description import Choices, Graph, Plan, common_arguments


def build(choices: Choices) -> Plan:
    capture = capture_node(choices)
    plan = tracking.processing(choices, str(choices.path("site")))
    return replace(plan, nodes=[capture, *plan.nodes])


GRAPH = Graph(
    "Track from live radios.",
    {
        **CAPTURE_ARGUMENTS,
        **tracking.SITE_ARGUMENT,
        **tracking.TRACKING_ARGUMENTS,
        **common_arguments(use_sim_time=False),
    },
    build,
)
