"""The finder's own bearings, from simulated CSI and drifting odometry, in the tracker."""

from dataclasses import replace

import numpy as np

from helpers.robot import heard, scene
from helpers.signals import SITE, circle, line_spectra, misses
from wifi_tracking.aoa.finder import BearingFinder
from wifi_tracking.aoa.settings import AoaSettings
from wifi_tracking.formats.mac import format_mac
from wifi_tracking.pipelines.experiments.runs import table_of
from wifi_tracking.pipelines.target_bearings import TargetBearings
from wifi_tracking.sim.aoa.scene import MAC
from wifi_tracking.tracking.settings import TrackerSettings
from wifi_tracking.tracking.tracker import Tracker

TWO_LINKS = replace(SITE, receivers=SITE.receivers[:2])
WALKS = 6  # from as many places on a circle
STOPS_S, GOES_ON_S, ENDS_S = 3, 15, 18
ROBOT_START = np.array([0.3, 5.3])
WEAVE = [{"heading_deg": -60 * way, "bend_deg": 120 * way, "length_m": 1.4} for way in (1, -1, 1)]


def walk_with_a_stop(phase):
    path = circle(phase=phase)
    return lambda time_s: path(time_s - np.clip(time_s - STOPS_S, 0, GOES_ON_S - STOPS_S))


def drive(walk, seed):
    """The robot weaves by while the target stands. What it hears at rest is not used."""
    towards = complex(*(walk(STOPS_S) - ROBOT_START))
    return scene(
        seed=seed,
        sources=[{"bearing_deg": np.degrees(np.angle(towards)), "range_m": abs(towards)}],
        echoes={"count": 30, "power_db": -5},
        robot={"speed_mps": 0.5},
        routes=[{"heading_deg": -60, "length_m": 0, "wait_s": STOPS_S}, *WEAVE],
    )


def sightings_by_second(one):
    """Each in the second in which the finder gives it."""
    poses, csi = one.drive.odometry(), heard(one)
    poses = replace(poses, position_m=poses.position_m + np.r_[ROBOT_START, 0])
    finder, pick, found = (
        BearingFinder(AoaSettings(aperture_m=1.1)),
        TargetBearings(format_mac(MAC)),
        {},
    )
    for second in range(int(one.duration_s) + 1):
        estimates = finder.push_poses(poses[poses.stamp_ns // 10**9 == second])
        if len(block := csi[csi.stamp_ns // 10**9 == second]):
            estimates += finder.push_csi(block)
        if second == int(one.duration_s):
            estimates += finder.finish()
        found[second + 1] = list(filter(None, map(pick.of, estimates)))
    return found


def error_m(walk, bearings, smooth, seed):
    """Over the last seconds of the walk, with no start given."""
    tracker, frames, due = Tracker(TWO_LINKS, TrackerSettings(seed=seed), smooth), [], {**bearings}
    for spectrum in line_spectra([walk], ENDS_S, TWO_LINKS, seed=seed):
        frames += tracker.push(spectrum)
        for measurement in due.pop(spectrum.stamp_ns // 10**9, ()):
            tracker.push_bearing(measurement)
    rows = table_of(frames + tracker.finish())
    return misses(rows[rows["time_s"] > GOES_ON_S], walk).mean()


def test_bearings_to_a_standing_target_place_a_track_that_two_links_cannot():
    errors = []
    for seed in range(WALKS):
        walk = walk_with_a_stop(2 * np.pi * seed / WALKS)
        found = sightings_by_second(drive(walk, seed))
        errors.append(
            [[error_m(walk, one, smooth, seed) for one in ({}, found)] for smooth in (True, False)]
        )
    smoothed, causal = np.mean(errors, axis=0)
    print(f"without and with bearings: smoothed {smoothed.round(2)} m, causal {causal.round(2)} m")
    assert smoothed[1] < smoothed[0] / 2
