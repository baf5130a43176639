"""The method of Karanam et al.: its measurement, its turns, and its published errors."""

from dataclasses import replace

import numpy as np
import pytest

from helpers.signals import SITE, WAVELENGTH_M, line_spectra
from wifi_tracking.formats.tables.track_table import ROW
from wifi_tracking.pipelines.experiments.runs import spectra_of, tracks_of
from wifi_tracking.pipelines.experiments.tracking import errors_of, exact_spectra
from wifi_tracking.sim.route import Pace, Route, Waypoint
from wifi_tracking.sim.scenario import read_scenario
from wifi_tracking.sim.targets import MovingTarget
from wifi_tracking.tracking.frames import Frame
from wifi_tracking.tracking.likelihoods.peak import PsiSensor
from wifi_tracking.tracking.likelihoods.table import GRID
from wifi_tracking.tracking.models.doppler import PathSpeedModel

BLANK = next(line_spectra([], 1))


def tables_of(*links):
    """Log likelihoods shaped (steps, links, grid), from each link's peaks. None is silence."""
    likelihood, evidence = PsiSensor(len(links), SITE.target, 6, 0.1), []
    speeds = BLANK.doppler_hz * WAVELENGTH_M
    for step, peaks in enumerate(zip(*links, strict=True)):
        spectra = {
            link: replace(BLANK, power=1 + 100 * (abs(speeds - psi) < 0.02), window_s=1.0)
            for link, psi in enumerate(peaks)
            if psi is not None
        }
        evidence += likelihood.push(Frame(step, spectra), PathSpeedModel(SITE))
    return np.array([one.likelihood([]).doppler for one in evidence + likelihood.finish()])


def averaged(*links):
    return abs(GRID[tables_of(*links).argmax(axis=2)]).T


def jump(before, after, at):
    return [before] * at + [after] * (24 - at)


def test_small_changes_are_averaged_over_a_window():
    assert averaged([0.4, 0.6] * 12, [1] * 24)[0] == pytest.approx([0.5] * 24)


def test_jumps_a_few_steps_apart_are_one_turn_at_their_mean_time():
    found = averaged(jump(0.5, 1.5, 10), jump(1, 0.2, 14), [0.7] * 24)
    assert found == pytest.approx(np.array([jump(0.5, 1.5, 12), jump(1, 0.2, 12), [0.7] * 24]))


def test_jumps_far_apart_stay_where_they_are():
    links = jump(0.5, 1.5, 8), jump(1, 0.2, 16)
    assert averaged(*links) == pytest.approx(np.array(links))


def test_a_silent_link_says_nothing_and_hides_no_turn():
    links = [0.5] * 10 + [None] * 2 + [1.5] * 12, [1] * 24
    assert not tables_of(*links)[10:12, 0].any()
    assert averaged(*links)[0, [9, 12]] == pytest.approx([0.5, 1.5])


def test_a_false_peak_costs_no_more_than_three_deviations():
    assert tables_of([0.3] * 5).min() == pytest.approx(-4.5)


@pytest.mark.parametrize(
    ("body", "edge_m"), [("transmitter", 1.0), ("person", 0.8), ("robot", 0.75)]
)
def test_the_error_to_the_edge_leaves_out_the_body(body, edge_m):
    north = Route((Waypoint((0, 0)), Waypoint((0, 4))), Pace(), np.random.default_rng(0))
    ahead = np.zeros(1, ROW)
    ahead["time_s"], ahead["y_m"] = 2, north.position(np.array([2.0]))[0, 1] + 1
    assert errors_of(ahead, MovingTarget(body, north)) == pytest.approx((1.0, edge_m))


# In a room, an active target fades deeply, and a person's turns reach the links at different steps.
@pytest.mark.parametrize(("name", "published_m"), [("active_u", 0.306), ("passive_person", 0.3026)])
def test_the_papers_method_is_within_twice_its_published_error(name, published_m):
    scene = read_scenario(name).scene()
    site, (target,) = scene.site, scene.targets
    spectra = spectra_of(site, scene.blocks(), method="paper")
    assert errors_of(tracks_of(site, spectra, method="paper"), target).middle < 2 * published_m
    exact = exact_spectra(site, target.route, spectra)
    assert errors_of(tracks_of(site, exact, method="paper"), target).middle < published_m
