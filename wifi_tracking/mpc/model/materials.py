"""A material as NIST's Q-D generator takes it: a Rician distribution for each parameter."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import i0e, i1e

SIDES = ("Precursor", "Postcursor")
SIDED = ("K", "gamma", "sigmaS", "lambda")  # dB, ns, natural-log power, 1/ns
PARAMETERS = (
    *(f"{p}_{side}" for p in SIDED for side in SIDES),
    "sigmaAlphaAz",
    "sigmaAlphaEl",
    "RL",
)
USUAL_RAYS = (3, 16)


@dataclass(frozen=True)
class Rician:
    s: float = 0.0  # non-centrality
    sigma: float = 0.0

    @classmethod
    def with_moments(cls, mean: float, deviation: float) -> "Rician":
        """No Rician is wider than a Rayleigh; beyond that only the mean is kept."""
        if mean <= 0:
            return cls()
        if deviation < mean / 100:
            return cls(mean, deviation)

        def excess(ratio: float) -> float:
            return (ratio**2 + 2) / cls(ratio, 1).mean ** 2 - 1 - (deviation / mean) ** 2

        ratio = brentq(excess, 0, 200) if excess(0) > 0 else 0.0
        sigma = mean / cls(ratio, 1).mean
        return cls(ratio * sigma, sigma)

    @property
    def mean(self) -> float:
        if self.sigma <= self.s * 1e-4:
            return self.s
        x = (self.s / self.sigma) ** 2 / 4
        return float(self.sigma * math.sqrt(math.pi / 2) * ((1 + 2 * x) * i0e(x) + 2 * x * i1e(x)))

    def draw(self, rng: np.random.Generator) -> float:
        return math.hypot(self.s + self.sigma * rng.normal(), self.sigma * rng.normal())


@dataclass(frozen=True)
class Material:
    name: str
    pairs: dict[str, Rician]  # one for each of `PARAMETERS`; a zero lambda means no such rays
    mean_loss_db: float
    rays: tuple[int, int] = USUAL_RAYS  # drawn before and after the cursor
