import numpy as np
import pytest

from wifi_tracking.errors import InputError
from wifi_tracking.pipelines.experiments.runs import (
    radar_spectra_of,
    spectra_of,
    table_of,
    tracks_of,
)
from wifi_tracking.pipelines.scoring import error_summary
from wifi_tracking.records import CsiBlock
from wifi_tracking.sim.body import BODIES, Part
from wifi_tracking.sim.crowds import crowd_scene
from wifi_tracking.sim.csi_scene import CsiScene
from wifi_tracking.sim.route import Pace, Route, Waypoint
from wifi_tracking.sim.scenario import read_scenario, shipped_scenarios

SITE = read_scenario("walk").content["site"]


def first_link(seed=0, **content):
    scene = CsiScene({"site": SITE, "duration_s": 2, **content}, seed, "test")
    return CsiBlock.join([block for block in scene.blocks() if block.receiver == "rx1"])


def test_every_shipped_scenario_is_described_and_builds():
    for name in shipped_scenarios():
        assert read_scenario(name).description
        assert read_scenario(name).scene().duration_s > 0


def test_a_route_waits_then_cruises_to_its_end():
    route = Route((Waypoint((0, 0), 2), Waypoint((4, 0), 1)), Pace(0.5), np.random.default_rng(0))
    times = np.array([1.9, 6, route.duration_s - 0.9])
    assert route.position(times)[[0, 2]] == pytest.approx(np.array([[0, 0], [4, 0]]), abs=1e-6)
    assert route.velocity(times)[:, 0] == pytest.approx([0, 0.5, 0], abs=1e-3)


def test_the_radio_loses_packets_steps_its_gain_and_scrambles_the_phase():
    block = first_link(radio={"loss": 0.2, "gain_steps_hz": 5})
    assert len(block) == pytest.approx(640, abs=40)
    assert np.ptp(20 * np.log10(np.abs(block.csi).mean(axis=(1, 2, 3)))) > 2
    assert abs(np.exp(1j * np.angle(block.csi[:, 0, 0, 0])).mean()) < 0.15
    assert block.simulated


def test_the_seed_decides_the_signal():
    assert np.array_equal(first_link(1).csi, first_link(1).csi)
    assert not np.array_equal(first_link(1).csi[:9], first_link(2).csi[:9])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ({"radio": {"rate": 5}}, "did you mean 'rate_hz'"),
        ({"targets": [{"body": "persn", "waypoints": [[1, 1]]}]}, "did you mean 'person'"),
        ({"targets": [{"waypoints": [[1, 1], [2]]}]}, "waypoints 2"),
        ({"duration_s": 0}, "lasts no time"),
    ],
)
def test_a_bad_scenario_is_named(content, words):
    with pytest.raises(InputError, match=words):
        first_link(**content)


@pytest.mark.parametrize("magnitude_only", [False, True])
def test_half_a_minute_of_an_empty_room_gives_no_track(magnitude_only):
    scene = read_scenario("empty_room").scene()
    spectra = spectra_of(scene.site, scene.blocks(), magnitude_only=magnitude_only)
    assert len(spectra) > 870
    assert len(tracks_of(scene.site, spectra)) == 0


@pytest.mark.parametrize(
    ("name", "most_m"), [("active_u", 0.2), ("passive_n", 0.23), ("passive_person", 0.3)]
)
def test_the_papers_scenarios_beat_its_errors(name, most_m):
    scene = read_scenario(name).scene()
    rows = tracks_of(scene.site, spectra_of(scene.site, scene.blocks(), magnitude_only=True))
    assert error_summary(rows, table_of(scene.truth()))["mean_m"] < most_m


@pytest.mark.parametrize(("people", "least"), [(2, 0.85), (3, 0.8)])
def test_people_whose_starts_are_unknown_are_counted(people, least):
    """In most runs: about one seed in six miscounts or misplaces someone."""
    scene = crowd_scene(people, 102)
    spectra, truth = spectra_of(scene.site, scene.blocks()), table_of(scene.truth())
    errors = [error_summary(tracks_of(scene.site, spectra, seed=seed), truth) for seed in range(5)]
    assert np.median([one["count_right"] for one in errors]) > least
    assert np.median([one["gospa_m"] for one in errors]) < 0.35 * people


def test_limbs_on_radar_and_a_wall_echo_in_csi_are_no_second_person():
    scene = read_scenario("fusion").scene(4)
    spectra = radar_spectra_of(scene.site, scene.iq_blocks())
    spectra += spectra_of(scene.site, scene.blocks())
    spectra.sort(key=lambda one: one.stamp_ns)
    rows = tracks_of(scene.site, spectra, start_m=(1.5, 1.5))
    assert set(rows["track_id"]) == {1}
    assert error_summary(rows, table_of(scene.truth()))["mean_m"] < 0.1


@pytest.mark.parametrize("swing_m", [0.1, 0.2])
@pytest.mark.parametrize("magnitude_only", [False, True])
def test_limbs_a_quarter_as_strong_as_the_torso_are_no_second_person(
    monkeypatch, magnitude_only, swing_m
):
    limbs = Part(0.12, swing_m=swing_m), Part(0.12, swing_m=-swing_m)
    monkeypatch.setitem(BODIES, "person", (Part(0.5), *limbs))
    scene = crowd_scene(1, 7)
    spectra = spectra_of(scene.site, scene.blocks(), magnitude_only=magnitude_only)
    assert set(tracks_of(scene.site, spectra)["track_id"]) == {1}
