"""The particle PHD filter that Chen et al. 2015 propose for several targets.

The weights sum to the expected number of targets (Vo, Singh and Doucet 2005). Each link's CFAR
and CLEAN detections correct them in turn. The paper gives no parameters, so these are ours.
"""

import numpy as np

from wifi_tracking.geometry import Area
from wifi_tracking.tracking.filters.modes import strongest_mode
from wifi_tracking.tracking.filters.particle import moments, systematic_resample
from wifi_tracking.tracking.gaussian import Gaussian
from wifi_tracking.tracking.likelihoods.strongest import Detections
from wifi_tracking.tracking.models.motion import MotionModel

# Speeds are in typical target speeds.
SURVIVAL = 0.99
DETECTION = 0.7
CLUTTER_DENSITY = 0.1
SIGMA = 0.12
BIRTH_MASS, BIRTH_SHARE = 0.001, 0.1
LEAST_MASS = 0.35  # of a cluster that counts as a target
GATE_M = 1.5
HIT_SCORE, MISS_SCORE = 2.5, -0.7  # a track begins after about five hits, and outlives 15 misses


class Intensity:
    """The one cloud that all targets share."""

    def __init__(
        self, count: int, motion: MotionModel, area: Area, step_s: float, rng: np.random.Generator
    ) -> None:
        self._count, self._motion, self._area, self._rng = count, motion, area, rng
        self._step_s = step_s
        self._particles, self._weights = np.empty((4, 0), np.float32), np.empty(0)
        self._latest: Detections | None = None
        self._clusters: list[np.ndarray] = []

    def add(self, particles: np.ndarray, mass: float) -> None:
        count = particles.shape[1]
        self._particles = np.hstack([self._particles, particles.astype(np.float32)])
        self._weights = np.r_[self._weights, np.full(count, mass / count)]

    def claim(self, detections: Detections, near: np.ndarray | None) -> np.ndarray | None:
        """Take one cluster's particles: the nearest within the gate, or else the heaviest."""
        if detections is not self._latest:
            self._latest = detections
            self._step(detections)
        away = [
            0.0 if near is None else float(np.hypot(*(one[:2].mean(axis=1) - near)))
            for one in self._clusters
        ]
        if not away or min(away) > GATE_M:
            return None
        return self._clusters.pop(int(np.argmin(away)))

    def _step(self, detections: Detections) -> None:
        self._particles = self._motion.step(self._particles, self._step_s, self._rng)
        self._weights = self._weights * SURVIVAL * self._area.contains(*self._particles[:2])
        births = max(1, int(BIRTH_SHARE * self._count))
        born = self._area.sample(births, self._rng), self._motion.start(births, self._rng)
        self.add(np.vstack(born), BIRTH_MASS)
        model = detections.model
        predicted = model.predict(self._particles) / model.speed_mps
        for link, (found_mps, signed) in detections.links.items():
            found = (found_mps if signed else found_mps[found_mps >= 0]) / model.speed_mps
            miss = found[:, None] - (predicted[link] if signed else np.abs(predicted[link]))
            fit = np.exp(-0.5 * np.minimum((miss / SIGMA) ** 2, 60))
            fit *= DETECTION / (SIGMA * np.sqrt(2 * np.pi))
            shares = fit / (CLUTTER_DENSITY + fit @ self._weights)[:, None]
            self._weights = self._weights * (1 - DETECTION + shares.sum(axis=0))
        mass = self._weights.sum() / self._count
        picks = systematic_resample(self._weights / mass, self._count, self._rng.random())
        self._particles = left = self._particles.take(picks, axis=1)
        self._weights, self._clusters = np.full(self._count, mass), []
        while left.shape[1] * mass > LEAST_MASS:
            own = strongest_mode(left, np.ones(left.shape[1]))
            if own.sum() * mass < LEAST_MASS:
                break
            self._clusters.append(left[:, own])
            left = left[:, ~own]


class PhdCluster:
    """One target of an `Intensity`, which has no identities: a cluster that follows on."""

    generation = None

    def __init__(self, intensity: Intensity, particles: np.ndarray, known: bool) -> None:
        self._intensity, self._particles, self._placed = intensity, particles, known
        if known:
            intensity.add(particles, 1.0)

    def predict(self, dt: float, steps: int = 1) -> None:
        """The intensity moves, once for all its clusters, when the first of them is updated."""

    def halt(self) -> None:
        self._particles = self._particles * np.array([[1], [1], [0], [0]])

    def update(self, likelihood: Detections) -> float:
        near = self._particles[:2].mean(axis=1) if self._placed else None
        if (cluster := self._intensity.claim(likelihood, near)) is None:
            return MISS_SCORE
        self._particles, self._placed = cluster, True
        return HIT_SCORE

    def estimate(self) -> Gaussian:
        count = self._particles.shape[1]
        both = moments(self._particles, np.full(count, 1 / count))
        return Gaussian(both[0], both[1:])

    def sample(self, count: int) -> np.ndarray:
        return self._particles[:, np.arange(count) * self._particles.shape[1] // count]
