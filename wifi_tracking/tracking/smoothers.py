"""Offline passes that revise a track with what came later. Both keep bounded state."""

from collections import deque
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from wifi_tracking.records import TrackState
from wifi_tracking.tracking.evidence import Evidence
from wifi_tracking.tracking.kalman import Gaussian
from wifi_tracking.tracking.measurement import PathSpeedModel
from wifi_tracking.tracking.modes import spread_about, strongest_mode, weighted_mean
from wifi_tracking.tracking.particle_filter import ParticleFilter
from wifi_tracking.tracking.refinement import refine

LAG_STEPS = 100  # each step is revised with at least this many after it
BLOCK_STEPS = 300

Stamped = tuple[int, TrackState]


class Smoother(Protocol):
    def push(self, evidence: Evidence, cloud: ParticleFilter, state: TrackState) -> list[Stamped]:
        """Take one filter step; return the steps that will not change again."""

    def finish(self) -> list[Stamped]:
        """The remaining steps."""


@dataclass(frozen=True, eq=False)
class _Step:
    evidence: Evidence
    dt: float
    particles: np.ndarray
    parents: np.ndarray | None
    state: TrackState


class BackwardSmoother:
    """Follows the surviving particles' ancestors back, then refines that path."""

    LINEAGES = 400

    def __init__(
        self, model: PathSpeedModel, steady: bool, floor: np.ndarray, prior: Gaussian | None
    ) -> None:
        """`floor` is the covariance of errors that no filter can see."""
        self._model = model
        self._steady = steady
        self._prior = prior
        self._floor = floor
        self._steps: list[_Step] = []
        self._weights = np.empty(0)

    def push(self, evidence: Evidence, cloud: ParticleFilter, state: TrackState) -> list[Stamped]:
        parents = None if cloud.parents is None else cloud.parents.astype(np.int32)
        self._steps.append(_Step(evidence, cloud.elapsed_s, cloud.particles, parents, state))
        self._weights = cloud.weights
        if len(self._steps) < BLOCK_STEPS:
            return []
        return self._release(BLOCK_STEPS - LAG_STEPS)

    def finish(self) -> list[Stamped]:
        return self._release(len(self._steps)) if self._steps else []

    def _release(self, count: int) -> list[Stamped]:
        steps, self._steps = self._steps, self._steps[count:]
        path, doubt = self._trace_back(steps)
        evidence, dt = [step.evidence for step in steps], np.array([step.dt for step in steps])
        smoothed, filtered = refine(path, evidence, dt, self._prior, self._model, self._steady)
        # The next block joins on at the smoothed position, as unsure as the past alone leaves it.
        self._prior = Gaussian(smoothed.mean[count - 1], filtered.covariance[count - 1])
        covariances = smoothed.covariance + doubt + self._floor
        return [
            (step.evidence.stamp_ns, replace(step.state, mean=mean, covariance=covariance))
            for step, mean, covariance in zip(
                steps[:count], smoothed.mean, covariances, strict=False
            )
        ]

    def _trace_back(self, steps: list[_Step]) -> tuple[np.ndarray, np.ndarray]:
        """The path of the strongest mode, and per step the spread of the rivals about it."""
        total = np.cumsum(self._weights)
        marks = (np.arange(self.LINEAGES) + 0.5) * (total[-1] / self.LINEAGES)
        index = np.searchsorted(total, marks)
        kept = np.ones(self.LINEAGES, np.float32)
        path, doubt = np.empty((len(steps), 4)), np.empty((len(steps), 4, 4))
        for k in range(len(steps) - 1, -1, -1):
            ancestors = steps[k].particles[:, index]
            # Lineages only ever leave, so the path cannot hop between modes.
            if np.ptp(ancestors[:2, kept > 0], axis=1).max() > 1.0:
                kept = kept * strongest_mode(ancestors, kept)
            path[k] = weighted_mean(ancestors, kept)
            doubt[k] = spread_about(path[k], ancestors, (1 - kept) / self.LINEAGES)
            if (parents := steps[k].parents) is not None:
                index = parents[index]
        return path, doubt


class MovingAverageSmoother:
    """The spatial moving average that ends Algorithm 2 of Karanam et al. 2018."""

    WIDTH_M = 0.5

    def __init__(self, step_m: float) -> None:
        self._reach = int(self.WIDTH_M / step_m / 2)
        self._past: deque[Stamped] = deque(maxlen=self._reach)
        self._waiting: deque[Stamped] = deque()

    def push(self, evidence: Evidence, cloud: ParticleFilter, state: TrackState) -> list[Stamped]:
        self._waiting.append((evidence.stamp_ns, state))
        return [self._release()] if len(self._waiting) > self._reach else []

    def finish(self) -> list[Stamped]:
        return [self._release() for _ in range(len(self._waiting))]

    def _release(self) -> Stamped:
        stamp_ns, state = self._waiting[0]
        reach = min(len(self._past), len(self._waiting) - 1)  # stays centred at the ends
        near = [*list(self._past)[len(self._past) - reach :], *list(self._waiting)[: reach + 1]]
        self._past.append(self._waiting.popleft())
        return stamp_ns, replace(state, mean=np.mean([one.mean for _, one in near], axis=0))
