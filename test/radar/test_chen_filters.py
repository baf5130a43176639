from dataclasses import replace

import numpy as np
import pytest

from helpers.iq import CARRIER_HZ, SITE
from wifi_tracking.errors import InputError
from wifi_tracking.geometry import SPEED_OF_LIGHT
from wifi_tracking.records import DopplerSpectrum, to_ns
from wifi_tracking.tracking.choose import make_tracker
from wifi_tracking.tracking.filters.adaptive import AdaptiveParticleFilter
from wifi_tracking.tracking.filters.kalman import ExtendedKalmanFilter
from wifi_tracking.tracking.filters.particle import ParticleFilter
from wifi_tracking.tracking.gaussian import Gaussian
from wifi_tracking.tracking.likelihoods.strongest import Dopplers
from wifi_tracking.tracking.models.doppler import PathSpeedModel
from wifi_tracking.tracking.models.motion import ConstantVelocityMotion
from wifi_tracking.tracking.settings import TrackerSettings

MODEL = PathSpeedModel(SITE)
AXIS = np.linspace(-100, 100, 241, dtype=np.float32)


def seen(speeds):
    return Dopplers(MODEL, np.arange(2), np.array(speeds), np.full(2, 0.1))


def state_at(time_s):
    """The paper's route at 1 m/s."""
    return np.array([3.4 - time_s, 2.3, -1, 0] if time_s < 3 else [0.4, 5.3 - time_s, 0, -1])


def spectra(size=1000.0):
    for time_s in np.arange(0.15, 5, 0.1):
        speeds = MODEL.predict(state_at(time_s)[:, None])[:, 0]
        for name, hz in zip(SITE.receiver_names, speeds * CARRIER_HZ / SPEED_OF_LIGHT, strict=True):
            power = (1 + size * np.exp(-0.5 * (AXIS - hz) ** 2)).astype(np.float32)
            yield DopplerSpectrum(to_ns(time_s), name, CARRIER_HZ, 0.3, AXIS, power, True)


def tracker(method, start_m=(3.4, 2.3)):
    return make_tracker(SITE, TrackerSettings(method=method, start_m=start_m, particles=2000))


def test_the_jacobian_matches_finite_differences():
    states = np.random.default_rng(0).uniform(-2, 4, (4, 50))
    steps = 1e-6 * np.eye(4)[..., None]
    slopes = [(MODEL.predict(states + h) - MODEL.predict(states - h)) / 2e-6 for h in steps]
    np.testing.assert_allclose(MODEL.jacobian(states), np.stack(slopes, axis=-1), atol=1e-7)


def test_the_motion_model_is_equations_3_and_4():
    motion = ConstantVelocityMotion(2.0)
    expected = 4 * np.kron([[0.5**4 / 4, 0.5**3 / 2], [0.5**3 / 2, 0.5**2]], np.eye(2))
    np.testing.assert_allclose(motion.noise(0.5), expected)
    moved = motion.step(np.tile([[1], [2], [3], [4.0]], 40_000), 0.5, np.random.default_rng(0))
    np.testing.assert_allclose(moved.mean(axis=1), [2.5, 4, 3, 4], atol=0.02)
    np.testing.assert_allclose(np.cov(moved), expected, atol=0.02)


def test_both_filters_agree_where_the_model_is_nearly_linear():
    rng, motion = np.random.default_rng(0), ConstantVelocityMotion(1.0)
    start = Gaussian(np.array([2, 2, -1, 0.0]), np.diag([0.01, 0.01, 0.04, 0.04]))
    ekf = ExtendedKalmanFilter(start, motion)
    sir = ParticleFilter(rng.multivariate_normal(*start, 50_000).T, motion, SITE.area, rng)
    for one in (ekf, sir):
        one.predict(0.1)
        one.update(seen([0.1, -1.5]))
    np.testing.assert_allclose(ekf.estimate().mean, sir.estimate().mean, atol=0.01)
    np.testing.assert_allclose(ekf.estimate().covariance, sir.estimate().covariance, atol=0.001)


def test_the_adaptive_count_shrinks_until_the_doppler_jumps():
    motion, counts = ConstantVelocityMotion(1.0), [500]
    cloud = AdaptiveParticleFilter(np.ones((4, 500)), motion, SITE.area, np.random.default_rng(0))
    for speed in [1.0] * 10 + [0.2]:
        cloud.predict(0.1)
        cloud.update(seen([speed, 0.5]))
        counts.append(len(cloud.weights))
    assert counts[:4] == [500, 500, 350, 245]
    assert counts[-2:] == [50, 500]


@pytest.mark.parametrize("method", ["ekf", "sir"])
def test_a_known_first_velocity_lets_the_papers_own_sigma_v_follow_the_first_leg(method):
    known = {"start_m": (3.4, 2.3), "start_velocity_mps": (-1, 0), "acceleration_sigma_mps2": 0.1}
    own = make_tracker(SITE, TrackerSettings(method, particles=20, doppler_sigma_hz=50, **known))
    states = {f.stamp_ns // 10**8: f.states for s in spectra() for f in own.push(s)}
    np.testing.assert_allclose(states[20][0].mean, state_at(2.05), atol=0.15)


@pytest.mark.parametrize("method", ["ekf", "sir", "adaptive"])
def test_each_filter_turns_the_corner_and_repeats_itself_when_a_bag_loops(method):
    own = tracker(method)
    first, again = ([f for s in spectra() for f in own.push(s) if f.states] for _ in range(2))
    errors = [f.states[0].mean[:2] - state_at(f.stamp_ns / 1e9)[:2] for f in first]
    assert len(errors) > 40
    assert np.square(errors).sum(axis=1).mean() < 0.03
    np.testing.assert_array_equal(first[-1].states[0].mean, again[-1].states[0].mean)
    assert own.particles(7).shape == (7, 2)


def test_no_motion_gives_empty_frames():
    own = tracker("sir", ())
    frames = [frame for spectrum in spectra(0.0) for frame in own.push(spectrum)]
    assert len(frames) == 49
    assert not any(frame.states for frame in frames)


def test_what_the_filters_cannot_do_is_refused():
    with pytest.raises(InputError, match="outside"):
        tracker("ekf", (30, 2))
    with pytest.raises(InputError, match="sign"):
        tracker("sir").push(replace(next(spectra()), signed=False))
