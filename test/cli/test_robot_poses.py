"""`track --robot-poses`: a robot's own echo is no person."""

import json

import numpy as np
import pytest
import yaml

from helpers import assert_refused
from wifi_tracking.formats.tables.track_table import read_track_table
from wifi_tracking.pipelines.robot_poses import RobotPoses
from wifi_tracking.pipelines.simulate import simulate_job
from wifi_tracking.records import SECOND_NS
from wifi_tracking.sim.scenario import read_scenario


@pytest.fixture(scope="module")
def drive(tmp_path_factory):
    """A robot alone in the room of the walk."""
    scenario, folder = read_scenario("walk"), tmp_path_factory.mktemp("drive")
    scenario.content["radio"]["rate_hz"] = 200
    route = [[1.5, 1.5], [4.0, 1.5], [4.0, 3.0]]
    scenario.content["targets"] = [{"body": "robot", "speed_mps": 0.6, "waypoints": route}]
    simulate_job(scenario, 0, folder, force=False)
    return folder


def poses_file(path, drive, shift_s=0.0):
    truth = read_track_table(drive / "truth.csv")
    rows = np.column_stack(
        [truth["time_s"] + shift_s, truth["x_m"], truth["y_m"], 0 * truth["x_m"]]
    )
    np.savetxt(path, rows, delimiter=",", header="time_s,x_m,y_m,yaw_rad", comments="")
    return path


@pytest.mark.parametrize("command", ["track", "fuse"])
def test_the_robot_makes_a_track_only_without_its_poses(cli, drive, tmp_path, command):
    def tracks(*flags):
        site, out = drive / "site.yaml", tmp_path / "out"
        code, _, error = cli(command, drive / "bag", "--site", site, "-o", out, "--force", *flags)
        assert code == 0, error
        return json.loads((out / "summary.json").read_text())["tracks"]

    assert tracks("--causal") >= 1
    assert tracks("--causal", "--robot-poses", poses_file(tmp_path / "poses.csv", drive)) == 0


def test_poses_of_another_time_and_a_rider_without_poses_are_refused(cli, drive, tmp_path):
    arguments = "track", drive / "bag", "-o", tmp_path / "out", "--causal", "--site"
    late = poses_file(tmp_path / "late.csv", drive, 100)
    assert_refused(cli(*arguments, drive / "site.yaml", "--robot-poses", late), "do not overlap")
    site = yaml.safe_load((drive / "site.yaml").read_text())
    site["receivers"][2].update(on_robot=True, position=[0, 0])
    (tmp_path / "site.yaml").write_text(yaml.safe_dump(site))
    assert_refused(cli(*arguments, tmp_path / "site.yaml"), "rx3 rides", "--robot-poses")


@pytest.mark.parametrize("shift_s", [0, 1.7e9])
def test_a_tables_time_counts_from_the_first_sample_unless_it_is_a_date(drive, tmp_path, shift_s):
    poses, first_ns = RobotPoses(poses_file(tmp_path / "p.csv", drive, shift_s)), 17 * 10**17
    given = [one for at in (1, 1, 2) for one in poses.until(first_ns + at * SECOND_NS, first_ns)]
    time_s = np.array([one[0] - first_ns for one in given]) / SECOND_NS
    assert (time_s[0], time_s[-1]) == pytest.approx((0, 4), abs=0.11)
    assert (np.diff(time_s) > 0).all()
