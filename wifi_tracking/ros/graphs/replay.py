"""Replay every sensor in a bag. The launch file lets `ros2 bag play` do the playing."""

import atexit
import tempfile
from dataclasses import replace
from pathlib import Path

import yaml

from wifi_tracking.errors import InputError
from wifi_tracking.formats.csi_source import CsiSource
from wifi_tracking.formats.ros.bag import METADATA, bag_topics, find_bag, is_latched
from wifi_tracking.formats.site_file import read_site
from wifi_tracking.ros.graphs import aoa, mpc, recording, robot, tracking
from wifi_tracking.ros.graphs.bag_contents import BagInputs, bag_inputs
from wifi_tracking.ros.graphs.description import (
    PLAYBACK_ARGUMENTS,
    Argument,
    Choices,
    Graph,
    NodeSpec,
    Plan,
    common_arguments,
)
from wifi_tracking.ros.settings import BagPlayerSettings

MATCH_S = 5  # for the nodes to find the player; DDS repeats a lost announcement after 3 s
# The player's own queue of 10 is too short to send again what a busy node missed.
OFFER = {"reliability": "reliable", "history": "keep_last", "depth": 4000}
ACKNOWLEDGE_MS = 5000  # or else the player leaves with its last messages still on their way
FOLLOWED = {"aoa": aoa.FOLLOW, "mmwave": mpc.FOLLOW}  # any other sensor ends in the tracker


def _bag(choices: Choices) -> Path:
    path = Path(str(choices.path("bag")))
    if not (bag := find_bag(path)):
        raise InputError(f"{path} is no rosbag2; name a bag's folder, or its .mcap or .db3 file")
    return bag


def _inputs(choices: Choices) -> BagInputs:
    site = choices.path("site")
    return bag_inputs(_bag(choices), read_site(site) if site else None, choices.text("topic"))


def play_command(choices: Choices, rate: float) -> list[str] | None:
    """How ROS plays the bag; None if it cannot, or cannot pick some receivers' spectra out."""
    bag, inputs = _bag(choices), _inputs(choices)
    picks_spectra = "spectra" in inputs.sensors and {"csi", "radar"} & set(inputs.sensors)
    if picks_spectra or (bag.is_dir() and not (bag / METADATA).exists()):
        return None
    prefix = "/".join(["", *filter(None, (choices.text("namespace") or "").split("/")), ""])
    rules = [
        f"{recorded}:={played if played.startswith('/') else prefix + played}"
        for recorded, played in inputs.topics.items()
    ]
    topics = list(inputs.topics)
    options = ["--clock", "100", "--rate", str(rate), "--delay", str(MATCH_S)]
    options += ["--wait-for-all-acked", str(ACKNOWLEDGE_MS), "--disable-keyboard-controls"]
    options += ["--qos-profile-overrides-path", _offers_file(topics), "--topics", *topics]
    return ["ros2", "bag", "play", str(bag), *options, "--remap", *rules]


def first_input(choices: Choices) -> str:
    """As topic:type. Playing may begin once it has a listener."""
    recorded, played = next(iter(_inputs(choices).topics.items()))
    return f"{played}:{bag_topics(_bag(choices))[recorded][0]}"


def _offers_file(topics: list[str]) -> str:
    latched = {"durability": "transient_local"}
    offers = {topic: OFFER | (latched if is_latched(topic) else {}) for topic in topics}
    with tempfile.NamedTemporaryFile("w", suffix=".yaml", delete=False) as file:
        yaml.safe_dump(offers, file)
    atexit.register(Path(file.name).unlink, missing_ok=True)
    return file.name


def _listening(node: NodeSpec) -> NodeSpec:
    """A parameter file may name the radar's radio, which the bag now stands in for."""
    parameters = {k: v for k, v in node.parameters.items() if (node.name, k) != ("radar", "source")}
    return replace(node, parameters=parameters, plays=False)


def build(choices: Choices) -> Plan:
    bag, inputs, site = _bag(choices), _inputs(choices), choices.path("site")
    played = set(inputs.topics.values())
    if inputs.sensors == ["csi"] and played <= {"csi", "truth", "/tf_static"}:
        return recording.playing(choices, [str(bag)])
    if site and "csi" in inputs.sensors:
        first = next(iter(inputs.topics))
        CsiSource([bag], read_site(site), topic=first).check()
    plan = robot.sensing(choices, inputs.sensors, site)
    parameters = choices.parameters(
        "bag_player",
        BagPlayerSettings,
        None,
        bag=str(bag),
        topics=[f"{recorded}:={name}" for recorded, name in inputs.topics.items()],
        spectra_of=inputs.spectra_of,
        rate=choices.text("rate"),
        follow=FOLLOWED.get(inputs.sensors[0], tracking.FOLLOW),
    )
    held = bag_topics(bag)
    records = {name: held[recorded][0] for recorded, name in inputs.topics.items()}
    nodes = [
        _listening(one)
        for one in plan.nodes
        if one.name != "sounder" or "impulse_response" in played
    ]
    return replace(plan, nodes=[NodeSpec("bag_player", parameters, records, plays=True), *nodes])


GRAPH = Graph(
    "Replay every sensor in a bag through its nodes.",
    {
        "bag": Argument(None, "The bag, or the results folder that holds it."),
        **recording.TOPIC_ARGUMENT,
        "site": Argument("", "Site file; needed to track people."),
        "bearing_mac": robot.GRAPH.arguments["bearing_mac"],
        **aoa.AOA_ARGUMENTS,
        **{name: one for name, one in mpc.MPC_ARGUMENTS.items() if name != "odom_topic"},
        **tracking.TRACKING_ARGUMENTS,
        **PLAYBACK_ARGUMENTS,
        **common_arguments(use_sim_time=True),
    },
    build,
)
