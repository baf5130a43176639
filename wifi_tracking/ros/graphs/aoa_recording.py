"""Play a robot's CSI and poses through the node that finds bearings."""

from dataclasses import dataclass, replace
from pathlib import Path

from wifi_tracking.aoa.finder import BearingFinder
from wifi_tracking.aoa.settings import AoaSettings
from wifi_tracking.formats.robot_recording import RobotRecording
from wifi_tracking.ros.graphs import aoa
from wifi_tracking.ros.graphs.description import (
    PLAYBACK_ARGUMENTS,
    Argument,
    Choices,
    Graph,
    NodeSpec,
    Plan,
    common_arguments,
)
from wifi_tracking.ros.settings import PlayerSettings
from wifi_tracking.settings import setting


@dataclass(frozen=True)
class AoaPlayerSettings(PlayerSettings):
    csi: str = setting("", "A CSI file, a table of received power, or a bag.")
    poses: str = setting("", "A table or bag of poses. Empty: the bag that holds the CSI.")
    reverse: tuple[str, ...] = setting((), "What each transmitter heard back.", item=str)
    topic: str = setting("", "The CSI topic of a bag.")
    pose_topic: str = setting("", "The odometry or pose topic of a bag.")
    clock_offset_s: float = setting(0.0, "From the CSI's clock to the poses', for pacing.", "s")
    mounted: bool = setting(False, "Play the antenna's poses, by the bag's /tf_static.")
    antenna_frame_id: str = setting("", "The antenna's frame. Empty: the one that the CSI names.")

    def open(self) -> RobotRecording:
        antenna = self.antenna_frame_id if self.mounted else None
        return RobotRecording(
            self.csi, self.poses, self.reverse, self.topic, self.pose_topic, antenna
        )


def build(choices: Choices) -> Plan:
    settings = choices.settings.build("aoa", AoaSettings, **aoa.aoa_overrides(choices))
    given = {
        "csi": choices.path("csi"),
        "poses": choices.path("poses"),
        "reverse": [
            str(Path(one).expanduser().absolute()) for one in choices.items("reverse") or ()
        ],
        "topic": choices.text("topic"),
        "pose_topic": choices.text("pose_topic"),
        "clock_offset_s": settings.clock_offset_s,
        "mounted": not settings.antenna_offset_m,
        "antenna_frame_id": settings.antenna_frame_id,
        "rate": choices.text("rate"),
        "follow": aoa.FOLLOW,
    }
    # What the first messages would raise in the node is raised before any process runs.
    recording = choices.settings.build("aoa_player", AoaPlayerSettings, **given).open()
    finder = BearingFinder(settings)
    finder.push_csi(recording.first_block())
    finder.push_poses(recording.poses[:1])
    player = choices.parameters("aoa_player", AoaPlayerSettings, None, **given)
    plan = aoa.processing(choices)
    nodes = [
        replace(one, parameters=one.parameters | {"antenna_frame_id": ""}) for one in plan.nodes
    ]
    return replace(plan, nodes=[NodeSpec("aoa_player", player, plays=True), *nodes])


GRAPH = Graph(
    "Play a robot's CSI and poses, and find bearings.",
    {
        "csi": Argument(None, "A CSI file, a table of received power, or a bag."),
        "poses": Argument("", "A table or bag of poses. Default: the bag that holds the CSI."),
        "reverse": Argument("", "What each transmitter heard back, with commas between."),
        "topic": Argument("", "The CSI topic of a bag."),
        "pose_topic": Argument("", "The odometry or pose topic of a bag."),
        **aoa.AOA_ARGUMENTS,
        **PLAYBACK_ARGUMENTS,
        **common_arguments(use_sim_time=True),
    },
    build,
)
