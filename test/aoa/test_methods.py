"""Each method, on scenes with an obvious answer."""

from dataclasses import replace

import numpy as np
import pytest

from helpers.robot import ARC, LEFT, ROOM, degrees, find, heard, scene
from wifi_tracking.aoa.crossing import cross_bearings
from wifi_tracking.aoa.estimate import solve
from wifi_tracking.aoa.finder import BearingFinder
from wifi_tracking.aoa.records import Bearing
from wifi_tracking.aoa.routes import make_route
from wifi_tracking.aoa.settings import AoaSettings
from wifi_tracking.pipelines.experiments.aoa import errors_deg, scene_estimates
from wifi_tracking.sim.aoa.layouts import random_layout
from wifi_tracking.sim.aoa.scene import AoaScene
from wifi_tracking.sim.scenario import read_scenario, shipped_scenarios

TWO = ({}, {"heading_deg": -25})
TABLES = [name for name in shipped_scenarios() if name.startswith("aoa_") and name[-1].isdigit()]


def assert_found(scenes):
    errors = []
    for one in scenes:
        (estimate,) = scene_estimates(one, LEFT)
        assert len(estimate.bearings) == len(one.sources) - 1
        assert not any(bearing.alternatives_rad for bearing in estimate.bearings)
        errors += errors_deg(one, estimate).tolist()
    assert np.mean(errors) < 1


def test_every_row_of_the_papers_tables():
    assert len(TABLES) == 14
    assert_found(read_scenario(name).scene(seed) for seed, name in enumerate(TABLES))


@pytest.mark.parametrize("weak", [False, True])
def test_random_layouts(weak):
    rng = np.random.default_rng(7)
    assert_found(AoaScene(random_layout(1 + n % 4, weak, rng), n, "test") for n in range(8))


@pytest.mark.parametrize("method", ["default", "paper"])
@pytest.mark.parametrize(
    ("power_db", "routes", "model"), [(0, TWO, "general"), (-14, ({},), "dominant")]
)
def test_the_reference_may_be_at_any_smallest_angle(method, power_db, routes, model):
    one = scene([66, 120, 140], power_db, routes, reference=20)
    _, estimate = find(one, method=method, reference_bearing_deg=(20,))
    assert degrees(estimate) == pytest.approx([66, 120, 140], abs=1)
    assert (estimate.model, estimate.routes) == (model, len(routes))
    assert [b.strength_db for b in estimate.bearings] == pytest.approx(
        [power_db] * 3, abs=7 if method == "paper" else 1.5
    )


@pytest.mark.parametrize("method", ["default", "paper"])
def test_sources_on_the_right_of_a_route_that_leaves_the_reference(method):
    one = scene([70, 110], routes=[{"heading_deg": 180}])
    assert degrees(find(one, method=method, side="right")[1]) == pytest.approx([70, 110], abs=1)


def test_a_source_that_beats_like_two_others_is_still_counted():
    assert degrees(find(scene([60, 90, 120]))[1]) == pytest.approx([60, 90, 120], abs=0.3)


def test_the_reference_alone_gives_no_source():
    assert find(scene())[1].bearings == ()


def test_near_sources_are_seen_from_the_middle_of_the_route():
    one = scene([60, 110], range_m=4)
    _, estimate = find(one, reference_bearing_deg=(), reference_position_m=(4, 0))
    assert degrees(estimate) == pytest.approx(np.degrees(one.true_bearings([0.5, 0])), abs=0.3)


@pytest.mark.parametrize("method", ["default", "paper"])
def test_one_line_leaves_a_mirror_which_the_suggested_route_settles(method):
    _, estimate = find(scene([70]), side="unknown", method=method)
    assert np.degrees(estimate.bearings[0].alternatives_rad) == pytest.approx([-70], abs=1)
    routes = [{}, {"heading_deg": np.degrees(estimate.next_heading_rad)}]
    _, estimate = find(scene([70], routes=routes), side="unknown", method=method)
    assert degrees(estimate) == pytest.approx([70], abs=1)
    assert (estimate.bearings[0].alternatives_rad, estimate.next_heading_rad) == ((), None)


@pytest.mark.parametrize("method", ["default", "paper"])
def test_strong_sources_on_one_route_have_a_twin_set(method):
    _, estimate = find(scene([66.42, 120], 0), method=method, model="general")
    ways = [sorted(np.degrees([b.bearing_rad, *b.alternatives_rad])) for b in estimate.bearings]
    assert sorted(ways) == [pytest.approx([66.42, 84.26], abs=1), pytest.approx([120], abs=1)]


def test_a_near_source_is_not_counted_once_for_each_route():
    one = scene([60, 110], 0, TWO, range_m=7)
    _, estimate = find(one, reference_bearing_deg=(), reference_position_m=(7, 0))
    truth = np.degrees(one.true_bearings(estimate.position_m))
    assert degrees(estimate) == pytest.approx(truth, abs=0.3)


def test_a_curve_tells_the_sides_apart():
    _, estimate = find(scene([70, 250], routes=ARC), side="unknown")
    assert degrees(estimate) == pytest.approx([70, 250], abs=0.5)
    assert estimate.next_heading_rad is None


@pytest.mark.parametrize("method", ["default", "paper"])
def test_coherent_phase_is_beamformed(method):
    one = scene([66, 120], -3, coherent=True)
    _, estimate = find(one, coherent=True, method=method)
    assert (estimate.model, degrees(estimate)) == ("coherent", pytest.approx([66, 120], abs=1))


def test_without_a_reference_the_direct_path_is_found_and_not_its_opposite():
    for seed in range(3):
        one = scene(seed=seed, **ROOM)
        _, estimate = find(one, AoaSettings())
        assert errors_deg(one, estimate)[0] < 4
        assert len(estimate.bearings) == 1


def test_a_direct_path_with_a_quarter_of_the_power_is_still_found():
    rooms = [scene(seed=n, **ROOM | {"echoes": {"count": 100, "power_db": 5}}) for n in range(5)]
    assert np.median([errors_deg(one, find(one, AoaSettings())[1])[0] for one in rooms]) < 5


def test_one_subcarrier_cannot_tell_the_opposite_bearing_and_says_so():
    (bearing,) = find(scene(radio={"subcarriers": 1}, **ROOM), AoaSettings())[1].bearings
    assert np.cos(bearing.bearing_rad - bearing.alternatives_rad[0]) < -0.98


@pytest.mark.parametrize("numbers", ["counting", "wrapping", "none"])
def test_forward_times_reverse_finds_its_own_log(numbers):
    one = scene(coherent=True, **ROOM)
    csi, rng = heard(one), np.random.default_rng(0)
    frames = np.arange(len(csi))
    csi = replace(
        csi,
        sequence={"counting": frames, "wrapping": frames % 256, "none": 0 * frames - 1}[numbers],
    )
    ours, others = np.exp(2j * np.pi * rng.random((2, len(csi), 1, 1, 1)))
    finder, clock_ns = BearingFinder(), 0 if numbers == "none" else 38 * 10**9
    for name, turn in (("other", others), ("ours", ours)):
        log = replace(csi, receiver=name, csi=csi.csi / turn, stamp_ns=csi.stamp_ns + clock_ns)
        finder.push_reverse(log[3:])
    finder.push_poses(one.drive.odometry())
    finder.push_csi(replace(csi, csi=csi.csi * ours))
    (estimate,) = finder.finish()
    assert estimate.model == "reverse"
    assert errors_deg(one, estimate)[0] < 2


def look(x, y, alternatives=(), source=(3, 4)):
    way = np.arctan2(source[1] - y, source[0] - x)
    return Bearing(0, 7, 1, np.array([x, y]), way, 0.01, tuple(sign * way for sign in alternatives))


def test_bearings_cross_with_the_covariance_of_their_widths():
    (source,) = cross_bearings([[look(3, 0)], [look(0, 4)]])
    assert source.position_m == pytest.approx([3, 4])
    assert source.covariance == pytest.approx(np.diag([0.04**2, 0.03**2]), abs=1e-7)


def test_a_wrong_bearing_is_left_out_and_a_mirror_waits_for_a_third_place():
    wrong = [look(1, 1, source=(9, 2))]
    (source,) = cross_bearings([[look(0, 0)], wrong, [look(3, 0)], [look(6, 0)]])
    assert (source.bearings, source.position_m) == (3, pytest.approx([3, 4]))
    mirrored = [[look(0, 0, [-1])], [look(5, 0, [-1])]]
    assert cross_bearings(mirrored) == []
    assert cross_bearings([*mirrored, [look(6, 2)]])[0].position_m == pytest.approx([3, 4])


def test_several_sources_need_three_places():
    looks = [[look(x, y), look(x, y, source=(-1, 5))] for x, y in ((0, 0), (4, 0), (2, -2))]
    assert cross_bearings(looks[:2]) == []
    found = sorted(one.position_m.tolist() for one in cross_bearings(looks))
    assert found == [pytest.approx([-1, 5]), pytest.approx([3, 4])]


def test_wrong_bearings_that_cross_by_chance_locate_nothing():
    rng = np.random.default_rng(0)
    for _ in range(10):
        looks = [[look(x, 0, source=rng.uniform([x - 3, 2], [x + 3, 6]))] for x in range(12)]
        assert cross_bearings([[replace(one, std_rad=0.05)] for (one,) in looks]) == []


def test_a_long_drive_past_one_transmitter_locates_it_once():
    weave = [{"heading_deg": -60 * s, "length_m": 1.4, "bend_deg": 120 * s} for s in (1, -1) * 7]
    content = {
        "radio": {"rate_hz": 100, "subcarriers": 8},
        "robot": {"speed_mps": 0.5},
        "routes": weave,
        "sources": [{"bearing_deg": 30, "range_m": 8}],
        "echoes": {"count": 30, "power_db": 0},
    }
    one, finder = AoaScene(content, 0, "test"), BearingFinder()
    finder.push_poses(one.drive.odometry())
    for block in one.blocks():
        finder.push_csi(block)
    finder.finish()
    (source,) = finder.sources
    assert source.position_m == pytest.approx([6.93, 4], abs=0.7)


def test_the_uncertainty_grows_as_the_direct_path_fades():
    spreads = [
        find(scene(**ROOM | {"echoes": {"count": 30, "power_db": db}}), AoaSettings())[1]
        .bearings[0]
        .std_rad
        for db in (-8, 10)
    ]
    assert spreads[1] > 2 * spreads[0]


def test_a_rooms_echoes_are_not_counted_as_sources():
    content = read_scenario("aoa_dominant_1").content | {"echoes": {"count": 30, "power_db": -10}}
    for seed in range(3):
        one = AoaScene(content, seed, "test")
        assert len(scene_estimates(one, LEFT)[-1].bearings) == len(one.sources) - 1


def test_objects_hardly_stronger_than_the_echoes_are_mostly_counted_right():
    content = read_scenario("aoa_passive_2").content | {"echoes": {"count": 30, "power_db": -10}}
    content["radio"] = {"rate_hz": 60, "subcarriers": 12}
    found = [scene_estimates(AoaScene(content, seed, "test"), LEFT)[-1] for seed in range(10)]
    assert sum(len(one.bearings) == 2 for one in found) >= 6


@pytest.mark.parametrize(("routes", "antennas"), [([{}], 3), (ARC, 1)])
def test_every_antenna_is_used_unless_the_route_bends(routes, antennas):
    one = scene([70], routes=routes, radio={"antennas": 3})
    csi = heard(one)
    at = one.drive.antenna_at(csi.stamp_ns / 1e9)
    power = np.abs(csi.csi[:, :2, :, 0]) ** 2
    route = make_route(0.058, np.array([-1e6, 1e6]), csi.stamp_ns, at, power)
    assert route.power.shape[1] == 2 * antennas
    side = "left" if antennas > 1 else "unknown"
    assert degrees(find(one, side=side)[1]) == pytest.approx([70], abs=0.5)


def test_a_routes_height_is_used():
    turn = np.linspace(0, np.pi, 600)
    at, height = 0.3 * np.exp(1j * turn), 0.1 * np.sin(3 * turn)
    bearing, elevation = np.radians([50, 20])
    advance = (at * np.exp(-1j * bearing)).real * np.cos(elevation) + height * np.sin(elevation)
    field, stamps = np.exp(4j * np.pi * advance / 0.058), np.arange(600) * 10**7
    route = make_route(0.058, np.zeros(1), stamps, at, np.ones((600, 1, 1)), field, height)
    (source,) = solve([route], AoaSettings()).sources
    assert source.bearing_rad == pytest.approx(bearing, abs=0.02)
    assert source.strength_db > -1
