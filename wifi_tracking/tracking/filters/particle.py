"""Sequential importance resampling: resample, propagate, reweight."""

import numpy as np

from wifi_tracking.geometry import Area
from wifi_tracking.tracking.compiled import kernels
from wifi_tracking.tracking.filters.base import Generation
from wifi_tracking.tracking.gaussian import Gaussian
from wifi_tracking.tracking.likelihoods.base import Likelihood
from wifi_tracking.tracking.models.motion import MotionModel, uniform_noise

OUTSIDE_PENALTY = np.float32(5)  # log likelihood lost per step outside the area
OPEN_M, ROUGHENING = 0.35, 0.1  # the latter as a share of the cloud's spread


class ParticleFilter:
    """Particles are the float32 columns x, y, vx, vy; their weights sum to 1."""

    def __init__(
        self,
        particles: np.ndarray,
        motion: MotionModel,
        area: Area,
        rng: np.random.Generator,
        resample_below: float = 0.3,
        settled_count: int | None = None,
    ) -> None:
        """`resample_below` is the effective share of particles that triggers resampling.

        With a `settled_count`, so many particles do once the position is settled. While it is open
        all are kept, and roughened.
        """
        self.particles = np.ascontiguousarray(particles, np.float32)
        self.weights = _even(particles.shape[1])
        self._parents: np.ndarray | None = None
        self._motion = motion
        self._bounds = np.array([*area.x, *area.y], np.float32)
        self._rng = rng
        self._resample_below = resample_below
        self._open_count, self._settled_count = len(self.weights), settled_count
        self._estimate: Gaussian | None = None

    @property
    def generation(self) -> Generation:
        return Generation(self.particles, self._parents)

    def predict(self, dt: float, steps: int = 1) -> None:
        self._parents = None
        if self._is_degenerate():
            if self._settled_count:
                self._resample_by_spread(self._settled_count)
            else:
                self._resample(len(self.weights))
        for _ in range(steps):
            self.particles = self._motion.step(self.particles, dt / steps, self._rng)

    def halt(self) -> None:
        self._parents = None
        if self._is_degenerate():  # as a bearing leaves it
            self._resample(len(self.weights))
        if self.particles[2:].any():
            self.particles = self.particles * np.array([[1], [1], [0], [0]], np.float32)

    def update(self, likelihood: Likelihood) -> float:
        compiled = kernels()
        scores = np.ascontiguousarray(likelihood(self.particles), np.float32)
        evidence = (compiled.reweigh if compiled else reweigh)(
            scores, self.weights, self.particles, self._bounds, OUTSIDE_PENALTY
        )
        self.weights = scores
        return float(evidence)

    def estimate(self) -> Gaussian:
        compiled = kernels()
        both = (compiled.moments if compiled else moments)(self.particles, self.weights)
        self._estimate = Gaussian(both[0], both[1:])
        return self._estimate

    def picks(self, count: int) -> np.ndarray:
        """The columns of `sample`."""
        return systematic_resample(self.weights, count)

    def sample(self, count: int) -> np.ndarray:
        return self.particles.take(self.picks(count), axis=1)

    def scatter(self, sigma_m: np.ndarray) -> None:
        """Move each particle at random, by its own standard deviation."""
        particles = self.particles.copy()
        particles[:2] += sigma_m * self._rng.standard_normal((2, len(self.weights)), np.float32)
        self.particles = particles

    def _is_degenerate(self) -> bool:
        return 1 / float(self.weights @ self.weights) < self._resample_below * len(self.weights)

    def _resample_by_spread(self, settled_count: int) -> None:
        """Roughening parts the copies that resampling makes.

        One window fixes the velocity but hardly the position, so few distinct positions would live
        to see the evidence for them.
        """
        spread_m = np.sqrt((self._estimate or self.estimate()).covariance[:2, :2].trace())
        self._resample(self._open_count if spread_m > OPEN_M else settled_count)
        if spread_m > OPEN_M:
            noise = uniform_noise(2, len(self.weights), self._rng)
            for row, own in zip(self.particles[:2], noise, strict=True):
                row += np.float32(ROUGHENING * spread_m) * own

    def _resample(self, count: int) -> None:
        self._parents = systematic_resample(self.weights, count, self._rng.random())
        compiled = kernels()
        self.particles = (compiled.columns if compiled else columns)(self.particles, self._parents)
        self.weights = _even(count)


def reweigh(
    scores: np.ndarray,
    weights: np.ndarray,
    particles: np.ndarray,
    bounds: np.ndarray,
    penalty: np.float32,
) -> float:
    """Turn the log likelihoods `scores` into the new weights, and return the log evidence."""
    (x, y), (left, right, bottom, top) = particles[:2], bounds
    scores -= penalty * ((x < left) | (x > right) | (y < bottom) | (y > top))
    best = scores.max()
    scores -= best
    # The floors keep the sum above zero, and the arithmetic out of slow denormal numbers.
    np.exp(np.maximum(scores, -40, out=scores), out=scores)
    scores *= weights
    total = scores.sum()
    scores *= 1 / total
    scores += 1e-18
    return float(best + np.log(total))


def columns(particles: np.ndarray, picks: np.ndarray) -> np.ndarray:
    return particles.take(picks, axis=1, mode="clip")


def systematic_resample(weights: np.ndarray, count: int, offset: float = 0.5) -> np.ndarray:
    """`count` indices, each drawn in proportion to its weight. `offset` lies between 0 and 1."""
    compiled = kernels()
    weights = np.ascontiguousarray(weights, np.float32)
    return (compiled.systematic if compiled else systematic)(weights, count, offset)


def systematic(weights: np.ndarray, count: int, offset: float) -> np.ndarray:
    """Systematic resampling in linear time: counting takes the place of a search."""
    total = weights.astype(float).cumsum()
    drawn = (total * (count / total[-1]) + offset).astype(np.intp)  # up to each particle
    return np.cumsum(np.bincount(drawn[:-1], minlength=count)[:count], dtype=np.int32)


def moments(particles: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The weighted mean, above the four rows of the covariance."""
    offsets = particles - particles[:, :1]  # keeps float32 exact far from the origin
    mean = offsets @ weights
    offsets -= mean[:, None]
    covariance = ((offsets * weights) @ offsets.T).astype(float)
    return np.vstack([mean + particles[:, 0], (covariance + covariance.T) / 2])


def _even(count: int) -> np.ndarray:
    return np.full(count, 1 / count, np.float32)
