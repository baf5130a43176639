"""What a track needs of its filter."""

from typing import Any, NamedTuple, Protocol

import numpy as np

from wifi_tracking.tracking.gaussian import Gaussian


class Generation(NamedTuple):
    """One step of a particle filter's family tree."""

    particles: np.ndarray  # (4, count)
    parents: np.ndarray | None  # each one's column a step before; None if that is its own


class Filter(Protocol):
    @property
    def generation(self) -> Generation | None:
        """None where there are no particles to trace back."""

    def predict(self, dt: float, steps: int = 1) -> None:
        """Move on by `dt` seconds, in `steps` parts."""

    def halt(self) -> None:
        """Stand still for a step, ready to leave in any direction."""

    def update(self, likelihood: Any) -> float:
        """Weigh a measurement. Returns its log likelihood under the prediction."""

    def estimate(self) -> Gaussian: ...

    def sample(self, count: int) -> np.ndarray:
        """Evenly weighted states, shaped (4, count). Looking does not change the filter."""
