"""One target's filter, and the steps that it has been through."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from wifi_tracking.records import SECOND_NS
from wifi_tracking.tracking.filters.base import Filter, Generation
from wifi_tracking.tracking.filters.particle import ParticleFilter
from wifi_tracking.tracking.gaussian import Gaussian
from wifi_tracking.tracking.models.bearing import BearingMeasurement

MOST_STEPS_AT_ONCE = 50
SAMPLES = 48  # that stand for a track in the others' likelihoods
# Doppler alone thins out the positions, often to wrong ones. Of the particles that a bearing
# contradicts, one in so many is scattered far and may land on it. The rest stay, in case it errs.
CONTRADICTED, SCATTERED_EVERY, NEAR_SCATTER_M, FAR_SCATTER_M = 0.2, 8, 0.1, 0.8


@dataclass(frozen=True, eq=False)
class Step:
    stamp_ns: int
    elapsed_s: float  # since the step before
    likelihood: Any  # None while the target stands
    belief: Gaussian  # the causal one
    generation: Generation | None
    bearings: list[BearingMeasurement] = field(default_factory=list)  # added when they arrive


class Track:
    def __init__(self, estimator: Filter, prior: Gaussian | None, stamp_ns: int, step_ns: int):
        """`prior` is what is known of the target at `stamp_ns`, where anything is."""
        self.filter = estimator
        self.prior = prior  # for the first of `steps`
        self.steps: list[Step] = []
        self.first_ns = self.stamp_ns = stamp_ns
        self._step_ns = step_ns
        self._elapsed_s = 0.0
        self._samples: np.ndarray | None = None

    @property
    def samples(self) -> np.ndarray:
        if self._samples is None:
            self._samples = self.filter.sample(SAMPLES)
        return self._samples

    def predict(self, stamp_ns: int) -> None:
        steps = round((stamp_ns - self.stamp_ns) / self._step_ns)
        self._advance(stamp_ns)
        self.filter.predict(self._elapsed_s, min(max(1, steps), MOST_STEPS_AT_ONCE))

    def update(self, likelihood: Any) -> float:
        """Returns the measurement's log likelihood under the prediction."""
        evidence, self._samples = self.filter.update(likelihood), None
        self._record(likelihood)
        return evidence

    def halt(self, stamp_ns: int) -> None:
        self._advance(stamp_ns)
        self.filter.halt()
        self._record(None)

    def update_bearing(self, bearing: BearingMeasurement) -> None:
        """Weigh a bearing, which may be seconds old.

        Doppler gives the way travelled far better than the position, so the bearing is held
        against the particles moved back along that way.
        """
        cloud = self.filter
        assert isinstance(cloud, ParticleFilter)
        then, back = self.looking_back(bearing.stamp_ns)
        fit = np.exp(bearing.log_likelihood(cloud.particles[:2] - back))
        far = (fit < CONTRADICTED) & (np.arange(len(fit)) % SCATTERED_EVERY == 0)
        cloud.scatter(np.where(far, FAR_SCATTER_M, NEAR_SCATTER_M))
        cloud.update(lambda states: bearing.log_likelihood(states[:2] - back))
        then.bearings.append(bearing)  # for the smoother

    def keep_unbroken(self) -> None:
        """Forget the steps up to the last one that it skipped."""
        longest_s = 1.5 * self._step_ns / SECOND_NS
        if gaps := [k for k, step in enumerate(self.steps) if k and step.elapsed_s > longest_s]:
            self.steps, self.prior = self.steps[gaps[-1] :], None
            self.first_ns = self.steps[0].stamp_ns - self._step_ns

    def reaches_back_to(self, stamp_ns: int) -> bool:
        return self.steps[0].stamp_ns - self._step_ns <= stamp_ns

    def looking_back(self, stamp_ns: int) -> tuple[Step, np.ndarray]:
        """The step nearest to a stamp, and the way travelled since, shaped (2, 1)."""
        at = int(np.argmin([abs(step.stamp_ns - stamp_ns) for step in self.steps]))
        legs = (step.belief.mean[2:] * step.elapsed_s for step in self.steps[at + 1 :])
        return self.steps[at], sum(legs, np.zeros(2))[:, None]

    def _advance(self, stamp_ns: int) -> None:
        self._elapsed_s = (stamp_ns - self.stamp_ns) / SECOND_NS
        self.stamp_ns, self._samples = stamp_ns, None

    def _record(self, likelihood: Any) -> None:
        belief, generation = self.filter.estimate(), self.filter.generation
        self.steps.append(Step(self.stamp_ns, self._elapsed_s, likelihood, belief, generation))
