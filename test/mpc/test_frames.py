"""A robot whose odometry is in `odom`, with tf leading from there to the map."""

from dataclasses import replace

import numpy as np
import pytest

from wifi_tracking.formats.ros import mpc_messages as messages
from wifi_tracking.formats.ros.bag import BagWriter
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


@pytest.mark.parametrize("output", ["mpcs", "impulse_responses"])
def test_a_bag_is_mapped_in_the_maps_frame(cli, tmp_path, output):
    with BagWriter(tmp_path / "bag") as bag:
        for message in recording(output):
            bag.write(message)
    assert cli("mpc", tmp_path / "bag", "--jobs", 1, "-o", tmp_path / "out")[0] == 0
    paths = np.genfromtxt(tmp_path / "out/paths.csv", delimiter=",", names=True)
    direct = paths[paths["order"] == 0]
    assert direct["rx_x_m"] == pytest.approx([3, 3.4, 3.8], abs=1e-3)
    assert direct["aoa_az_deg"][0] == pytest.approx(-153.4, abs=3)
