"""The filters' parts, on small cases with an obvious answer."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from helpers.signals import SITE, line_spectra
from wifi_tracking.site import Device, Target
from wifi_tracking.tracking.filters.modes import strongest_mode
from wifi_tracking.tracking.filters.particle import systematic_resample
from wifi_tracking.tracking.frames import FrameAssembler
from wifi_tracking.tracking.gaussian import Gaussian
from wifi_tracking.tracking.models.doppler import PathSpeedModel
from wifi_tracking.tracking.models.motion import ConstantSpeedMotion, constant_velocity
from wifi_tracking.tracking.settings import TrackerSettings
from wifi_tracking.tracking.smoothers.rts import most_likely_path, smooth

BLANK = next(line_spectra([], 1))


@pytest.mark.parametrize(("kind", "expected"), [("passive", 2.0), ("active", 1.0)])
def test_walking_at_the_radios_shortens_the_path(kind, expected):
    site = replace(SITE, receivers=(Device("a", (0, 0)),), target=Target(kind, extent_m=0))
    state = np.array([[3.0], [4.0], [-0.6], [-0.8]])
    assert PathSpeedModel(site).predict(state)[0, 0] == pytest.approx(expected, abs=1e-3)


def test_a_radio_on_the_ceiling_sees_less_of_the_speed():
    site = replace(SITE, receivers=(Device("a", (0, 0), 5.0),), target=Target("active"))
    state = np.array([[3.0], [0.0], [-1.0], [0.0]])
    assert PathSpeedModel(site).predict(state)[0, 0] == pytest.approx(3 / 5, abs=1e-3)


def test_the_jacobian_matches_finite_differences():
    model, states = PathSpeedModel(SITE), np.random.default_rng(0).uniform(1, 5, (4, 20))
    for axis, nudge in enumerate(1e-6 * np.eye(4)[:, :, None]):
        slope = (model.predict(states + nudge) - model.predict(states - nudge)) / 2e-6
        assert model.jacobian(states)[..., axis] == pytest.approx(slope, abs=1e-6)


@pytest.mark.parametrize("seed", range(20))
def test_resampling_gives_each_particle_its_share(seed):
    rng = np.random.default_rng(seed)
    weights, count = rng.random(50) ** 6 * (rng.random(50) < 0.7), int(rng.integers(1, 300))
    drawn = np.bincount(systematic_resample(weights, count, rng.random()), minlength=50)
    assert drawn.sum() == count
    assert np.abs(drawn - count * weights / weights.sum()).max() < 1


def test_the_papers_motion_keeps_its_speed_and_mostly_its_heading():
    particles = np.tile(np.array([[0], [0], [0.5], [0]], np.float32), 5000)
    moved = ConstantSpeedMotion(0.5).step(particles, 0.2, np.random.default_rng(0))
    assert np.hypot(*moved[2:]) == pytest.approx(0.5, abs=1e-5)
    assert moved[0].mean() == pytest.approx(0.1, abs=1e-3)
    assert np.mean(np.abs(np.arctan2(moved[3], moved[2])) < 0.07) == pytest.approx(0.9, abs=0.02)


def test_of_two_distant_modes_the_heavier_is_the_strongest():
    particles = np.random.default_rng(0).normal(0, 0.1, (4, 1000))
    particles[0, :450] += 4
    assert strongest_mode(particles, np.ones(1000)).tolist() == [False] * 450 + [True] * 550


def test_the_banded_solve_gives_the_smoothers_means():
    rng = np.random.default_rng(0)
    roots = rng.normal(size=(2, 12, 4, 4))
    noise, information = roots @ roots.swapaxes(2, 3)
    transition = constant_velocity(rng.random(12))
    problem = Gaussian(np.ones(4), np.eye(4)), transition, noise, information, rng.random((12, 4))
    assert most_likely_path(*problem) == pytest.approx(smooth(*problem)[0].mean, abs=1e-6)


def test_a_dead_link_is_waited_for_only_briefly():
    site = replace(SITE, receivers=SITE.receivers[:2])
    assembler, released = FrameAssembler(site, TrackerSettings(), Counter()), []
    for step in range(20):
        frames = [
            frame
            for name in ("ab" if step < 3 else "a")
            for frame in assembler.push(replace(BLANK, receiver=name, stamp_ns=step * 10**8))
        ]
        released.append([frame.stamp_ns // 10**8 for frame in frames])
    assert released[:9] == [[0], [1], [2], [], [], [], [], [], [3, 4, 5, 6, 7, 8]]
    assert released[-1] == [19]
