"""Any subset of the sensors, with one tracker and one RViz view."""

from dataclasses import replace
from functools import partial

from wifi_tracking.errors import InputError, suggest
from wifi_tracking.formats.ros.aoa_messages import ROBOT_CSI_TOPIC
from wifi_tracking.formats.settings_file import SettingsFile
from wifi_tracking.formats.site_file import read_site
from wifi_tracking.pipelines.track_report import RECORDED_RESULTS, report_recorded_tracks
from wifi_tracking.ros.graphs import aoa, mpc, radar, tracking
from wifi_tracking.ros.graphs.capture import CAPTURE_ARGUMENTS, capture_node, report_packets
from wifi_tracking.ros.graphs.description import (
    Argument,
    Choices,
    Graph,
    NodeSpec,
    Plan,
    common_arguments,
)

FOLLOW = tracking.FOLLOW
SENSORS = ("csi", "radar", "aoa", "mmwave", "motion")
RADAR_ARGUMENTS = ("source", "receivers", "sample_rate_hz", "sample_format", "publish_iq")
MIXED_PATIENCE_STEPS = 15  # a radar's spectra come later than those of CSI


def tracked(choices: Choices, site: str, sensors: list[str]) -> Plan:
    """The Doppler sensors among `sensors`, and the tracker that they share."""
    layout = read_site(site)
    nodes = [radar.radar_node(choices, site)] if "radar" in sensors else []
    if "csi" in sensors:
        nodes.append(tracking.doppler_node(choices, site))
    if len({"csi", "radar", "spectra"} & set(sensors)) > 1:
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
    plan = sensing(choices, sensors, choices.path("site"))
    capture = [capture_node(choices)] if choices.text("radios") else []
    return replace(plan, nodes=[*capture, *plan.nodes])


def sensing(choices: Choices, sensors: list[str], site: str | None) -> Plan:
    """The nodes that process these sensors. `spectra` stands for recorded Doppler spectra."""
    plans = []
    if {"csi", "radar", "spectra"} & set(sensors):
        if not site:
            raise InputError("tracking needs to know where the radios stand; give site:=FILE")
        plans.append(tracked(choices, site, sensors))
    if "aoa" in sensors:
        plan = aoa.processing(choices)
        if site and "csi" in sensors and choices.text("csi_topic") in ("csi", None):
            plan = replace(plan, nodes=[_beside_the_tracker(node, site) for node in plan.nodes])
        plans.append(plan)
    if "mmwave" in sensors:
        plans.append(mpc.GRAPH.build(choices))
    if "motion" in sensors and "csi" not in sensors:  # which tells of motion too
        plans.append(Plan([tracking.doppler_node(choices, None)], report_packets, ()))
    # A run's results are those of its first sensor; the bag holds every one's.
    return replace(plans[0], nodes=[node for plan in plans for node in plan.nodes])


def _beside_the_tracker(node: NodeSpec, site: str) -> NodeSpec:
    """`csi` is for the site's receivers. Bearings need one that moves with the robot."""
    riding = [one.name for one in read_site(site).receivers if one.on_robot]
    if riding and (receiver := node.parameters["receiver"] or riding[0]) in riding:
        return replace(node, parameters={**node.parameters, "receiver": receiver})
    return replace(node, remappings={**node.remappings, "csi": ROBOT_CSI_TOPIC})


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
