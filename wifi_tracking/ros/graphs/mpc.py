"""Track multipath from impulse responses or MPCs that something else publishes."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from wifi_tracking.formats.mpc.arrays_file import read_sounder
from wifi_tracking.formats.mpc.room_file import read_room
from wifi_tracking.formats.ros import mpc_messages as messages
from wifi_tracking.formats.ros.tf_messages import TF, TF_MESSAGE, TF_STATIC
from wifi_tracking.mpc.settings import MpcSettings, SounderSettings
from wifi_tracking.pipelines.mpc import RESULTS, report_recorded_paths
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
from wifi_tracking.sim.scenario import read_scenario

FOLLOW = f"paths:{messages.MPC_PATHS}"
MPC_ARGUMENTS = {
    "arrays": Argument("", "The sounder's arrays file. Default: the paper's sounder."),
    "room": Argument("", "Room file whose surfaces name the reflectors."),
    "tx_position": Argument("", "The transmitter, as X,Y,Z in metres, unless its messages say."),
    "tx_yaw": Argument("", "Its heading in radians."),
    "odom_topic": Argument("odom", "The robot's nav_msgs/Odometry."),
    "locate": Argument("", "`true` estimates the receiver's pose from the multipath."),
}


def mpc_nodes(
    choices: Choices, room: str | None = None, arrays: str | None = None
) -> list[NodeSpec]:
    """The sounder and the MPC tracker. The arguments in `MPC_ARGUMENTS` count if they exist."""
    sounder = choices.parameters(
        "sounder",
        SounderSettings,
        None,
        arrays=choices.path("arrays") or arrays,
        tx_position_m=choices.items("tx_position"),
        tx_yaw_rad=choices.text("tx_yaw"),
    )
    given = {"method": choices.text("method"), "room": choices.path("room") or room}
    tracker = choices.parameters(
        "mpc_tracker", MpcSettings, None, locate=choices.flag("locate"), **given
    )
    if tracker["locate"]:
        sounder["place_receiver"] = False
        if "tx_position_m" in sounder:
            tracker.setdefault("tx_position_m", sounder["tx_position_m"])
    # Read once here, so that a bad file is reported before any process runs.
    if sounder["arrays"]:
        read_sounder(sounder["arrays"])
    if tracker["room"]:
        read_room(Path(tracker["room"]))
    inputs = {"impulse_response": messages.IMPULSE_RESPONSE}
    odometry = choices.text("odom_topic") or "odom"
    outputs = {"mpcs": messages.MPC_ARRAY, "paths": messages.MPC_PATHS, "markers": MARKER_ARRAY}
    if tracker["locate"]:
        outputs |= {"receiver_pose": messages.RECEIVER_POSE, **ROBOT_RECORDS}
    return [
        NodeSpec(
            "sounder",
            sounder,
            {**inputs, **ROBOT_RECORDS},
            remappings={"odom": odometry},
        ),
        NodeSpec(
            "mpc_tracker",
            tracker,
            {**outputs, TF: TF_MESSAGE, TF_STATIC: TF_MESSAGE},
            remappings={"odom": odometry},
        ),
    ]


def _plan(nodes: list[NodeSpec]) -> Plan:
    own = {k: v for k, v in nodes[-1].parameters.items() if k in MpcSettings.declarations()}
    results = tuple(name for name in RESULTS if name != "summary.json")
    return Plan(nodes, partial(report_recorded_paths, MpcSettings(**own)), results)


def processing(choices: Choices, scenario_path: str) -> Plan:
    """Behind the simulator. The scenario's room only names the reflectors."""
    settings = read_scenario(scenario_path).scene().settings
    arrays = str(Path(scenario_path).parent / settings.arrays) if settings.arrays else None
    plan = _plan(mpc_nodes(choices, scenario_path, arrays))
    return replace(plan, nodes=plan.nodes[1:]) if settings.output == "mpcs" else plan


GRAPH = Graph(
    "Track multipath from `impulse_response` and `odom`, or from `mpcs`.",
    {
        **MPC_ARGUMENTS,
        "method": Argument("", "`default` or `paper`."),
        **common_arguments(use_sim_time=False),
    },
    lambda choices: _plan(mpc_nodes(choices)),
)
