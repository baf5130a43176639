"""Find bearings on a robot, from CSI and odometry that other nodes publish."""

from typing import Any

from wifi_tracking.aoa.finder import BearingFinder
from wifi_tracking.aoa.settings import AoaSettings
from wifi_tracking.formats.ros import aoa_messages, messages
from wifi_tracking.pipelines.aoa import RESULTS, report_recorded_bearings
from wifi_tracking.ros.display.markers import MARKER_ARRAY
from wifi_tracking.ros.graphs.description import (
    ROBOT_RECORDS,
    Argument,
    Choices,
    Graph,
    NodeSpec,
    Plan,
    common_arguments,
)

FOLLOW = f"aoa_progress:{aoa_messages.HEADER}"
AOA_ARGUMENTS = {
    "reference_bearing": Argument("", "Bearing of a known source, in degrees."),
    "reference_position": Argument("", "Or where it stands, as X,Y in metres."),
    "side": Argument("", "`left` or `right`: the side of the first route that sources are on."),
    "carrier_hz": Argument("", "Carrier, if the CSI does not state it."),
    "antenna_offset": Argument("", "The antenna on the robot, as forward,left in metres."),
    "antenna_frame": Argument("", "Or its tf frame. Default: the one that the CSI names."),
    "clock_offset": Argument("", "Seconds to add to the CSI's stamps."),
    "coherent": Argument("", "The radios share a clock: use the phase."),
    "receiver": Argument("", "The robot's receiver, if the CSI topic carries several."),
    "method": Argument("", "`default` or `paper`."),
}
TOPIC_ARGUMENTS = {
    "csi_topic": Argument("csi", "Where the robot's CSI is published."),
    "odom_topic": Argument("odom", "Where its nav_msgs/Odometry is published."),
    "csi_reverse_topic": Argument(aoa_messages.REVERSE_TOPIC, "What transmitters heard back."),
}
RECORDS = {
    "csi": messages.CSI,
    **ROBOT_RECORDS,
    aoa_messages.REVERSE_TOPIC: messages.CSI,
    "bearings": aoa_messages.BEARING_ARRAY,
    "angle_spectrum": aoa_messages.ANGLE_SPECTRUM,
    "sources": aoa_messages.SOURCE_POSITION_ARRAY,
    "next_heading": aoa_messages.POSE_STAMPED,
    "next_goal": aoa_messages.POSE_STAMPED,
    "markers": MARKER_ARRAY,
}


def aoa_overrides(choices: Choices) -> dict[str, Any]:
    """The settings that `AOA_ARGUMENTS` stand for."""
    return {
        "method": choices.text("method"),
        "reference_bearing_deg": choices.items("reference_bearing"),
        "reference_position_m": choices.items("reference_position"),
        "side": choices.text("side"),
        "carrier_hz": choices.text("carrier_hz"),
        "antenna_offset_m": choices.items("antenna_offset"),
        "antenna_frame_id": choices.text("antenna_frame"),
        "clock_offset_s": choices.text("clock_offset"),
        "coherent": choices.flag("coherent"),
        "receiver": choices.text("receiver"),
    }


def aoa_nodes(choices: Choices) -> list[NodeSpec]:
    """The processing alone. It reads whichever of this module's arguments the graph has."""
    given = aoa_overrides(choices)
    # Built once here, so that bad settings are reported before any process runs.
    BearingFinder(choices.settings.build("aoa", AoaSettings, **given))
    inputs = {name.removesuffix("_topic"): choices.text(name) for name in TOPIC_ARGUMENTS}
    remappings = {old: new for old, new in inputs.items() if new and new != old}
    parameters = choices.parameters("aoa", AoaSettings, None, **given)
    return [NodeSpec("aoa", parameters, RECORDS, remappings=remappings)]


def processing(choices: Choices, scenario_path: str = "") -> Plan:
    return Plan(aoa_nodes(choices), report_recorded_bearings, RESULTS)


GRAPH = Graph(
    "Find bearings on a robot, from CSI and odometry.",
    {**AOA_ARGUMENTS, **TOPIC_ARGUMENTS, **common_arguments(use_sim_time=False)},
    processing,
)
