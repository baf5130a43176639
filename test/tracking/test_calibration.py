"""Angle and delay: learning them, using them, and noticing when they change."""

from dataclasses import replace

import numpy as np
import pytest

from helpers.signals import SITE, circle, echo_spectra, line_spectra, misses, path_rows
from wifi_tracking.formats.site_file import read_site, write_site
from wifi_tracking.pipelines.experiments.runs import table_of, tracks_of
from wifi_tracking.site import Device
from wifi_tracking.tracking.calibration import calibrate, link_quality
from wifi_tracking.tracking.models.angle_delay import AngleDelayResponse
from wifi_tracking.tracking.settings import TrackerSettings
from wifi_tracking.tracking.tracker import Tracker

LAP, WALK = circle((3, 3), 2.2), circle(turn=-1, phase=1.0)


def learnt(path, seconds):
    return calibrate(SITE, echo_spectra([path], seconds), path_rows(path, seconds)).response


@pytest.fixture(scope="module")
def site():
    return learnt(LAP, 28).calibrated_site()


def run(site, spectra, particles=2000, **settings):
    tracker = Tracker(site, TrackerSettings(particles=particles, **settings))
    spectra = (one for one in spectra if one.receiver in site.receiver_names)
    return tracker, table_of(frame for one in spectra for frame in tracker.push(one))


@pytest.mark.parametrize(("links", "most_m"), [(3, 0.25), (2, 0.35), (1, 0.75)])
def test_a_calibrated_site_finds_a_walker_on_another_route(site, links, most_m):
    _, rows = run(replace(site, receivers=site.receivers[:links]), echo_spectra([WALK], 8), 8000)
    assert set(rows["track_id"]) == {1}
    assert misses(rows[rows["time_s"] > 2], WALK).mean() < most_m


def test_plain_spectra_still_track_on_a_calibrated_site(site):
    _, rows = run(site, line_spectra([WALK], 5), start_m=tuple(WALK(0)))
    assert misses(rows, WALK).mean() < 0.2


def test_an_unseen_bearing_says_nothing():
    corner = learnt(circle((1, 1), 0.5), 10)
    qualities = link_quality(corner.calibrated_site(), corner)
    assert qualities["b"].covered_share < 0.4
    assert any(low <= -45 and high >= -5 for low, high in qualities["b"].unseen_bearings_deg)
    far = circle((4.3, 4.3), 1.0)
    _, rows = run(corner.calibrated_site(), echo_spectra([far], 7), start_m=tuple(far(0)))
    assert misses(rows, far).mean() < 0.25


def test_the_tracker_learns_as_people_walk():
    tracker, _ = run(SITE, echo_spectra([LAP], 30), start_m=tuple(LAP(0)))
    rows = tracks_of(tracker.calibrated_site(), echo_spectra([WALK], 5), smooth=False)
    assert not tracker.skipped
    assert misses(rows[rows["time_s"] > 2], WALK).mean() < 0.3
    assert run(SITE, echo_spectra([LAP], 10), learn=False)[0].calibrated_site() == SITE


@pytest.mark.parametrize("facing", [(0.3, 2.9, 2.0), (2.4, 2.9, 0.2)])
def test_a_turned_radio_is_noticed_and_learnt_again(site, facing):
    tracker, rows = run(site, echo_spectra([LAP], 60, facing=facing))
    turned = {
        name for name, old, new in zip("abc", (0.3, 1.1, 2.0), facing, strict=True) if old != new
    }
    assert {what.split()[2] for what in tracker.skipped} == turned
    assert misses(rows[rows["time_s"] > 48], LAP).mean() < 0.25


def test_a_calibration_for_another_position_is_dropped_at_once(site):
    moved = replace(site, receivers=(replace(site.receivers[0], position=(5, 0)),))
    tracker, _ = run(moved, echo_spectra([WALK], 0.5, moved))
    assert list(tracker.skipped) == ["calibrations of a that no longer fit (was it moved?)"]
    assert not AngleDelayResponse(moved).seen.any()


def test_antennas_in_another_order_or_missing_keep_their_response(site):
    echo, response = next(echo_spectra([WALK], 1)).echo, AngleDelayResponse(site)
    two = replace(echo, pairs=((0, 2),), angle=echo.angle[2:].conj())
    expected = response.channels(0, echo) * np.array([0, 0, 1, 1])[:, None]
    assert np.array_equal(response.channels(0, two), expected)


def test_a_calibration_survives_the_site_file(site, tmp_path):
    riding = Device("r", (0.1, 0.0), 0.3, on_robot=True)
    whole = replace(site, receivers=(*site.receivers, riding))
    write_site(tmp_path / "site.yaml", whole)
    assert read_site(tmp_path / "site.yaml") == whole
    again = AngleDelayResponse(site).calibrated_site()
    assert AngleDelayResponse(again).mean == pytest.approx(AngleDelayResponse(site).mean, abs=0.01)


@pytest.mark.parametrize("smooth", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_with_one_link_the_track_stays_inside_glides_and_admits_its_doubt(smooth, seed):
    lone = replace(SITE, receivers=SITE.receivers[:1])
    rows = tracks_of(lone, line_spectra([LAP], 15, lone), smooth, seed=seed, particles=1000)
    assert SITE.area.contains(rows["x_m"], rows["y_m"]).all()
    assert np.hypot(np.diff(rows["x_m"]), np.diff(rows["y_m"])).max() < 0.36
    sigma = np.sqrt(rows["cov_xx_m2"] + rows["cov_yy_m2"])
    assert np.mean(misses(rows, LAP) < 3 * sigma) > 0.8
