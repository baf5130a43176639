"""Calibrated on recorded circles; tracked live, with no start or count, on diamonds."""

import numpy as np
import pytest

from wifi_tracking.formats.site_file import read_site
from wifi_tracking.pipelines.experiments import composed, live, walks
from wifi_tracking.pipelines.experiments.runs import tracks_of
from wifi_tracking.tracking.calibration import calibrate


@pytest.fixture(scope="module")
def room(data):
    site = read_site(data / "walks/site.yaml")
    recorded = list(composed.read_walks(data / "walks", site).values())
    laps = composed.chained(recorded[:9])
    return calibrate(site, laps.spectra(), laps.people[0]).response.calibrated_site(), recorded[9:]


def medians(site, cases):
    scores = [case.score(case.tracks(site)) for case in cases]
    return {metric: np.median([one[metric] for one in scores]) for metric in scores[0]}


def test_a_walker_is_found_in_mid_walk(room):
    site, diamonds = room
    both_ways = diamonds[:3] + [one.backwards() for one in diamonds[3:5]]
    found = medians(site, [live.Case.of(one.since(4)) for one in both_ways])
    assert found[live.ERROR] < 0.25
    assert found[live.COUNT] > 0.95
    assert found[live.JUMPS] == 0


def test_two_walkers_are_counted_and_placed(room):
    site, diamonds = room
    found = medians(site, [live.Case.of(one) for one in composed.pairs_of(diamonds, 13)])
    assert found[live.ERROR] < 0.55
    assert found[live.COUNT] > 0.75


def test_the_timed_truth_can_be_derived_from_the_route(room):
    site, (walk, *_) = room
    track = tracks_of(site, walk.spectra(), start_m=walks.START)
    derived = walks.timed_route(track, walks.intended_route("diamond counterclockwise"))
    given = [np.interp(derived[:, 0], walk.people[0][:, 0], walk.people[0][:, k]) for k in (1, 2)]
    assert np.hypot(*(derived[:, 1:].T - given)).mean() < 0.2
