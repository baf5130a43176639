"""Play a scenario through the nodes that its kind of signal needs."""

import importlib
from dataclasses import replace

from wifi_tracking.ros.graphs import tracking
from wifi_tracking.ros.graphs.description import (
    PLAYBACK_ARGUMENTS,
    Argument,
    Choices,
    Graph,
    NodeSpec,
    Plan,
    common_arguments,
)
from wifi_tracking.ros.settings import SimulatorSettings
from wifi_tracking.sim.scenario import read_scenario

# The module of this folder that has `processing(choices, scenario_path)` and `FOLLOW` for a kind.
PROCESSING = {
    "csi": "tracking",
    "fusion": "robot",
    "robot": "bringup",
    "radar": "radar",
    "aoa": "aoa",
    "mpc": "mpc",
}


def build(choices: Choices) -> Plan:
    scenario = read_scenario(choices.text("scenario") or "walk")
    topics = scenario.scene().topics
    choices.underlay(scenario.settings)
    family = importlib.import_module(f"{__package__}.{PROCESSING[scenario.kind]}")
    plan: Plan = family.processing(choices, str(scenario.path))
    parameters = choices.parameters(
        "simulator",
        SimulatorSettings,
        None,
        scenario=str(scenario.path),
        seed=choices.text("seed"),
        rate=choices.text("rate"),
        follow=family.FOLLOW,
    )
    source = NodeSpec("simulator", parameters, topics, plays=True, remappings=plan.robot_topics)
    return replace(plan, nodes=[source, *plan.nodes])


GRAPH = Graph(
    "Play a simulated scenario through the nodes.",
    {
        "scenario": Argument("walk", "Name or file of the scenario."),
        "seed": Argument("", "Seed of the scene's random choices."),
        **tracking.TRACKING_ARGUMENTS,
        **PLAYBACK_ARGUMENTS,
        **common_arguments(use_sim_time=True),
    },
    build,
)
