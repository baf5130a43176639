"""Any subset of the sensors, with one tracker and one RViz view."""

from dataclasses import replace
from functools import partial

from wifi_tracking.errors import InputError, suggest
from wifi_tracking.formats.settings_file import SettingsFile
from wifi_tracking.formats.site_file import read_site
from wifi_tracking.pipelines.track_report import RECORDED_RESULTS, report_recorded_tracks
from wifi_tracking.ros.graphs import aoa, mpc, radar, tracking
from wifi_tracking.ros.graphs.capture import CAPTURE_ARGUMENTS, capture_node
from wifi_tracking.ros.graphs.description import (
    Argument,
    Choices,
    Graph,
    NodeSpec,
    Plan,
    common_arguments,
)

FOLLOW = tracking.FOLLOW
SENSORS = ("csi", "radar", "aoa", "mmwave")
ROBOT_CSI = "robot_csi"
RADAR_ARGUMENTS = ("source", "receivers", "sample_rate_hz", "sample_format", "publish_iq")
MIXED_PATIENCE_STEPS = 15  # a radar's spectra come later than those of CSI


def tracked(choices: Choices, site: str, sensors: list[str]) -> Plan:
    """The Doppler sensors among `sensors`, and the tracker that they share."""
    layout = read_site(site)
    nodes = [radar.radar_node(choices, site)] if "radar" in sensors else []
    if "csi" in sensors:
        nodes.append(tracking.doppler_node(choices, site))
    if len(nodes) > 1:
        layout.check_sensors(site)
        choices.underlay(SettingsFile({"tracker": {"patience_steps": MIXED_PATIENCE_STEPS}}))
    nodes += tracking.tracker_nodes(choices, site, choices.text("method"))
    return Plan(nodes, partial(report_recorded_tracks, layout), RECORDED_RESULTS)


def processing(choices: Choices, scenario_path: str) -> Plan:
    return tracked(choices, scenario_path, ["csi", "radar"])


def build(choices: Choices) -> Plan:
    sensors = choices.items("sensors") or []
    for name in sensors:
        if name not in SENSORS:
            raise InputError(f"unknown sensor '{name}'; {suggest(name, SENSORS)}")
    plans = []
    if {"csi", "radar"} & set(sensors):
        if not (site := choices.path("site")):
            raise InputError("tracking needs to know where the radios stand; give site:=FILE")
        plans.append(tracked(choices, site, sensors))
    if "aoa" in sensors:
        plan = aoa.processing(choices)
        if "csi" in sensors and choices.text("csi_topic") == "csi":
            plan = replace(plan, nodes=[_on_its_own_topic(node) for node in plan.nodes])
        plans.append(plan)
    if "mmwave" in sensors:
        plans.append(mpc.GRAPH.build(choices))
    capture = [capture_node(choices)] if choices.text("radios") else []
    # A run's results are those of its first sensor; the bag holds every one's.
    return replace(plans[0], nodes=[*capture, *(node for plan in plans for node in plan.nodes)])


def _on_its_own_topic(node: NodeSpec) -> NodeSpec:
    """The tracker's receivers stand still, so the robot's must not be among them."""
    return replace(node, remappings={**node.remappings, "csi": ROBOT_CSI})


GRAPH = Graph(
    "Bring up any subset of the sensors.",
    {
        "sensors": Argument(None, f"Any of {', '.join(SENSORS)}, with commas between."),
        "site": Argument("", "Site file; needed for csi and radar."),
        "bearing_mac": Argument("", "MAC of a radio on the target; bearings to it are tracked."),
        **CAPTURE_ARGUMENTS,
        **{name: radar.GRAPH.arguments[name] for name in RADAR_ARGUMENTS},
        **aoa.AOA_ARGUMENTS,
        **aoa.TOPIC_ARGUMENTS,
        **mpc.MPC_ARGUMENTS,
        **tracking.TRACKING_ARGUMENTS,
        **common_arguments(use_sim_time=False),
    },
    build,
)
