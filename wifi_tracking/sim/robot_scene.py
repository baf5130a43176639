"""A scenario of kind `robot`: a robot that localises itself drives among the fixed radios.

It publishes what a Nav2 robot does: odometry that drifts, the localiser's correction of it on
`/tf`, its antenna's mount on `/tf_static`, and the `initialpose` that a user gives the localiser.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from wifi_tracking.aoa.records import Poses
from wifi_tracking.errors import InputError
from wifi_tracking.formats.csi_source import interleave
from wifi_tracking.formats.ros import aoa_messages, messages
from wifi_tracking.formats.ros.aoa_messages import ROBOT_CSI_TOPIC
from wifi_tracking.formats.ros.messages import Message, header_fields, xyz_fields
from wifi_tracking.formats.ros.tf_messages import TF, TF_MESSAGE, TF_STATIC, transform_fields
from wifi_tracking.frames import Transform
from wifi_tracking.records import SECOND_NS, TrackFrame, to_ns
from wifi_tracking.settings import Settings, known_keys, setting
from wifi_tracking.sim.aoa.scene import AoaScene
from wifi_tracking.sim.csi_scene import CsiScene
from wifi_tracking.sim.route import Route
from wifi_tracking.sim.targets import MovingTarget, truth_frames

ODOM, BASE, ANTENNA = "odom", "base_link", "wifi_antenna"
INITIAL_POSE = "geometry_msgs/msg/PoseWithCovarianceStamped"
POSES_PER_CORRECTION = 5
POST_DATED_NS = to_ns(0.5)  # as AMCL stamps its correction, so that lookups need not wait
EXACT = {"scale_error": 0, "drift_deg": 0}


@dataclass(frozen=True)
class Placement(Settings):
    start_m: tuple[float, ...] = setting((0.0, 0.0), "Where the robot starts in the site.", "m")
    start_heading_deg: float = setting(0.0, "The way that it faces there.", "deg", (-360.0, 360.0))
    source_m: tuple[float, ...] = setting((0.0, 0.0), "The radio that it takes bearings to.", "m")
    localised_s: float = setting(0.0, "When `initialpose` is sent.", "s", (0.0, 86_400.0))


class RobotScene(CsiScene):
    def __init__(self, content: dict[str, Any], seed: int, where: str) -> None:
        super().__init__({k: v for k, v in content.items() if k != "robot"}, seed, where)
        keys = (*Placement.declarations(), "drive", "routes")
        values = known_keys(content.get("robot"), keys, f"{where}: robot")
        drive, routes = values.pop("drive", None) or {}, values.pop("routes", None)
        self._placement = placement = Placement.from_mapping(values, f"{where}: robot")
        if (len(placement.start_m), len(placement.source_m)) != (2, 2):
            raise InputError(f"{where}: robot: write start_m and source_m like [1.0, 2.5]")
        start_x, start_y = placement.start_m
        self._start = Transform.planar(start_x, start_y, math.radians(placement.start_heading_deg))
        x, y = self._start.inverse().apply(np.array(placement.source_m)).tolist()
        source = {"bearing_deg": math.degrees(math.atan2(y, x)), "range_m": math.hypot(x, y)}
        heard = {"carrier_hz": self.carrier_hz, "routes": routes, "sources": [source]}
        heard["echoes"] = {"count": 30, "power_db": -8}
        self._heard = AoaScene({**heard, "robot": drive}, seed, where)
        self._mount = Transform((*drive.get("antenna_offset_m", (0.0, 0.0)), 0.0))
        self._odometry = self._heard.drive.odometry()
        # The same seed gives the same drive, here with no error in its odometry.
        exact = AoaScene({**heard, "robot": {**drive, **EXACT}}, seed, where).drive.odometry()
        self._true = [self._start @ pose for pose in _transforms(exact)]
        self._people = list(self.targets)
        self.targets.append(MovingTarget("robot", cast(Route, _Driven(exact.stamp_ns, self._true))))
        self.duration_s = max(self.duration_s, self._heard.duration_s)
        self.topics |= {
            ROBOT_CSI_TOPIC: messages.CSI,
            "odom": aoa_messages.ODOMETRY,
            "initialpose": INITIAL_POSE,
            TF: TF_MESSAGE,
            TF_STATIC: TF_MESSAGE,
        }
        self._frame_id = "map"

    def truth(self) -> Iterator[TrackFrame]:
        """Of the people only."""
        return truth_frames(self._people, self.duration_s)

    def messages(self, frame_id: str) -> Iterator[Message]:
        self._frame_id = frame_id
        return super().messages(frame_id)

    def _signals(self) -> list[Iterable[Message]]:
        mount = {"transforms": [transform_fields(BASE, ANTENNA, 0, self._mount)]}
        return [
            [Message(TF_STATIC, TF_MESSAGE, 0, mount)],
            self._tf(),
            aoa_messages.odometry_messages(self._odometry, ODOM),
            self._robot_csi(),
            [self._initial_pose()],
            *super()._signals(),
        ]

    def _robot_csi(self) -> Iterator[Message]:
        for message in map(messages.csi_message, interleave([self._heard.blocks()])):
            message.fields["header"]["frame_id"] = ANTENNA
            yield replace(message, topic=ROBOT_CSI_TOPIC)

    def _tf(self) -> Iterator[Message]:
        stamps, believed = self._odometry.stamp_ns.tolist(), _transforms(self._odometry)
        for step, (stamp_ns, pose) in enumerate(zip(stamps, believed, strict=True)):
            transforms = [transform_fields(ODOM, BASE, stamp_ns, pose)]
            if step % POSES_PER_CORRECTION == 0:
                dated_ns = stamp_ns + POST_DATED_NS * (step > 0)
                correction = self._true[step] @ pose.inverse()
                transforms.append(transform_fields(self._frame_id, ODOM, dated_ns, correction))
            yield Message(TF, TF_MESSAGE, stamp_ns, {"transforms": transforms})

    def _initial_pose(self) -> Message:
        stamp_ns = to_ns(self._placement.localised_s)
        step = min(int(np.searchsorted(self._odometry.stamp_ns, stamp_ns)), len(self._true) - 1)
        turn = dict(zip("wxyz", self._true[step].rotation, strict=True))
        pose = {"position": xyz_fields(self._true[step].translation_m), "orientation": turn}
        fields = {"header": header_fields(stamp_ns, self._frame_id), "pose": {"pose": pose}}
        return Message("initialpose", INITIAL_POSE, stamp_ns, fields)


def _transforms(poses: Poses) -> list[Transform]:
    rows = zip(poses.position_m.tolist(), poses.orientation.tolist(), strict=True)
    return [Transform(tuple(position), tuple(turn)) for position, turn in rows]


class _Driven:
    """The robot's poses as a `Route`, so that it echoes like any other body."""

    def __init__(self, stamp_ns: np.ndarray, poses: list[Transform]) -> None:
        self._time_s = stamp_ns / SECOND_NS
        self._points = np.array([one.translation_m[:2] for one in poses])
        self._yaw = np.unwrap([one.yaw_rad for one in poses])

    def position(self, time_s: np.ndarray) -> np.ndarray:
        return np.column_stack([np.interp(time_s, self._time_s, axis) for axis in self._points.T])

    def heading(self, time_s: np.ndarray) -> np.ndarray:
        return np.interp(time_s, self._time_s, self._yaw)

    def travelled(self, time_s: np.ndarray) -> np.ndarray:
        """It has no limbs to swing."""
        return np.zeros(len(time_s))
