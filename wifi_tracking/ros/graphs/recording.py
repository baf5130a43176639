"""Play CSI logs or a bag through the tracker."""

from dataclasses import replace
from pathlib import Path

from wifi_tracking.formats.csi_source import CsiSource
from wifi_tracking.formats.site_file import read_site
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
from wifi_tracking.ros.settings import CaptureSettings

TOPIC_ARGUMENT = {"topic": Argument("", "The CSI topic of a bag. Default: every one.")}


def build(choices: Choices) -> Plan:
    names = choices.items("csi") or ()
    return playing(choices, [str(Path(name).expanduser().absolute()) for name in names])


def playing(choices: Choices, files: list[str]) -> Plan:
    site = str(choices.path("site"))
    CsiSource(files, read_site(site), topic=choices.text("topic")).check()
    parameters = choices.parameters(
        "capture",
        CaptureSettings,
        site,
        files=files,
        radios=(),
        topic=choices.text("topic"),
        rate=choices.text("rate"),
        follow=tracking.FOLLOW,
    )
    plan = tracking.processing(choices, site)
    return replace(plan, nodes=[NodeSpec("capture", parameters, plays=True), *plan.nodes])


GRAPH = Graph(
    "Play CSI logs or a bag through the tracker.",
    {
        "csi": Argument(None, "A bag, or one CSI file per receiver with commas between."),
        **TOPIC_ARGUMENT,
        **tracking.SITE_ARGUMENT,
        **tracking.TRACKING_ARGUMENTS,
        **PLAYBACK_ARGUMENTS,
        **common_arguments(use_sim_time=True),
    },
    build,
)
