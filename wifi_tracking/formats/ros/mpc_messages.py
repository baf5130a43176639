"""The sounder's records to message fields and back."""

from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from wifi_tracking.errors import InputError
from wifi_tracking.formats.ros.messages import Fields, header_fields, stamp_of, xyz_fields
from wifi_tracking.mpc.directions import yaw_matrix
from wifi_tracking.mpc.extraction.arrays import Acquisition
from wifi_tracking.mpc.locating.locator import Location
from wifi_tracking.mpc.records import Labels, Snapshot

IMPULSE_RESPONSE = "wifi_tracking/msg/ImpulseResponse"
MPC_ARRAY = "wifi_tracking/msg/MpcArray"
MPC_PATHS = "wifi_tracking/msg/MpcPaths"
ODOMETRY = "nav_msgs/msg/Odometry"
RECEIVER_POSE = "geometry_msgs/msg/PoseWithCovarianceStamped"
SOUNDER_FRAME = "sounder"


def pose_fields(position: np.ndarray, rotation: np.ndarray | None) -> Fields:
    quaternion = Rotation.from_matrix(np.eye(3) if rotation is None else rotation).as_quat()
    orientation = dict(zip("xyzw", map(float, quaternion), strict=True))
    return {"position": xyz_fields(position), "orientation": orientation}


def pose_of(pose: Any) -> tuple[np.ndarray, np.ndarray]:
    """Position and quaternion (x, y, z, w)."""
    turn = pose.orientation
    quaternion = np.array([turn.x, turn.y, turn.z, turn.w])
    if not (np.isfinite(quaternion).all() and quaternion @ quaternion > 1e-6):
        raise InputError("a pose has no valid orientation; send a unit quaternion")
    return _point(pose.position), quaternion / np.linalg.norm(quaternion)


def _point(point: Any) -> np.ndarray:
    values = np.array([point.x, point.y, point.z])
    if not (np.abs(values) < 1e8).all():
        raise InputError("a position is NaN or far too large; send metres")
    return values


def _floats(values: np.ndarray | None) -> np.ndarray:
    own = np.zeros(0) if values is None else values
    return np.ascontiguousarray(own, np.complex64).view(np.float32).ravel()


def acquisition_fields(one: Acquisition) -> Fields:
    fields = {
        "header": header_fields(one.stamp_ns, SOUNDER_FRAME),
        "simulated": one.simulated,
        "correlated": one.correlated,
        "sample_rate_hz": one.sample_rate_hz,
        "first_delay_s": one.first_delay_s,
        **dict(zip(("sweeps", "tx_elements", "rx_elements"), one.samples.shape, strict=False)),
        "values": _floats(one.samples),
        "calibration": _floats(one.calibration),
        "calibration_gain_db": one.calibration_gain_db,
    }
    if one.tx_m is not None:
        fields |= {"has_tx_pose": True, "tx_pose": pose_fields(one.tx_m, one.tx_rotation)}
    return fields


def acquisition_of(message: Any) -> Acquisition:
    shape = (message.sweeps, message.tx_elements, message.rx_elements)
    values, through = (np.array(one, np.float32) for one in (message.values, message.calibration))
    if not all(shape) or not values.size or values.size % (2 * np.prod(shape)):
        raise InputError(f"an ImpulseResponse has {values.size} values for {shape} x samples x 2")
    samples = values.view(np.complex64).reshape(*shape, -1)
    if through.size not in (0, 2 * samples.shape[-1], 2 * samples[0].size):
        raise InputError("an ImpulseResponse's calibration must be one record, or one per pair")
    shared = through.size == 2 * samples.shape[-1]
    calibration = through.view(np.complex64)
    if through.size and not shared:
        calibration = calibration.reshape(samples.shape[1:])
    tx_m, quaternion = pose_of(message.tx_pose) if message.has_tx_pose else (None, None)
    return Acquisition(
        samples,
        message.sample_rate_hz,
        message.correlated,
        message.first_delay_s,
        calibration if through.size else None,
        message.calibration_gain_db,
        tx_m,
        tx_rotation=None if quaternion is None else Rotation.from_quat(quaternion).as_matrix(),
        stamp_ns=stamp_of(message),
        simulated=message.simulated,
    )


def snapshot_fields(one: Snapshot, carrier_hz: float, frame_id: str) -> Fields:
    fields = {
        "header": header_fields(one.stamp_ns, frame_id),
        "simulated": one.simulated,
        "carrier_hz": carrier_hz,
        "delay_s": one.delay_s,
        "gain_db": one.gain_db,
        "aod_azimuth_rad": one.aod_rad[:, 0],
        "aod_elevation_rad": one.aod_rad[:, 1],
        "aoa_azimuth_rad": one.aoa_rad[:, 0],
        "aoa_elevation_rad": one.aoa_rad[:, 1],
        "acquisition": np.zeros(0, int) if one.acquisition is None else one.acquisition,
    }
    if one.tx_m is not None:
        fields["tx_position_m"] = xyz_fields(one.tx_m)
    if one.has_poses:
        fields |= {"has_poses": True, "rx_position_m": xyz_fields(one.rx_m)}
    return fields


def snapshot_of(message: Any) -> Snapshot:
    count = len(message.delay_s)

    def column(name: str, optional: bool = False) -> np.ndarray:
        values = np.array(getattr(message, name), float)
        if optional and not len(values):
            return np.full(count, np.nan)
        if len(values) != count:
            raise InputError(f"an MpcArray has {len(values)} of {name} for {count} delays")
        return values

    aod, aoa = (
        np.column_stack([column(f"{end}_azimuth_rad"), column(f"{end}_elevation_rad", True)])
        for end in ("aod", "aoa")
    )
    # Without `has_poses` the transmitter's position may still be given, for locating.
    tx = message.tx_position_m
    has_tx = message.has_poses or 0 < abs(tx.x) + abs(tx.y) + abs(tx.z) < 1e8
    return Snapshot(
        column("delay_s"),
        column("gain_db"),
        aod,
        aoa,
        _point(tx) if has_tx else None,
        _point(message.rx_position_m) if message.has_poses else None,
        column("acquisition").astype(int) if len(message.acquisition) else None,
        stamp_of(message),
        message.simulated,
    )


def location_fields(location: Location, stamp_ns: int, frame_id: str) -> Fields:
    """The receiver is taken to be upright, so its roll and pitch are given as certain."""
    covariance = np.diag(np.full(6, 1e-9))
    covariance[np.ix_([0, 1, 2, 5], [0, 1, 2, 5])] += location.covariance[:4, :4]
    pose = pose_fields(location.position_m, yaw_matrix(location.yaw_rad))
    header = header_fields(stamp_ns, frame_id)
    return {"header": header, "pose": {"pose": pose, "covariance": covariance.ravel()}}


def paths_fields(mpcs: Fields, labels: Labels) -> Fields:
    """`mpcs` is from `snapshot_fields`."""
    return {
        "header": mpcs["header"],
        "simulated": mpcs["simulated"],
        "mpcs": mpcs,
        "cluster": labels.cluster,
        "is_cursor": labels.is_cursor.astype(np.uint8),
        "track_id": labels.track_id,
        "order": labels.order,
        "bounce_m": labels.bounce_m.ravel(),
    }


def labels_of(message: Any) -> Labels:
    names = ("cluster", "is_cursor", "track_id", "order")
    cluster, is_cursor, track_id, order = (np.array(getattr(message, one), int) for one in names)
    bounce = np.array(message.bounce_m, np.float32).reshape(-1, 3)
    return Labels(cluster, is_cursor == 1, track_id, order, bounce)
