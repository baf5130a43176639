"""One target's filter, from its first motion on."""

import numpy as np

from wifi_tracking.geometry import Area
from wifi_tracking.records import SECOND_NS, TrackState
from wifi_tracking.tracking.evidence import Evidence
from wifi_tracking.tracking.methods import Method
from wifi_tracking.tracking.modes import spread_about, strongest_mode, weighted_mean
from wifi_tracking.tracking.particle_filter import ParticleFilter

MOST_STEPS_AT_ONCE = 50
ESTIMATE_PARTICLES = 1000
OUTSIDE_PENALTY = np.float32(5)  # log likelihood lost per step outside the site's area


class Track:
    def __init__(
        self,
        track_id: int,
        positions: np.ndarray,
        stamp_ns: int,
        method: Method,
        area: Area,
        step_ns: int,
        rng: np.random.Generator,
    ) -> None:
        """`positions`, shaped (2, particles), samples where the target may be at `stamp_ns`."""
        self.track_id = track_id
        self._method = method
        self._area = area
        self._step_ns = step_ns
        particles = np.vstack([positions, method.motion.start(positions.shape[1], rng)])
        self.cloud = ParticleFilter(particles, method.motion, rng, method.resample_below)
        self._stamp_ns = stamp_ns
        self._mean: np.ndarray | None = None

    def step(self, evidence: Evidence) -> TrackState:
        elapsed = evidence.stamp_ns - self._stamp_ns
        if not evidence.moving:
            self.cloud.halt(elapsed / SECOND_NS)
        else:
            steps = min(max(1, round(elapsed / self._step_ns)), MOST_STEPS_AT_ONCE)
            self.cloud.propagate(elapsed / SECOND_NS, steps)
            particles = self.cloud.particles
            score = evidence.score(self._method.measurement.predict(particles))
            score -= ~self._area.contains(*particles[:2]) * OUTSIDE_PENALTY
            self.cloud.reweight(score)
        self._stamp_ns = evidence.stamp_ns
        return self._estimate(evidence.moving)

    def _estimate(self, moving: bool) -> TrackState:
        # Resampling keeps relatives side by side, so every n-th particle is a fair sample.
        stride = max(1, len(self.cloud.weights) // ESTIMATE_PARTICLES)
        particles, weights = self.cloud.particles[:, ::stride].copy(), self.cloud.weights[::stride]
        weights = weights / weights.sum()
        chosen = strongest_mode(particles, weights, self._mean) if self._method.one_mode else True
        self._mean = mean = weighted_mean(particles, weights * chosen)
        covariance = spread_about(mean, particles, weights) + self._method.covariance_floor
        return TrackState(self.track_id, mean.astype(float), covariance, moving)
