"""One target's particle filter."""

from collections import deque

import numpy as np

from wifi_tracking.geometry import Area
from wifi_tracking.records import SECOND_NS, TrackState
from wifi_tracking.tracking.evidence import Evidence
from wifi_tracking.tracking.methods import Method
from wifi_tracking.tracking.modes import spread_about, strongest_mode, weighted_mean
from wifi_tracking.tracking.particle_filter import ParticleFilter
from wifi_tracking.tracking.sighting import Sighting

MOST_STEPS_AT_ONCE = 50
ESTIMATE_PARTICLES = 1000
OUTSIDE_PENALTY = np.float32(5)  # log likelihood lost per step outside the site's area
CONTRADICTED = 0.2
NEAR_SCATTER_M, FAR_SCATTER_M = 0.1, 0.8
REMEMBERED_STEPS = 100  # how late a sighting may come


class Track:
    def __init__(
        self,
        positions: np.ndarray,
        stamp_ns: int,
        method: Method,
        area: Area,
        rng: np.random.Generator,
    ) -> None:
        """`positions`, shaped (2, particles), samples where the target may be at `stamp_ns`."""
        self._method = method
        self._area = area
        particles = np.vstack([positions, method.motion.start(positions.shape[1], rng)])
        self.cloud = ParticleFilter(particles, method.motion, rng, method.resample_below)
        self._stamp_ns = stamp_ns
        self._mean: np.ndarray | None = None
        self._past: deque[tuple[Evidence, np.ndarray]] = deque(maxlen=REMEMBERED_STEPS)
        self._travelled = np.zeros(2)

    def step(self, evidence: Evidence) -> TrackState:
        elapsed, self._stamp_ns = evidence.stamp_ns - self._stamp_ns, evidence.stamp_ns
        if evidence.moving:
            steps = min(max(1, round(elapsed / self._method.step_ns)), MOST_STEPS_AT_ONCE)
            self.cloud.propagate(elapsed / SECOND_NS, steps)
            particles = self.cloud.particles
            score = evidence.score(self._method.measurement.predict(particles))
            score[~self._area.contains(*particles[:2])] -= OUTSIDE_PENALTY
            self.cloud.reweight(score)
        else:
            self.cloud.halt(elapsed / SECOND_NS)
        state = self._estimate(evidence.moving)
        self._travelled = self._travelled + state.mean[2:] * self.cloud.elapsed_s
        self._past.append((evidence, self._travelled))
        return state

    def see(self, sighting: Sighting) -> bool:
        """Weigh a bearing, which may be seconds old. False if it is from before the track.

        Doppler gives the way travelled far better than the position, so the bearing is held
        against the particles moved back along that way.
        """
        if not self._past or sighting.stamp_ns < self._past[0][0].stamp_ns - self._method.step_ns:
            return False
        then, travelled = min(self._past, key=lambda one: abs(one[0].stamp_ns - sighting.stamp_ns))
        back = (self._travelled - travelled)[:, None]
        # Doppler alone thins out the positions, often to wrong ones. Those that the bearing
        # contradicts are scattered, so that some can land on it.
        fit = np.exp(sighting.log_likelihood(self.cloud.particles[:2] - back))
        self.cloud.scatter(np.where(fit < CONTRADICTED, FAR_SCATTER_M, NEAR_SCATTER_M))
        positions = self.cloud.particles[:2] - back
        self.cloud.reweight(sighting.log_likelihood(positions).astype(np.float32))
        then.sightings.append(sighting)  # for the smoother
        return True

    def _estimate(self, moving: bool) -> TrackState:
        # Resampling keeps relatives side by side, so every n-th particle is a fair sample.
        stride = max(1, len(self.cloud.weights) // ESTIMATE_PARTICLES)
        particles, weights = self.cloud.particles[:, ::stride].copy(), self.cloud.weights[::stride]
        weights = weights / weights.sum()
        chosen = strongest_mode(particles, weights, self._mean) if self._method.one_mode else True
        self._mean = mean = weighted_mean(particles, weights * chosen)
        covariance = spread_about(mean, particles, weights) + self._method.covariance_floor
        return TrackState(0, mean.astype(float), covariance, moving)
