"""The tracker on clean lines from plain geometry."""

from dataclasses import replace

import numpy as np
import pytest

from helpers.signals import SITE, circle, echo_spectra, line_spectra, misses
from wifi_tracking.pipelines.experiments.runs import table_of, tracks_of
from wifi_tracking.site import Device
from wifi_tracking.tracking.models.bearing import BearingMeasurement
from wifi_tracking.tracking.settings import TrackerSettings
from wifi_tracking.tracking.tracker import Tracker

WALK = circle()
START = tuple(WALK(0))
OTHER = circle((3.5, 3), 1.5, turn=-1, phase=2.5)


def ids(rows):
    return np.unique(rows["track_id"]).tolist()


@pytest.mark.parametrize("smooth", [True, False])
@pytest.mark.parametrize("signed", [True, False])
def test_a_walker_is_followed_from_a_known_start(smooth, signed):
    path = circle((2.5, 0.3), 2)  # away from the wall, so that the mirror image leaves the room
    rows = tracks_of(SITE, line_spectra([path], 6, signed=signed), smooth, start_m=tuple(path(0)))
    assert ids(rows) == [1]
    assert misses(rows, path)[-30:].mean() < 0.3


def test_an_unknown_start_is_found_and_smoothing_carries_it_back():
    spectra = list(line_spectra([WALK], 12))
    smoothed, causal = tracks_of(SITE, spectra), tracks_of(SITE, spectra, smooth=False)
    assert misses(smoothed, WALK).max() < 0.25
    assert causal["cov_xx_m2"][0] + causal["cov_yy_m2"][0] > 0.3
    sigma = np.sqrt(causal["cov_xx_m2"][-1] + causal["cov_yy_m2"][-1])
    assert misses(causal, WALK)[-1] < min(0.6, 3 * sigma)


def test_a_long_walk_is_smoothed_in_blocks_that_join():
    rows = tracks_of(SITE, line_spectra([WALK], 55), start_m=START, particles=1000)
    assert np.diff(rows["time_s"]) == pytest.approx(0.1, abs=1e-6)
    assert np.hypot(np.diff(rows["x_m"]), np.diff(rows["y_m"])).max() < 0.15
    assert misses(rows, WALK).max() < 0.2


def pausing(now):
    return WALK(min(now, 3) + max(now - 8, 0))


def test_a_person_who_stands_keeps_their_place_and_identity():
    rows = tracks_of(SITE, line_spectra([pausing], 11), start_m=START)
    standing = rows[(rows["time_s"] > 3.3) & (rows["time_s"] < 7.7)]
    assert ids(rows) == [1]
    assert not standing["moving"].any()
    assert np.ptp(standing["x_m"]) < 0.01
    assert misses(rows, pausing).max() < 0.2


def test_a_track_ends_after_its_hold():
    rows = tracks_of(SITE, line_spectra([pausing], 11), start_m=START, hold_s=1)
    assert ids(rows) == [1, 2]
    assert not ((rows["time_s"] > 4.5) & (rows["time_s"] < 7.5)).any()


def test_a_person_who_walks_out_is_not_held():
    def path(now):
        return np.array([3.0 - now, 2.0]) if now < 3 else None

    rows = tracks_of(SITE, line_spectra([path], 10), start_m=(3, 2))
    assert 3 < rows["time_s"][-1] < 5


def test_an_empty_room_and_one_faulty_radio_give_no_track():
    both = zip(line_spectra([], 5), line_spectra([WALK], 5), strict=True)
    spectra = [noisy if quiet.receiver == "a" else quiet for quiet, noisy in both]
    assert len(tracks_of(SITE, spectra, start_m=START)) == 0


def test_a_link_may_drop_out_and_return():
    spectra = [
        s for s in line_spectra([WALK], 10) if s.receiver != "b" or not 3e9 < s.stamp_ns < 6e9
    ]
    rows = tracks_of(SITE, spectra, start_m=START)
    assert len(rows) == 98
    assert misses(rows, WALK).max() < 0.25


def test_time_going_back_begins_afresh():
    spectra = list(line_spectra([WALK], 4))
    rows = tracks_of(SITE, spectra * 2, smooth=False, start_m=START)
    assert ids(rows) == [1, 2]
    assert np.array_equal(*(rows["x_m"][rows["track_id"] == one] for one in (1, 2)))


@pytest.mark.parametrize("ahead_s", [3, 3600])
@pytest.mark.parametrize("receiver", ["a", "c"])
def test_one_clock_far_ahead_costs_only_its_own_link(receiver, ahead_s):
    spectra = [
        replace(one, stamp_ns=one.stamp_ns + ahead_s * 10**9 * (one.receiver == receiver))
        for one in line_spectra([WALK], 8)
    ]
    rows = tracks_of(SITE, spectra, smooth=False, start_m=START)
    assert ids(rows) == [1]
    assert misses(rows, WALK).mean() < 0.4


def test_links_may_report_at_their_own_rates_and_with_their_own_delays():
    late = Device("c", SITE.receivers[2].position, delay_s=0.7)
    site = replace(SITE, receivers=(*SITE.receivers[:2], late))
    spectra = [
        replace(one, stamp_ns=one.stamp_ns + 700_000_000) if one.receiver == "c" else one
        for one in line_spectra([WALK], 12)
        if one.receiver != "b" or round(one.stamp_ns / 1e8) % 3 == 0
    ]
    spectra.sort(key=lambda one: one.stamp_ns)
    assert misses(tracks_of(site, spectra, patience_steps=10), WALK).mean() < 0.2


def error_on_two_links(smooth, seed, with_bearings):
    site = replace(SITE, receivers=SITE.receivers[:2])
    tracker, frames = Tracker(site, TrackerSettings(seed=seed), smooth), []
    for place, spectrum in enumerate(line_spectra([WALK], 10, site)):
        frames += tracker.push(spectrum)
        then = spectrum.stamp_ns / 1e9 - 1.5
        if with_bearings and place % 20 == 19 and then > 0.3:
            robot = (0.6 * then, 5.5)
            dx, dy = WALK(then) - robot
            bearings = (np.arctan2(dy, dx), np.arctan2(-dy, dx))
            tracker.push_bearing(BearingMeasurement(int(then * 1e9), robot, bearings, 0.03))
    return misses(table_of(frames + tracker.finish()), WALK)[-30:].mean()


@pytest.mark.parametrize(("smooth", "most_m"), [(True, 0.2), (False, 0.3)])
def test_late_bearings_place_a_target_that_two_links_cannot(smooth, most_m):
    helped, alone = (
        np.mean([error_on_two_links(smooth, seed, used) for seed in range(6)])
        for used in (True, False)
    )
    assert helped < min(most_m, alone)


@pytest.mark.parametrize(("middle_s", "used"), [(2, False), (5.5, True), (8, False)])
def test_an_aperture_counts_only_if_the_target_stood_through_it(middle_s, used):
    tracker = Tracker(SITE, TrackerSettings(start_m=START, particles=500))
    for spectrum in line_spectra([pausing], 10):
        tracker.push(spectrum)
    tracker.push_bearing(BearingMeasurement(int(middle_s * 1e9), (0, 0), (0.8,), 0.03, still_s=3))
    assert tracker.skipped == ({} if used else {"bearings taken while the target moved": 1})


@pytest.mark.parametrize("smooth", [True, False])
def test_two_people_keep_their_identities(smooth):
    rows = tracks_of(SITE, line_spectra([WALK, OTHER], 10), smooth, start_m=(*START, *OTHER(0)))
    assert ids(rows) == [1, 2]
    assert (np.diff(rows["time_s"]) >= 0).all()
    for track_id, path in ((1, WALK), (2, OTHER)):
        assert misses(rows[rows["track_id"] == track_id], path).mean() < 0.2


def test_two_people_are_found_and_keep_their_identities_from_block_to_block():
    rows = tracks_of(SITE, echo_spectra([WALK, OTHER], 45), particles=4000)
    assert ids(rows) == [1, 2]
    nearest = set()
    for own in (rows[rows["track_id"] == one] for one in (1, 2)):
        assert np.diff(own["time_s"]) == pytest.approx(0.1, abs=1e-6)
        assert np.ptp(own["time_s"]) > 40
        found = own[own["time_s"] > 5]
        nearest |= {path for path in (WALK, OTHER) if misses(found, path).max() < 0.6}
    assert nearest == {WALK, OTHER}


def test_two_people_are_counted_from_doppler_alone():
    rows = tracks_of(SITE, line_spectra([WALK, OTHER], 12), smooth=False)
    assert set(np.unique(rows["time_s"][rows["time_s"] > 8], return_counts=True)[1]) == {2}


def test_a_person_who_stands_while_another_walks_is_held():
    spectra = line_spectra([pausing, OTHER], 13)
    rows = tracks_of(SITE, spectra, start_m=(*START, *OTHER(0)))
    held = rows[rows["track_id"] == 1]
    assert ids(rows) == [1, 2]
    assert len(held) == len(rows) / 2
    assert not held["moving"][(held["time_s"] > 4) & (held["time_s"] < 7)].any()
    assert misses(held, pausing).mean() < 0.3


def test_a_second_person_enters_and_leaves():
    def visitor(now):
        return np.array([1.5 + 0.3 * (now - 5), 6 - 0.7 * (now - 5)]) if 5 < now < 13.6 else None

    rows = tracks_of(SITE, echo_spectra([WALK, visitor], 30), start_m=START)
    host, guest = (rows[rows["track_id"] == one] for one in (1, 2))
    assert ids(rows) == [1, 2]
    assert np.diff(host["time_s"]) == pytest.approx(0.1, abs=1e-6)
    assert host["time_s"][-1] > 29
    assert misses(host, WALK).mean() < 0.25
    assert guest["time_s"][[0, -1]] == pytest.approx([5, 13.6], abs=2)


def test_the_paper_follows_several_people_with_the_phd_filter():
    starts = (*START, *OTHER(0))
    rows = tracks_of(SITE, line_spectra([WALK, OTHER], 4), method="paper", start_m=starts)
    last = rows[rows["time_s"] == rows["time_s"][-1]]
    assert len(last) == 2
    assert max(misses(last, WALK).min(), misses(last, OTHER).min()) < 0.5
