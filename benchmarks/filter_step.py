"""A whole Doppler-only filter step, ours beside Stone Soup's: 8000 particles, three passive links.

Both start from the same simulated spectra, inside the timer: we table a likelihood from each, and
Stone Soup takes each one's peak as a path speed. Each side then predicts, weighs, resamples when
the weights call for it, and gives a mean and a covariance. Stone Soup's measurement model is our
own vectorised one. Our particles are float32, and Stone Soup's are float64.
"""

from dataclasses import replace
from datetime import datetime, timedelta
from itertools import groupby

from _measure import median_seconds

# isort: split
import numpy as np
from stonesoup.models.measurement.nonlinear import NonLinearGaussianMeasurement
from stonesoup.models.transition.linear import (
    CombinedLinearGaussianTransitionModel,
    ConstantVelocity,
)
from stonesoup.predictor.particle import ParticlePredictor
from stonesoup.resampler.particle import ESSResampler
from stonesoup.types.array import StateVectors
from stonesoup.types.detection import Detection
from stonesoup.types.hypothesis import SingleHypothesis
from stonesoup.types.state import ParticleState
from stonesoup.updater.particle import ParticleUpdater

from wifi_tracking.csi.doppler import DopplerExtractor
from wifi_tracking.sim.scenario import read_scenario
from wifi_tracking.tracking.compiled import kernels
from wifi_tracking.tracking.frames import Frame
from wifi_tracking.tracking.models.angle_delay import AngleDelayResponse
from wifi_tracking.tracking.models.doppler import PathSpeedModel
from wifi_tracking.tracking.presence import path_speeds
from wifi_tracking.tracking.presets import make_preset
from wifi_tracking.tracking.settings import TrackerSettings
from wifi_tracking.tracking.track import Track

PARTICLES = 8000
STEPS = 50  # timed together, all while the person walks
FIRST_S = 1.65

scene = read_scenario("walk").scene()
site, route = scene.site, scene.targets[0].route
model, response, extractor = PathSpeedModel(site), AngleDelayResponse(site), DopplerExtractor(site)
spectra = [replace(one, echo=None) for block in scene.blocks() for one in extractor.push(block)]
spectra = sorted((one for one in spectra if one.stamp_ns > FIRST_S * 1e9), key=lambda s: s.stamp_ns)
frames = [
    Frame(stamp_ns, {site.link_of(one.receiver): one for one in group})
    for stamp_ns, group in groupby(spectra, lambda one: one.stamp_ns)
][:STEPS]
assert [len(frame.spectra) for frame in frames] == [3] * STEPS
before_ns = frames[0].stamp_ns - extractor.step_ns
start = route.position(np.array([before_ns / 1e9]))[0]
truth = route.position(np.array([frame.stamp_ns / 1e9 for frame in frames]))
cloud = np.random.default_rng(0).normal([*start, 0, 0], [0.05, 0.05, 0.5, 0.5], (PARTICLES, 4)).T


class PathSpeeds(NonLinearGaussianMeasurement):
    @property
    def ndim_meas(self):
        return 3

    def function(self, state, noise=False, **kwargs):
        return StateVectors(model.predict(np.asarray(state.state_vector)[[0, 2, 1, 3]]))


def ours():
    """The positions, and the particles' type."""
    settings = TrackerSettings(particles=2 * PARTICLES)  # a settled track keeps half
    preset = make_preset(site, settings, response, np.random.default_rng(0))
    track = Track(preset.make_filter(cloud, None), None, before_ns, extractor.step_ns)
    positions = []
    for frame in frames:
        (measurement,) = preset.sensor.push(frame, model)
        track.predict(frame.stamp_ns)
        track.update(measurement.likelihood([]))
        positions.append(track.steps.pop().belief.mean[:2])  # neither side keeps old particles
    assert track.filter.particles.shape == (4, PARTICLES)
    return positions, track.filter.particles.dtype


def stone_soup():
    measurement = PathSpeeds(ndim_state=4, mapping=(0, 1, 2, 3), noise_covar=0.15**2 * np.eye(3))
    predictor = ParticlePredictor(
        CombinedLinearGaussianTransitionModel([ConstantVelocity(0.3)] * 2)
    )
    updater = ParticleUpdater(measurement, resampler=ESSResampler())
    epoch, positions = datetime(2020, 1, 1), []
    state = ParticleState(
        StateVectors(cloud[[0, 2, 1, 3]]),
        log_weight=np.full(PARTICLES, -np.log(PARTICLES)),
        timestamp=epoch + timedelta(seconds=before_ns / 1e9),
    )
    for frame in frames:
        now = epoch + timedelta(seconds=frame.stamp_ns / 1e9)
        peaks = [path_speeds(one)[one.power.argmax()] for _, one in sorted(frame.spectra.items())]
        detection = Detection(peaks, timestamp=now, measurement_model=measurement)
        state = updater.update(SingleHypothesis(predictor.predict(state, timestamp=now), detection))
        mean, _ = state.mean, state.covar
        positions.append([mean[0, 0], mean[2, 0]])
    return positions, state.state_vector.dtype


our_s, their_s = median_seconds(ours, stone_soup, rounds=15)
for name, run, seconds in (("ours", ours, our_s), ("Stone Soup", stone_soup, their_s)):
    positions, precision = run()
    error = np.hypot(*(np.array(positions, float) - truth).T).mean()
    print(
        f"{name:11}{1e3 * seconds / STEPS:6.3f} ms a step in {precision}, mean error {error:.2f} m"
    )
print(f"ours is {their_s / our_s:.1f} times as fast, {'with' if kernels() else 'without'} Numba")
