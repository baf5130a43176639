"""The SIR particle filter of section 2.2.2, and the adaptive count of section 3.3.1."""

import numpy as np

from wifi_tracking.tracking.chen.model import ConstantVelocityMotion, Dopplers
from wifi_tracking.tracking.kalman import Gaussian
from wifi_tracking.tracking.measurement import PathSpeedModel
from wifi_tracking.tracking.modes import spread_about, weighted_mean
from wifi_tracking.tracking.particle_filter import ParticleFilter, systematic_resample


class AdaptiveCount:
    """Rejects some particles at every step, and restores them all when the Doppler jumps.

    The paper gives the idea but no figures; these are ours.
    """

    KEPT_SHARE = 0.7
    LEAST_SHARE = 0.1
    FEWEST = 20
    JUMP_MPS = 0.25  # in one step; more than a straight walk gives

    def __init__(self, most: int) -> None:
        self._most = most
        self._least = min(max(round(self.LEAST_SHARE * most), self.FEWEST), most)
        self._before: dict[int, float] = {}

    def next(self, count: int, seen: Dopplers) -> int:
        now = dict(zip(seen.links.tolist(), seen.speeds_mps.tolist(), strict=True))
        jump = max((abs(now[link] - self._before.get(link, np.inf)) for link in now), default=0)
        self._before |= now
        if jump > self.JUMP_MPS:
            return self._most
        return max(round(self.KEPT_SHARE * count), self._least)


class Sir:
    def __init__(
        self,
        particles: np.ndarray,
        motion: ConstantVelocityMotion,
        measurement: PathSpeedModel,
        rng: np.random.Generator,
        adaptive: bool = False,
    ) -> None:
        """`particles`, shaped (4, count), samples the start."""
        self._particles = particles
        self._weights = np.full(particles.shape[1], 1 / particles.shape[1])
        self._motion = motion
        self._measurement = measurement
        self._rng = rng
        self._adaptive = AdaptiveCount(self.count) if adaptive else None

    @property
    def count(self) -> int:
        return len(self._weights)

    @property
    def belief(self) -> Gaussian:
        mean = weighted_mean(self._particles, self._weights)
        return Gaussian(mean.astype(float), spread_about(mean, self._particles, self._weights))

    def step(self, dt: float, seen: Dopplers) -> None:
        count = self._adaptive.next(self.count, seen) if self._adaptive else self.count
        drawn = self._particles[:, systematic_resample(self._weights, count, self._rng)]
        cloud = ParticleFilter(drawn, self._motion, self._rng)
        cloud.propagate(dt)
        misses = self._measurement.predict(cloud.particles)[seen.links] - seen.speeds_mps[:, None]
        cloud.reweight(-0.5 * ((misses / seen.sigmas_mps[:, None]) ** 2).sum(axis=0))
        self._particles, self._weights = cloud.particles, cloud.weights

    def positions(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Samples of the belief, shaped (count, 2)."""
        return self._particles[:2, systematic_resample(self._weights, count, rng)].T
