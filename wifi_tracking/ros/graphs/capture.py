"""Publish live CSI and nothing more, as on a computer that only holds a receiver."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from wifi_tracking.devices.csi_radio import RadioName, check_address, parse_radios
from wifi_tracking.errors import InputError
from wifi_tracking.formats.mac import parse_mac
from wifi_tracking.formats.ros import messages
from wifi_tracking.formats.site_file import read_site
from wifi_tracking.pipelines.info import describe_recording
from wifi_tracking.ros.graphs.description import (
    Argument,
    Choices,
    Graph,
    NodeSpec,
    Plan,
    common_arguments,
)
from wifi_tracking.ros.settings import CaptureSettings

CAPTURE_ARGUMENTS = {
    "radios": Argument("", "Each as [RECEIVER=]KIND[:PLACE], with commas between."),
    "macs": Argument("", "Transmitters to keep, with commas between. Default: all."),
    "address": Argument("", "Local address for UDP. Default: loopback."),
    "baud": Argument("", "Baud rate of serial ports."),
}


def capture_node(choices: Choices) -> NodeSpec:
    """The live capture node, for a graph with `CAPTURE_ARGUMENTS` and perhaps `site`."""
    site = choices.path("site")
    parameters = choices.parameters(
        "capture",
        CaptureSettings,
        site,
        files=(),
        radios=choices.items("radios"),
        macs=choices.items("macs"),
        address=choices.text("address"),
        baud=choices.text("baud"),
    )
    if "radios" not in parameters:
        raise InputError("no radio is named; give radios:=nexmon, esp32:DEVICE, intel:LOG or wiros")
    check_address(parameters["address"])
    for mac in parameters.get("macs", ()):
        parse_mac(mac, "each of macs")
    radios = parse_radios(parameters["radios"], read_site(site).receivers_of("csi") if site else ())
    parameters["radios"] = [str(_from_anywhere(radio)) for radio in radios]
    return NodeSpec("capture", parameters, {"csi": messages.CSI})


def _from_anywhere(radio: RadioName) -> RadioName:
    if radio.kind not in ("intel", "esp32"):
        return radio
    return replace(radio, place=str(Path(radio.place).expanduser().absolute()))


def report_packets(folder: Path) -> dict[str, Any]:
    facts = describe_recording(folder / "bag")
    return {"simulated": False, "result": f"{facts.get('packets', 0)} packets", "recorded": facts}


def build(choices: Choices) -> Plan:
    node = capture_node(choices)
    # Several hosts run this graph at once, and their diagnostics must be told apart.
    receiver = re.sub(r"\W", "_", node.parameters["radios"][0].split("=")[0], flags=re.ASCII)
    return Plan([replace(node, remappings={"__node": f"capture_{receiver}"})], report_packets, ())


GRAPH = Graph(
    "Publish live CSI on the `csi` topic.",
    {
        **CAPTURE_ARGUMENTS,
        "site": Argument("", "Site file, to check the receivers' names against."),
        **common_arguments(use_sim_time=False),
        "rviz": Argument("false", "Open RViz 2, where it is installed. Launch files only."),
    },
    build,
)
