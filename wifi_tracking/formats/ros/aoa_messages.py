"""Odometry and bearings to message fields and back."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from wifi_tracking.aoa.records import Bearing, Estimate, Poses, SourcePosition, unit
from wifi_tracking.errors import InputError
from wifi_tracking.formats.ros.messages import Fields, Message, header_fields, stamp_of, xyz_fields

REVERSE_TOPIC = "csi_reverse"
ROBOT_CSI_TOPIC = "robot_csi"  # where `csi` is that of the receivers that stand
HEADER = "std_msgs/msg/Header"
ODOMETRY = "nav_msgs/msg/Odometry"
POSE_STAMPED = "geometry_msgs/msg/PoseStamped"
BEARING_ARRAY = "wifi_tracking/msg/BearingArray"
ANGLE_SPECTRUM = "wifi_tracking/msg/AngleSpectrum"
SOURCE_POSITION_ARRAY = "wifi_tracking/msg/SourcePositionArray"
NEXT_ROUTE_M = 1.0  # some twenty wavelengths, which is enough to tell mirror images apart


def odometry_messages(poses: Poses, frame_id: str, topic: str = "odom") -> Iterator[Message]:
    """An unknown orientation travels as NaN."""
    for stamp_ns, position, turn in zip(
        poses.stamp_ns.tolist(), poses.position_m, poses.orientation.tolist(), strict=True
    ):
        orientation = dict(zip("wxyz", turn, strict=True))
        fields = {
            "header": header_fields(stamp_ns, poses.frame_id or frame_id),
            "child_frame_id": "base_link",
            "pose": {"pose": {"position": xyz_fields(position), "orientation": orientation}},
        }
        yield Message(topic, ODOMETRY, stamp_ns, fields)


def poses_of(messages: Iterable[Any]) -> Poses:
    """From `Odometry`, `PoseStamped` or `PoseWithCovarianceStamped` messages."""
    stamps, rows, frame_id = [], [], ""
    for message in messages:
        pose = getattr(message.pose, "pose", message.pose)
        at, turn = pose.position, pose.orientation
        stamps.append(stamp_of(message))
        rows.append((at.x, at.y, at.z, turn.w, turn.x, turn.y, turn.z))
        frame_id = message.header.frame_id
    values = np.array(rows, float).reshape(-1, 7)
    values[~values[:, 3:].any(axis=1), 3:] = np.nan  # ROS 1 leaves an unset quaternion at zero
    return Poses(np.array(stamps, np.int64), values[:, :3], values[:, 3:], frame_id)


def _about(estimate: Estimate, frame_id: str) -> Fields:
    return {
        "header": header_fields(estimate.stamp_ns, frame_id),
        "simulated": estimate.simulated,
        "transmitter": estimate.transmitter,
        "aperture_id": estimate.aperture_id,
    }


def bearing_fields(estimate: Estimate, frame_id: str) -> Fields:
    bearings = [
        {
            "transmitter": one.transmitter,
            "rank": one.rank,
            "position_m": xyz_fields(one.position_m),
            "bearing_rad": one.bearing_rad,
            "std_rad": one.std_rad,
            "alternatives_rad": one.alternatives_rad,
            "strength_db": one.strength_db,
        }
        for one in estimate.bearings
    ]
    return {
        **_about(estimate, frame_id),
        "duration_s": estimate.duration_s,
        "length_m": estimate.length_m,
        "routes": estimate.routes,
        "model": estimate.model,
        "bearings": bearings,
    }


def bearing_estimate(message: Any) -> Estimate:
    """From a `BearingArray`."""
    bearings = tuple(
        Bearing(
            stamp_of(message),
            int(one.transmitter),
            int(one.rank),
            np.array([one.position_m.x, one.position_m.y]),
            float(one.bearing_rad),
            float(one.std_rad),
            tuple(map(float, one.alternatives_rad)),
            float(one.strength_db),
        )
        for one in message.bearings
    )
    for one in bearings:
        numbers = [*one.position_m, one.bearing_rad, one.std_rad, *one.alternatives_rad]
        if not np.isfinite(numbers).all() or one.std_rad <= 0:
            raise InputError("a BearingArray message needs finite numbers and a positive std_rad")
    return Estimate(
        stamp_of(message),
        int(message.transmitter),
        int(message.aperture_id),
        bearings,
        float(message.duration_s),
        float(message.length_m),
        int(message.routes),
        message.model,
        message.simulated,
        bearings[0].position_m if bearings else np.zeros(2),
    )


def angle_spectrum_fields(estimate: Estimate, frame_id: str) -> Fields:
    return {
        **_about(estimate, frame_id),
        "position_m": xyz_fields(estimate.position_m),
        "bearing_rad": estimate.spectrum_rad,
        "power": estimate.spectrum,
    }


def source_fields(sources: Iterable[SourcePosition], latest: Estimate, frame_id: str) -> Fields:
    listed = [
        {
            "transmitter": one.transmitter,
            "position_m": xyz_fields(one.position_m),
            "covariance": np.pad(one.covariance, (0, 1)).ravel(),
            "bearings": one.bearings,
        }
        for one in sources
    ]
    header = header_fields(latest.stamp_ns, frame_id)
    return {"header": header, "simulated": latest.simulated, "sources": listed}


def heading_fields(estimate: Estimate, heading_rad: float, frame_id: str) -> Fields:
    """A `PoseStamped` at the aperture's end that faces the way to drive next."""
    pose = {
        "position": xyz_fields(estimate.paths_m[-1][-1]),
        "orientation": {"z": np.sin(heading_rad / 2), "w": np.cos(heading_rad / 2)},
    }
    return {"header": header_fields(estimate.stamp_ns, frame_id), "pose": pose}


def goal_fields(estimate: Estimate, heading_rad: float, frame_id: str) -> Fields:
    """A `PoseStamped` at the end of the route to drive next. With no stamp, it never gets old."""
    end_m = estimate.paths_m[-1][-1] + NEXT_ROUTE_M * unit(heading_rad)
    pose = {
        **heading_fields(estimate, heading_rad, frame_id)["pose"],
        "position": xyz_fields(end_m),
    }
    return {"header": header_fields(0, frame_id), "pose": pose}


def source_positions(message: Any) -> list[SourcePosition]:
    """From a `SourcePositionArray`."""
    return [
        SourcePosition(
            int(one.transmitter),
            np.array([one.position_m.x, one.position_m.y]),
            np.array(one.covariance).reshape(3, 3)[:2, :2],
            int(one.bearings),
        )
        for one in message.sources
    ]
