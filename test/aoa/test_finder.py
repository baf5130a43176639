"""The array: packets placed by odometry, as a real robot delivers them."""

from dataclasses import replace

import numpy as np
import pytest

from helpers.robot import ARC, EXACT, LEFT, degrees, find, heard, scene
from wifi_tracking.aoa.finder import BearingFinder
from wifi_tracking.aoa.records import RAY_M, Poses, ray_length_m
from wifi_tracking.aoa.settings import AoaSettings
from wifi_tracking.records import CsiBlock
from wifi_tracking.sim.scenario import read_scenario

TRUTH = pytest.approx([66, 120], abs=0.3)
SCENE = scene([66, 120])
POSES, CSI = SCENE.drive.odometry(), heard(SCENE)


def summary(estimates):
    return [(e.stamp_ns, e.aperture_id, degrees(e), e.position_m.tolist()) for e in estimates]


def test_block_sizes_and_interleaving_do_not_matter():
    one = scene([66, 120], routes=[{"wait_s": 3}, {"heading_deg": -40}])
    poses, csi, results = one.drive.odometry(), heard(one), []
    for pose_step, csi_step in ((10**6, 10**6), (1, 4), (1, 50), (25, 7)):
        finder, estimates = BearingFinder(LEFT), []
        for turn in range(max(len(poses) // pose_step, len(csi) // csi_step) + 1):
            estimates += finder.push_poses(poses[turn * pose_step : (turn + 1) * pose_step])
            if len(block := csi[turn * csi_step : (turn + 1) * csi_step]):
                estimates += finder.push_csi(block)
        results.append(summary(estimates + finder.finish()))
    assert len(results[0]) == 2  # one at the stop, and one that replaces it
    assert results[1:] == results[:-1]


@pytest.mark.parametrize(
    ("routes", "count"),
    [
        ([{"length_m": 0.5, "wait_s": 4}, {"length_m": 0.5}], 1),
        ([{}, {"heading_deg": -25, "wait_s": 0}], 2),
        ([{}, {"heading_deg": 180}, {"heading_deg": -25}], 3),
        ([{"length_m": 2.4}], 2),
        (ARC, 1),
    ],
)
def test_the_motion_is_split_into_routes(routes, count):
    _, estimate = find(scene([66, 120], routes=routes), side="left" if count > 1 else "unknown")
    assert (estimate.routes, estimate.aperture_id, degrees(estimate)) == (count, 0, TRUTH)


def test_the_antenna_and_the_clock_may_be_offset():
    one = scene([66, 120], routes=ARC, robot={**EXACT, "antenna_offset_m": [0.1, 0.16]})
    csi = heard(one)
    csi = replace(csi, stamp_ns=csi.stamp_ns + 7 * 10**9)
    changes = {"antenna_offset_m": (0.1, 0.16), "clock_offset_s": -7, "side": "unknown"}
    assert degrees(find(one, csi=csi, **changes)[1]) == TRUTH


def test_poses_out_of_order_repeated_or_very_late():
    order = np.argsort(np.arange(len(POSES)) + np.random.default_rng(0).uniform(0, 15, len(POSES)))
    finder, estimate = find(SCENE, poses=POSES[np.r_[order[:200], order[199], 3, order[200:]]])
    assert summary([estimate]) == summary([find(SCENE)[1]])
    assert finder.skipped == {"poses that came too late": 1, "poses with a repeated stamp": 1}


@pytest.mark.parametrize(
    ("rows", "jump_m"), [(slice(150, None), 5), (slice(150, None), 0.08), (150, 1)]
)
def test_a_jump_is_bridged_and_bearings_are_in_the_new_frame(rows, jump_m):
    position = POSES.position_m.copy()
    position[rows, 1] += jump_m
    finder, estimate = find(SCENE, poses=replace(POSES, position_m=position))
    assert (estimate.routes, degrees(estimate)) == (1, TRUTH)
    assert estimate.position_m == pytest.approx([0.5, position[-1, 1]], abs=0.01)
    assert finder.skipped["jumps in the poses"] >= 1


def test_a_gap_in_the_poses_is_not_interpolated_and_one_in_the_csi_is_passed_over():
    _, estimate = find(SCENE, poses=POSES[np.r_[:115, 185 : len(POSES)]])
    assert (estimate.routes, degrees(estimate)) == (2, TRUTH)
    assert degrees(find(SCENE, csi=CSI[np.r_[:500, 700 : len(CSI)]])[1]) == TRUTH


def test_a_fast_start_is_no_jump():
    one = scene([66, 120], robot={**EXACT, "speed_mps": 2.5}, radio={"rate_hz": 2000})
    assert degrees(find(one)[1]) == TRUTH


def test_a_bag_that_loops_starts_a_new_aperture():
    finder, estimates = BearingFinder(LEFT), []
    for _ in range(2):
        for second in range(7):
            estimates += finder.push_poses(POSES[POSES.stamp_ns // 10**9 == second])
            estimates += finder.push_csi(CSI[CSI.stamp_ns // 10**9 == second])
    estimates += finder.finish()
    assert [(one.aperture_id, degrees(one)) for one in estimates] == [(0, TRUTH), (1, TRUTH)]


def test_transmitters_and_receivers_are_kept_apart():
    other = heard(scene([95]))
    finder = BearingFinder(LEFT)
    finder.push_poses(POSES)
    finder.push_csi(CsiBlock.join([CSI, replace(other, transmitter=other.transmitter + 1)]))
    finder.push_csi(replace(other, receiver="wall"))
    assert list(map(degrees, finder.finish())) == [TRUTH, pytest.approx([95], abs=0.3)]
    assert finder.skipped == {"packets from receivers other than 'robot'": len(other)}


def test_rssi_undoes_automatic_gain_and_dead_values_are_passed_over():
    level = np.linalg.norm(CSI.csi[..., 0, 0], axis=1)
    csi = np.concatenate([CSI.csi * 1e-3, CSI.csi], axis=2) / level[:, None, None, None]
    csi[:, :5], csi[40] = 0, np.nan
    block = replace(CSI, csi=csi, antennas=(0, 1), rssi_dbm=np.round(20 * np.log10(level) - 60))
    finder, estimate = find(SCENE, csi=block)
    assert degrees(estimate) == TRUTH
    assert finder.skipped == {"empty packets": 1}


def test_a_standing_robot_keeps_no_packets():
    finder = BearingFinder(LEFT)
    for lap in range(20):
        stamps = POSES.stamp_ns + lap * 6 * 10**9
        finder.push_poses(Poses.planar(stamps, np.zeros((len(stamps), 2)), 0.0 * stamps))
        finder.push_csi(replace(CSI, stamp_ns=CSI.stamp_ns + lap * 6 * 10**9))
    assert len(finder._packets.chunks) <= 2
    assert finder.finish() == []


def test_a_long_drive_locates_the_transmitter_and_the_drawn_rays_reach_it():
    settings = AoaSettings(antenna_offset_m=(0, 0.16))
    finder, last = find(read_scenario("aoa_locate").scene(), settings)
    (source,) = finder.sources
    miss = source.position_m - [3, 4]
    assert np.hypot(*miss) < 0.4
    assert miss @ np.linalg.solve(source.covariance, miss) < 12
    (ray,) = last.bearings
    assert ray_length_m(ray, [source]) > np.hypot(*(source.position_m - ray.position_m)) > RAY_M
    assert ray_length_m(ray, [replace(source, transmitter=7)]) == RAY_M
