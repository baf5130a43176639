"""One particle filter step, ours beside Stone Soup's: 8000 particles and three passive links.

Each predicts, weighs, resamples when the weights call for it, and gives a mean and a covariance.
Both get their measurements ready made: ours a likelihood table per link, Stone Soup the true path
speeds. Stone Soup's measurement model is our own vectorised one.
"""

from datetime import datetime, timedelta
from itertools import count, groupby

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
from wifi_tracking.tracking.frames import Frame
from wifi_tracking.tracking.methods import choose_method
from wifi_tracking.tracking.models.doppler import PathSpeedModel
from wifi_tracking.tracking.settings import TrackerSettings
from wifi_tracking.tracking.track import Track

PARTICLES = 8000
STEPS = 50  # timed together, all while the person walks
FIRST_S, START = 1.65, (1.5, 1.5)

scene = read_scenario("walk").scene()
model = PathSpeedModel(scene.site)
extractor = DopplerExtractor(scene.site)
spectra = [one for block in scene.blocks() for one in extractor.push(block)]
spectra = [one for one in spectra if one.stamp_ns > FIRST_S * 1e9][: 3 * STEPS]
method = choose_method(scene.site, TrackerSettings())
frames = [
    Frame(stamp_ns, {scene.site.link_of(one.receiver): one for one in group})
    for stamp_ns, group in groupby(spectra, lambda one: one.stamp_ns)
]
evidence = [one for frame in frames for one in method.likelihood.push(frame)]
assert len(evidence) == STEPS
assert all(one.moving for one in evidence)
route, times = scene.targets[0].route, FIRST_S + 0.1 * np.arange(STEPS)
path_speeds = model.predict(np.hstack([route.position(times), route.velocity(times)]).T).T


class PathSpeeds(NonLinearGaussianMeasurement):
    @property
    def ndim_meas(self):
        return 3

    def function(self, state, noise=False, **kwargs):
        return StateVectors(model.predict(np.asarray(state.state_vector)[[0, 2, 1, 3]]))


def ours():
    rng = np.random.default_rng(0)
    positions = rng.normal(np.array(START)[:, None], 0.05, (2, PARTICLES))
    track = Track(positions, evidence[0].stamp_ns - method.step_ns, method, scene.site.area, rng)
    for one in evidence:
        state = track.step(one)
    return state.mean[:2]


def stone_soup():
    measurement = PathSpeeds(ndim_state=4, mapping=(0, 1, 2, 3), noise_covar=0.15**2 * np.eye(3))
    predictor = ParticlePredictor(
        CombinedLinearGaussianTransitionModel([ConstantVelocity(0.3)] * 2)
    )
    updater = ParticleUpdater(measurement, resampler=ESSResampler())
    clock = (datetime(2020, 1, 1) + timedelta(seconds=0.1 * step) for step in count())
    draws = np.random.default_rng(0).normal(size=(4, PARTICLES))
    state = ParticleState(
        StateVectors(draws * [[0.05], [0.5], [0.05], [0.5]] + [[START[0]], [0], [START[1]], [0]]),
        log_weight=np.full(PARTICLES, -np.log(PARTICLES)),
        timestamp=next(clock),
    )
    for measured, now in zip(path_speeds, clock, strict=False):
        detection = Detection(measured, timestamp=now, measurement_model=measurement)
        state = updater.update(SingleHypothesis(predictor.predict(state, timestamp=now), detection))
        mean, _ = state.mean, state.covar
    return np.asarray(mean, float)[[0, 2], 0]


our_s, their_s = median_seconds(ours, stone_soup, rounds=9)
truth = route.position(times[-1:])[0]
for name, run, seconds in (("ours", ours, our_s), ("Stone Soup", stone_soup, their_s)):
    error = np.hypot(*(run() - truth))
    print(f"{name:11} {1e3 * seconds / STEPS:6.2f} ms a step, ending {error:.2f} m from the truth")
print(f"ours is {their_s / our_s:.1f} times as fast (target: 10)")
