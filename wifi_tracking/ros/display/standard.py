"""Tracks and particles in ROS's standard messages."""

import math
from typing import Any

import numpy as np

from wifi_tracking.errors import InputError
from wifi_tracking.formats.ros.messages import Fields, header_fields, xyz_fields
from wifi_tracking.frames import Transform
from wifi_tracking.records import TrackState

PATH = "nav_msgs/msg/Path"
POSE = "geometry_msgs/msg/PoseWithCovarianceStamped"
POSE_ARRAY = "geometry_msgs/msg/PoseArray"
POINT_CLOUD = "sensor_msgs/msg/PointCloud2"
FLOAT32 = 7  # in sensor_msgs/PointField
UNKNOWN_YAW_VARIANCE = math.pi**2 / 3


def track_pose(state: TrackState) -> Transform:
    """The pose faces the way that the target moves."""
    x, y, vx, vy = state.mean.tolist()
    return Transform.planar(x, y, math.atan2(vy, vx))


def transform_pose_fields(pose: Transform) -> Fields:
    orientation = dict(zip("wxyz", pose.rotation, strict=True))
    return {"position": xyz_fields(pose.translation_m), "orientation": orientation}


def pose_fields(state: TrackState) -> Fields:
    return transform_pose_fields(track_pose(state))


def pose_with_covariance_fields(state: TrackState, header: Fields) -> Fields:
    covariance = np.zeros((6, 6))
    covariance[:2, :2] = state.covariance[:2, :2]
    across = np.array([-state.mean[3], state.mean[2]])
    spread, speed_squared = across @ state.covariance[2:, 2:] @ across, across @ across
    known = spread < UNKNOWN_YAW_VARIANCE * speed_squared**2
    covariance[5, 5] = spread / speed_squared**2 if known else UNKNOWN_YAW_VARIANCE
    return {
        "header": header,
        "pose": {"pose": pose_fields(state), "covariance": covariance.ravel()},
    }


def cloud_fields(points: np.ndarray, stamp_ns: int, frame_id: str, height_m: float = 0.0) -> Fields:
    """From points at one height, shaped (points, 2)."""
    xyz = np.column_stack([points, np.full(len(points), height_m)]).astype("<f4")
    fields = [
        {"name": name, "offset": 4 * place, "datatype": FLOAT32, "count": 1}
        for place, name in enumerate("xyz")
    ]
    return {
        "header": header_fields(stamp_ns, frame_id),
        "height": 1,
        "width": len(xyz),
        "fields": fields,
        "point_step": 12,
        "row_step": xyz.nbytes,
        "data": xyz.ravel().view(np.uint8),
        "is_dense": True,
    }


def cloud_points(message: Any) -> np.ndarray:
    """The inverse of `cloud_fields`."""
    if message.point_step != 12 or len(message.data) % 12:
        raise InputError("a cloud of particles must hold x, y and z as float32, and nothing else")
    return np.frombuffer(bytes(message.data), "<f4").reshape(-1, 3)[:, :2]
