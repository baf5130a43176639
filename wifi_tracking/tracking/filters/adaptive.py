"""The particle filter of Chen et al. 2015 whose count adapts to the route."""

import numpy as np

from wifi_tracking.geometry import Area
from wifi_tracking.tracking.filters.particle import ParticleFilter
from wifi_tracking.tracking.likelihoods.base import Likelihood
from wifi_tracking.tracking.likelihoods.strongest import Dopplers
from wifi_tracking.tracking.models.motion import MotionModel

# The paper gives the idea but no figures; these are ours.
KEPT_SHARE, LEAST_SHARE, FEWEST = 0.7, 0.1, 20
JUMP_MPS = 0.25  # in one step; more than a straight walk gives


class AdaptiveParticleFilter(ParticleFilter):
    """Fewer particles while the Dopplers are steady, and all of them again when one jumps."""

    def __init__(
        self, particles: np.ndarray, motion: MotionModel, area: Area, rng: np.random.Generator
    ) -> None:
        super().__init__(particles, motion, area, rng, resample_below=0)
        self._most = most = particles.shape[1]
        self._least = min(max(round(LEAST_SHARE * most), FEWEST), most)
        self._before: dict[int, float] = {}
        self._due: tuple[float, int] = 0.0, 0

    def predict(self, dt: float, steps: int = 1) -> None:
        self._due = dt, steps  # how many particles to move depends on the measurement

    def update(self, likelihood: Likelihood) -> float:
        assert isinstance(likelihood, Dopplers)
        now = dict(zip(likelihood.links.tolist(), likelihood.speeds_mps.tolist(), strict=True))
        jump = max((abs(now[link] - self._before.get(link, np.inf)) for link in now), default=0)
        self._before |= now
        fewer = max(round(KEPT_SHARE * len(self.weights)), self._least)
        self._resample(self._most if jump > JUMP_MPS else fewer)
        super().predict(*self._due)
        return super().update(likelihood)
