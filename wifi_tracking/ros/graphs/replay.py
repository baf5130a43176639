"""Replay a bag's CSI through the tracker. The launch file lets `ros2 bag play` do the playing."""

import atexit
import tempfile
from pathlib import Path

import yaml

from wifi_tracking.errors import InputError
from wifi_tracking.formats.ros import messages
from wifi_tracking.formats.ros.bag import METADATA, bag_topics, find_bag
from wifi_tracking.ros.graphs import recording, tracking
from wifi_tracking.ros.graphs.description import (
    PLAYBACK_ARGUMENTS,
    Argument,
    Choices,
    Graph,
    Plan,
    common_arguments,
)

MATCH_S = 5  # for the nodes to find the player; DDS repeats a lost announcement after 3 s
# The player's own queue of 10 is too short to send again what a busy node missed.
OFFER = {"reliability": "reliable", "history": "keep_last", "depth": 4000}
ACKNOWLEDGE_MS = 5000  # or else the player leaves with its last messages still on their way


def _bag(choices: Choices) -> Path:
    path = Path(str(choices.path("bag")))
    if not (bag := find_bag(path)):
        raise InputError(f"{path} is no rosbag2; name a bag's folder, or its .mcap or .db3 file")
    return bag


def play_command(choices: Choices, rate: float) -> list[str] | None:
    """How ROS plays the bag; None if it was never closed, which only our own player reads."""
    bag, wanted = _bag(choices), (choices.text("topic") or "").strip("/")
    if bag.is_dir() and not (bag / METADATA).exists():
        return None
    # Only the input: the bag's old tracks would mix with the new ones.
    topics = [
        topic
        for topic, (type_name, _) in bag_topics(bag).items()
        if type_name == messages.CSI and wanted in ("", topic.strip("/"))
    ]
    ours = "/".join(["", *filter(None, (choices.text("namespace") or "").split("/")), "csi"])
    options = ["--clock", "100", "--rate", str(rate), "--delay", str(MATCH_S)]
    options += ["--wait-for-all-acked", str(ACKNOWLEDGE_MS), "--disable-keyboard-controls"]
    options += ["--qos-profile-overrides-path", _offers_file(topics), "--topics", *topics]
    return ["ros2", "bag", "play", str(bag), *options, "--remap", *(f"{t}:={ours}" for t in topics)]


def _offers_file(topics: list[str]) -> str:
    with tempfile.NamedTemporaryFile("w", suffix=".yaml", delete=False) as file:
        yaml.safe_dump({topic: dict(OFFER) for topic in topics}, file)
    atexit.register(Path(file.name).unlink, missing_ok=True)
    return file.name


def build(choices: Choices) -> Plan:
    return recording.playing(choices, [str(_bag(choices))])


GRAPH = Graph(
    "Replay a bag's CSI through the tracker.",
    {
        "bag": Argument(None, "The bag, or the results folder that holds it."),
        **recording.TOPIC_ARGUMENT,
        **tracking.SITE_ARGUMENT,
        **tracking.TRACKING_ARGUMENTS,
        **PLAYBACK_ARGUMENTS,
        **common_arguments(use_sim_time=True),
    },
    build,
)
