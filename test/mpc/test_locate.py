"""The receiver's pose and clock offset, from its paths alone."""

import csv
import json
import runpy
from dataclasses import replace

import numpy as np
import pytest
import yaml

from helpers import PATIENT, ROOT, assert_refused
from wifi_tracking.formats.ros.bag import read_messages
from wifi_tracking.formats.ros.mpc_messages import RECEIVER_POSE
from wifi_tracking.geometry import wrap
from wifi_tracking.mpc.locating.locator import Locator, locate_campaign
from wifi_tracking.mpc.settings import MpcSettings
from wifi_tracking.pipelines.experiments.mpc import EXACT, lecture_room

SETTINGS = MpcSettings(locate=True)


def drive(**changes):
    scene = lecture_room("lecture_locate", **changes)
    steps, truths = zip(*scene.steps(), strict=True)
    return scene, [scene.reported(at, one) for at, one in enumerate(steps)], truths


def errors_m(scene, locations):
    return np.array([one.position_m for one in locations]) - scene.rx_m


def table(path):
    return np.genfromtxt(path, delimiter=",", names=True)


def short(folder, **changes):
    content = yaml.safe_load((ROOT / "config/scenarios/lecture_locate.yaml").read_text())
    (folder / "short.yaml").write_text(yaml.safe_dump(content | changes))
    return folder / "short.yaml"


def test_the_noisy_loop_is_located_through_a_blocked_direct_path():
    scene, steps, truths = drive(steps=45)
    for step, truth in zip(steps[25:35], truths[25:35], strict=True):
        step.gain_db[~truth.image.any(axis=1)] = np.nan
    found = locate_campaign(steps, SETTINGS)
    errors = errors_m(scene, found)[:, :2]
    assert np.sqrt((errors**2).sum(axis=1).mean()) < 0.1
    assert np.abs(wrap(np.array([one.yaw_rad for one in found]) - scene.yaw_rad)).max() < 0.04
    assert found[0].clock_offset_s == pytest.approx(40e-9, abs=0.3e-9)
    pairs = zip(errors, found, strict=True)
    distances = np.array([e @ np.linalg.solve(one.covariance[:2, :2], e) for e, one in pairs])
    assert (distances < 6).mean() > 0.85
    assert distances.mean() > 0.2


def test_a_clock_that_is_set_anew_at_every_step():
    scene, steps, _ = drive(steps=12, **EXACT, diffuse=False)
    offsets = np.random.default_rng(0).uniform(-1e-6, 1e-6, len(steps))
    steps = [replace(s, delay_s=s.delay_s + by) for s, by in zip(steps, offsets, strict=True)]
    found = locate_campaign(steps, SETTINGS, causal=True)
    assert np.abs(errors_m(scene, found)).max() < 0.2
    assert [one.clock_offset_s for one in found] == pytest.approx(offsets + 40e-9, abs=0.7e-9)


def test_odometry_carries_the_pose_through_steps_without_paths():
    scene, steps, _ = drive(steps=16, **EXACT, diffuse=False)
    for step in steps[10:]:
        step.gain_db[:] = np.nan
    positions, yaws = scene.odometry()
    wheels = [replace(s, odometry=np.r_[positions[at, :2], yaws[at]]) for at, s in enumerate(steps)]
    found = locate_campaign(wheels, SETTINGS, causal=True)
    assert np.abs(errors_m(scene, found)).max() < 0.15
    assert not locate_campaign(steps, SETTINGS, causal=True)[-1].sure


def test_the_direct_path_alone_leaves_the_range_open_and_says_so():
    _, steps, _ = drive(steps=1, **EXACT, bounces=0)
    assert not Locator(SETTINGS).push(steps[0]).sure


def test_the_node_gives_the_commands_causal_poses(cli, probe, tmp_path):
    scenario = short(tmp_path, steps=10, diffuse=False)
    run = ["rate:=4", f"namespace:={probe.namespace}", f"params_file:={PATIENT}"]
    assert cli("run", scenario, *run, "-o", tmp_path / "node")[0] == 0
    assert cli("mpc", tmp_path / "node", "--locate", "--causal", "-o", tmp_path / "job")[0] == 0
    assert json.loads((tmp_path / "job/summary.json").read_text())["steps_with_odometry"] == 10

    poses = [one.pose for one in read_messages(tmp_path / "node/bag", RECEIVER_POSE)]
    rows = table(tmp_path / "job/poses.csv")
    assert [one.pose.position.x for one in poses] == pytest.approx(rows["x_m"], abs=0.02)
    assert poses[-1].covariance[0] == pytest.approx(rows["cov_xx_m2"][-1], rel=0.1)


def test_a_table_needs_only_the_transmitter_and_takes_odometry(cli, tmp_path):
    scene, steps, _ = drive(steps=6, **EXACT, diffuse=False, clock_offset_ns=-500)
    with (tmp_path / "m.csv").open("w", newline="") as file:
        writer = csv.writer(file)
        names = "step delay_ns gain_db aod_az_deg aod_el_deg aoa_az_deg aoa_el_deg rx_heading_deg"
        writer.writerow(names.split())
        for at, one in enumerate(steps):
            angles = np.degrees(np.hstack([one.aod_rad, one.aoa_rad]))
            values = np.column_stack([one.delay_s * 1e9, one.gain_db, angles])
            writer.writerows([at, *row, 77] for row in values)
    wheels = "".join(f"{at},{0.4 * at},0,0\n" for at in range(6))
    (tmp_path / "odom.csv").write_text(f"time_s,x_m,y_m,yaw_rad\n{wheels}")
    job = ["mpc", tmp_path / "m.csv", "--locate", "-o", tmp_path / "out"]
    assert_refused(cli(*job), "--tx-position")
    assert cli(*job, "--tx-position", "1,3,2.5", "--odometry", tmp_path / "odom.csv")[0] == 0
    rows = table(tmp_path / "out/poses.csv")
    assert rows.dtype.names[:4] == ("step", "x_m", "y_m", "yaw_rad")
    assert rows["x_m"] == pytest.approx(scene.rx_m[:, 0], abs=0.05)
    assert rows["yaw_rad"] == pytest.approx(np.zeros(6), abs=0.02)


def test_tampere(cli, data, tmp_path):
    folder = data / "mpc/tampere-60ghz-measured"
    convert = runpy.run_path(str(ROOT / "examples/convert_tampere.py"))["convert"]
    convert(next(folder.glob("*.mat")), tmp_path / "mpcs.csv")
    assert cli("mpc", tmp_path / "mpcs.csv", "--locate", "-o", tmp_path)[0] == 0
    given, found = table(tmp_path / "mpcs.csv"), table(tmp_path / "poses.csv")
    true = given[np.unique(given["step"], return_index=True)[1]]
    errors = np.hypot(found["x_m"] - true["rx_x_m"], found["y_m"] - true["rx_y_m"])
    assert np.sqrt(np.mean(errors**2)) < 0.3
