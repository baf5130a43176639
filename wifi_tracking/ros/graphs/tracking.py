"""Track from CSI that something else publishes."""

from functools import partial
from typing import Any

from wifi_tracking.csi.settings import DopplerSettings
from wifi_tracking.formats.ros import messages
from wifi_tracking.formats.ros.motion_messages import MOTION
from wifi_tracking.formats.settings_file import SettingsFile
from wifi_tracking.formats.site_file import read_site
from wifi_tracking.pipelines.track import spectrum_method
from wifi_tracking.pipelines.track_report import RECORDED_RESULTS, report_recorded_tracks
from wifi_tracking.ros.display.markers import MARKER_ARRAY
from wifi_tracking.ros.display.standard import POINT_CLOUD
from wifi_tracking.ros.graphs.description import (
    ROBOT_RECORDS,
    Argument,
    Choices,
    Graph,
    NodeSpec,
    Plan,
    common_arguments,
)
from wifi_tracking.ros.settings import TrackerNodeSettings, VisualiserSettings
from wifi_tracking.tracking.choose import make_tracker
from wifi_tracking.tracking.settings import TrackerSettings

FOLLOW = f"tracks:{messages.TRACK_ARRAY}"
SITE_ARGUMENT = {"site": Argument(None, "Site file: where the radios stand.")}
TRACKING_ARGUMENTS = {
    "start": Argument("", "Where the targets start, as X,Y or X,Y,X,Y in metres."),
    "people": Argument("", "The most people at once."),
    "method": Argument("", "`default` or `paper`."),
    "magnitude_only": Argument("", "Ignore the phase of the CSI."),
}


def _tracker_choices(choices: Choices, method: str | None) -> dict[str, Any]:
    return {
        "method": method,
        "start_m": choices.items("start"),
        "people": choices.text("people"),
        "bearing_mac": choices.text("bearing_mac"),
    }


def tracker_nodes(choices: Choices, site: str, method: str | None) -> list[NodeSpec]:
    """From Doppler spectra on, whichever sensor makes them."""
    given = _tracker_choices(choices, method)
    # Built once here, so that a bad start is reported before any process runs.
    make_tracker(read_site(site), choices.settings.build("tracker", TrackerSettings, **given))
    tracker = choices.parameters("tracker", TrackerNodeSettings, site, **given)
    # What draws the tracks and what feeds them bearings must mean the same map.
    frame = {"map_frame_id": tracker["map_frame_id"]}
    choices.underlay(SettingsFile({"visualiser": frame, "aoa": frame}))
    return [
        NodeSpec(
            "tracker",
            tracker,
            {"tracks": messages.TRACK_ARRAY, "obstacles": POINT_CLOUD, **ROBOT_RECORDS},
            remappings={"odom": odometry} if (odometry := choices.text("odom_topic")) else {},
        ),
        NodeSpec(
            "visualiser",
            choices.parameters("visualiser", VisualiserSettings, site),
            {"markers": MARKER_ARRAY},
        ),
    ]


def doppler_node(choices: Choices, site: str | None) -> NodeSpec:
    method = choices.text("method")
    tracker = choices.settings.build(
        "tracker", TrackerSettings, **_tracker_choices(choices, method)
    )
    parameters = choices.parameters(
        "doppler",
        DopplerSettings,
        site,
        method=spectrum_method(method, tracker),
        magnitude_only=choices.flag("magnitude_only"),
    )
    records = {
        "csi": messages.CSI,
        "doppler": messages.DOPPLER_SPECTRUM,
        "echoes": messages.ECHO_SPECTRUM,
        "motion": MOTION,
    }
    return NodeSpec("doppler", parameters, records)


def processing(choices: Choices, site: str) -> Plan:
    nodes = [
        doppler_node(choices, site),
        *tracker_nodes(choices, site, choices.text("method")),
    ]
    return Plan(nodes, partial(report_recorded_tracks, read_site(site)), RECORDED_RESULTS)


GRAPH = Graph(
    "Track from CSI on the `csi` topic.",
    {**SITE_ARGUMENT, **TRACKING_ARGUMENTS, **common_arguments(use_sim_time=False)},
    lambda choices: processing(choices, str(choices.path("site"))),
)
