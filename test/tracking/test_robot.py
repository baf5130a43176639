"""The robot's own echo, and a receiver that rides on it."""

from dataclasses import replace

import numpy as np
import pytest

from helpers.signals import SITE, circle, line_spectra, misses, path_rows
from wifi_tracking.pipelines.experiments.runs import table_of, tracks_of
from wifi_tracking.records import to_ns
from wifi_tracking.site import Device
from wifi_tracking.tracking.robot import Robot
from wifi_tracking.tracking.settings import TrackerSettings
from wifi_tracking.tracking.tracker import Tracker

WALK, DRIVE = circle(), circle((3.5, 3), 1.5, turn=-0.6, phase=2.5)


@pytest.mark.parametrize("smooth", [True, False])
def test_the_robot_is_not_a_person(smooth):
    spectra = list(line_spectra([DRIVE], 12))
    assert len(tracks_of(SITE, spectra, smooth, particles=1000)) > 100
    assert len(tracks_of(SITE, spectra, smooth, path_rows(DRIVE, 12), particles=1000)) == 0


def test_the_robot_keeps_its_velocity_for_a_while_after_its_last_pose():
    robot = Robot(SITE)
    for step in range(11):
        robot.push(to_ns(step / 10), 1 + 0.03 * step, 2.0, 0.0)
    state, _, moved = robot.motion(to_ns(2), to_ns(0.4))
    assert moved
    assert state == pytest.approx([1.6, 2, 0.3, 0])
    assert robot.motion(to_ns(3.1), to_ns(0.4)) is None


def test_a_person_is_followed_beside_it():
    spectra = line_spectra([WALK, DRIVE], 12)
    rows = tracks_of(SITE, spectra, False, path_rows(DRIVE, 12), start_m=tuple(WALK(0)))
    assert set(rows["track_id"]) == {1}
    assert misses(rows, WALK).mean() < 0.3


def test_a_receiver_on_the_robot_counts_only_while_it_stands():
    def robot(now):  # it faces +y, and drives from 3 to 5 s
        return np.array([5.5, 1.0 + np.clip(now - 3, 0, 2)])

    def placed(now):
        return replace(SITE, receivers=(SITE.receivers[1], Device("r", robot(now) + [0, 0.5])))

    riding = replace(SITE, receivers=(SITE.receivers[1], Device("r", (0.5, 0), on_robot=True)))
    tracker = Tracker(riding, TrackerSettings(start_m=tuple(WALK(0))))
    for now, x, y in path_rows(robot, 10):
        tracker.push_robot_pose(int(now * 1e9), x, y, np.pi / 2)
    frames, weighed = [], {}
    both = zip(
        line_spectra([WALK], 10, placed(0)), line_spectra([WALK], 10, placed(9)), strict=True
    )
    for before, after in both:
        frames += tracker.push(before if before.stamp_ns < 4e9 else after)
        for target in tracker._life.confirmed:
            step = target.track.steps[-1]
            weighed[round(step.stamp_ns / 1e8)] = step.likelihood.doppler[1].any()
    assert [weighed[step] for step in (20, 32, 40, 48, 60)] == [True, False, False, False, True]
    assert misses(table_of(frames), WALK)[:20].mean() < 0.15


def test_without_poses_such_a_receiver_is_left_out_and_counted():
    riding = replace(SITE, receivers=(*SITE.receivers, Device("r", (0.5, 0), on_robot=True)))
    tracker = Tracker(riding, TrackerSettings(particles=100))
    for spectrum in line_spectra([WALK], 1.15, riding):
        tracker.push(spectrum)
    assert tracker.skipped == {"spectra of a receiver on the robot, without the robot's pose": 10}
