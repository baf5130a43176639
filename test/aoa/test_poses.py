from collections import Counter

import numpy as np
import pytest
from rosbags import rosbag1, typesys

from wifi_tracking.aoa.records import Poses
from wifi_tracking.errors import InputError
from wifi_tracking.formats.ros.aoa_messages import ODOMETRY, odometry_messages
from wifi_tracking.formats.ros.bag import BagWriter
from wifi_tracking.formats.tables.poses import read_poses

S, C = np.sin(0.25), np.cos(0.25)
POSES = Poses.planar(
    np.array([1_500_000_000, 2 * 10**9]), np.array([[1, 2], [3, 4]]), np.r_[0, 0.5]
)
TABLES = {
    "csv": "time_s,x_m,y_m,yaw_rad\n1.5,1,2,0\n2,3,4,0.5\n",
    "unordered": "time_s,x_m,y_m,yaw_rad\n2,3,4,0.5\n1.5,1,2,0\n",
    "spreadsheet": f"\ufeffY;X;Time ms;Yaw deg\r\n2;1;1500;0\r\n4;3;2000;{np.degrees(0.5)}\r\n",
    "bare": "1.5,1,2,0\n2,3,4,0.5\n",
    "tum": f"1.5 1 2 0 0 0 0 1\n2 3 4 0 0 0 {S} {C}\n",
    "tum with comments": "# ground truth\n# timestamp tx ty tz qx qy qz qw\n"
    f"1.5 1 2 0 0 0 0 1\n2 3 4 0 0 0 {S} {C}\n",
    "wsr": f"1.0,500000000.0,1,2,0,0,0,0,1,0,0,\n2.0,0.0,3,4,0,0,0,{S},{C},0,0,\n",
}


def assert_the_poses(poses):
    assert poses.stamp_ns.tolist() == POSES.stamp_ns.tolist()
    assert poses.position_m.tolist() == POSES.position_m.tolist()
    assert poses.yaw_rad == pytest.approx([0, 0.5])


@pytest.mark.parametrize("name", TABLES)
def test_every_layout_gives_the_same_poses(tmp_path, name):
    (tmp_path / "poses").write_text(TABLES[name], encoding="utf-8")
    assert_the_poses(read_poses(tmp_path / "poses"))


def test_motion_capture_has_no_heading_and_a_lost_marker_is_counted(tmp_path):
    (tmp_path / "poses").write_text("7.25,0.0,1,2,0.2,\n7.5,0.0,nan,nan,nan,\n")
    poses = read_poses(tmp_path / "poses", skipped=(skipped := Counter()))
    assert poses.stamp_ns.tolist() == [7_250_000_000]
    assert np.isnan(poses.yaw_rad).all()
    assert skipped == {"poses that are not numbers": 1}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time_s,x_m,speed\n1,2,3\n", "no column 'y_m'"),
        ("1,2\n3,4\n", "2 columns"),
        ("1,0.5,2,3,4\n", "unknown order"),
        ("time_s,x_m,y_m\n1e18,2,3\n", "in seconds"),
    ],
)
def test_a_table_that_is_not_poses_is_refused(tmp_path, text, words):
    (tmp_path / "poses").write_text(text)
    with pytest.raises(InputError, match=words):
        read_poses(tmp_path / "poses")


def test_a_bag_gives_its_odometry_and_a_wrong_topic_lists_the_right_ones(tmp_path):
    with BagWriter(tmp_path / "bag") as bag:
        for message in odometry_messages(POSES, "odom"):
            bag.write(message)
        for message in odometry_messages(POSES[:1], "map", "slam"):
            bag.write(message)
    assert_the_poses(read_poses(tmp_path / "bag"))
    assert read_poses(tmp_path / "bag", "slam").frame_id == "map"
    with pytest.raises(InputError, match="/odom, /slam"):
        read_poses(tmp_path / "bag", "odometry")


def test_a_ros_1_bag_gives_its_odometry(tmp_path):
    store = typesys.get_typestore(typesys.Stores.ROS1_NOETIC)
    with rosbag1.Writer(tmp_path / "run.bag") as bag:
        connection = bag.add_connection("/wheels", ODOMETRY, typestore=store)
        for stamp, at, turn in zip(
            POSES.stamp_ns, POSES.position_m, POSES.orientation, strict=True
        ):
            header = np.array([0, *divmod(stamp, 10**9), 0, 0], "<u4")  # two empty frame names
            body = np.r_[at, turn[1:], turn[0], np.zeros(78)].astype("<f8")
            bag.write(connection, int(stamp), header.tobytes() + body.tobytes())
    assert_the_poses(read_poses(tmp_path / "run.bag"))
    with pytest.raises(InputError, match="/wheels"):
        read_poses(tmp_path / "run.bag", "/odom")
    (tmp_path / "cut.bag").write_bytes((tmp_path / "run.bag").read_bytes()[:4300])
    with pytest.raises(InputError, match="damaged"):
        read_poses(tmp_path / "cut.bag")
