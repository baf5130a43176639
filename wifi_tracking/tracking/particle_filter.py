"""Sequential importance resampling: resample, propagate, reweight."""

import numpy as np

from wifi_tracking.tracking.motion import MotionModel


class ParticleFilter:
    """Particles are columns. `parents` links each to its column of the step before."""

    def __init__(
        self,
        particles: np.ndarray,
        motion: MotionModel,
        rng: np.random.Generator,
        resample_below: float = 0.5,
    ) -> None:
        """`resample_below` is the effective share of particles that triggers resampling."""
        self.particles = particles.astype(np.float32)
        self.weights = _even(particles.shape[1])
        self.parents: np.ndarray | None = None  # None: each is its own
        self.elapsed_s = 0.0  # since that step
        self._motion = motion
        self._rng = rng
        self._resample_below = resample_below

    def propagate(self, dt: float, steps: int = 1) -> None:
        """Move on by `dt` seconds, in `steps` parts."""
        count = len(self.weights)
        self.parents, self.elapsed_s = None, dt
        if 1 / float(self.weights @ self.weights) < self._resample_below * count:
            self.parents = systematic_resample(self.weights, count, self._rng)
            self.particles = self.particles.take(self.parents, axis=1, mode="clip")
            self.weights = _even(count)
        for _ in range(steps):
            self.particles = self._motion.step(self.particles, dt / steps, self._rng)

    def halt(self, dt: float) -> None:
        """Stand still, ready to leave in any direction."""
        self.parents, self.elapsed_s = None, dt
        self.particles = self.particles * np.array([[1], [1], [0], [0]], np.float32)

    def scatter(self, sigma_m: np.ndarray) -> None:
        """Shift each particle's position at random, by its own deviation."""
        particles = self.particles.copy()  # a smoother may hold the old ones
        particles[:2] += sigma_m * self._rng.standard_normal((2, len(self.weights)), np.float32)
        self.particles = particles

    def reweight(self, log_likelihood: np.ndarray) -> None:
        # The floors keep the sum above zero, and the arithmetic out of slow denormal numbers.
        weights = log_likelihood - log_likelihood.max()
        np.exp(np.maximum(weights, -40, out=weights), out=weights)
        weights *= self.weights
        weights *= 1 / weights.sum()
        weights += 1e-18
        self.weights = weights


def systematic_resample(weights: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """`count` indices, each drawn in proportion to its weight. Linear in time: no search."""
    total = weights.astype(float).cumsum()
    total *= count / total[-1]
    total += rng.random()
    drawn = total.astype(np.intp)  # up to each particle
    return np.cumsum(np.bincount(drawn[:-1], minlength=count)[:count])


def _even(count: int) -> np.ndarray:
    return np.full(count, 1 / count, np.float32)
