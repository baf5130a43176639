"""A robot whose odometry is in `odom`, with tf leading from there to the map."""

from dataclasses import replace

import numpy as np

from wifi_tracking.formats.ros import mpc_messages as messages
from wifi_tracking.formats.ros.messages import Message, header_fields
from wifi_tracking.formats.ros.tf_messages import TF_MESSAGE, transform_fields
from wifi_tracking.frames import Transform
from wifi_tracking.mpc.extraction.placing import moved_snapshot
from wifi_tracking.pipelines.experiments.mpc import EXACT, lecture_room

MOUNT = Transform((0.2, 0.0, 1.6), Transform.planar(0, 0, 0.5).rotation)


def recording(output):
    """The map to odom transform drifts, and the array sits turned on the robot."""
    scene = lecture_room(**EXACT, steps=3, diffuse=False, bounces=1, taps=256, output=output)
    fixed = {"transforms": [transform_fields("base_link", "sounder", 0, MOUNT)]}
    yield Message("/tf_static", TF_MESSAGE, 0, fixed)
    for at, (paths, _) in enumerate(scene.steps()):
        stamp, drift = paths.stamp_ns, Transform.planar(2 + 0.1 * at, -1, 0.7 + 0.05 * at)
        moving = {"transforms": [transform_fields("map", "odom", stamp, drift)]}
        yield Message("/tf", TF_MESSAGE, stamp, moving)
        if output == "mpcs":
            fields = messages.snapshot_fields(moved_snapshot(paths, drift.inverse()), 6e10, "odom")
            yield Message("mpcs", messages.MPC_ARRAY, stamp, fields)
            continue
        array = replace(Transform.planar(0, 0, scene.yaw_rad[at]), translation_m=tuple(paths.rx_m))
        robot = drift.inverse() @ array @ MOUNT.inverse()
        pose = {"pose": messages.pose_fields(np.array(robot.translation_m), robot.matrix)}
        fields = {
            "header": header_fields(stamp, "odom"),
            "child_frame_id": "base_link",
            "pose": pose,
        }
        yield Message("odom", messages.ODOMETRY, stamp, fields)
        fields = messages.acquisition_fields(scene.acquire(at, paths))
        yield Message("impulse_response", messages.IMPULSE_RESPONSE, stamp, fields)
