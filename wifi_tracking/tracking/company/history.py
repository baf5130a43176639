"""Offline: follow the best story back, and refine each person's path in it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from wifi_tracking.records import TrackState
from wifi_tracking.tracking.company.joint_filter import JointFilter
from wifi_tracking.tracking.company.stories import ABSENT, STANDING
from wifi_tracking.tracking.evidence import GRID, Evidence
from wifi_tracking.tracking.kalman import Gaussian
from wifi_tracking.tracking.methods import Method
from wifi_tracking.tracking.refinement import refine
from wifi_tracking.tracking.sighting import Sighting
from wifi_tracking.tracking.smoothers import BLOCK_STEPS, LAG_STEPS, Stamped

SHORTEST_LIFE_STEPS = 15
LINE_SIGMA = 0.1
MIX_UP_SIGMA_M = 0.1  # for lines given to the wrong person, which the refinement cannot know of

Life = tuple[int, int]  # a slot, and the step at which its person appeared


@dataclass(frozen=True, eq=False)
class _Step:
    evidence: Evidence
    dt: float
    mean: np.ndarray
    gait: np.ndarray
    born: np.ndarray
    measured: np.ndarray
    parents: np.ndarray | None


class History:
    def __init__(self, method: Method, identities: Iterator[int]) -> None:
        self._method = method
        self._identities = identities
        self._steps: list[_Step] = []
        self._best = 0
        self.known: dict[Life, tuple[int, Gaussian | None]] = {}  # identity, and where it is
        self.sightings: dict[tuple[int, int], list[Sighting]] = {}  # by slot and stamp
        self.through_ns = 0

    def push(self, evidence: Evidence, dt: float, joint: JointFilter, step: int) -> list[Stamped]:
        stories = joint.stories
        mean = (
            stories.mean * np.array([1, 1, evidence.speed_mps, evidence.speed_mps], "f4")[:, None]
        )
        gait, born = stories.gait.astype(np.int8), step - stories.age
        self._steps.append(_Step(evidence, dt, mean, gait, born, joint.measured, joint.parents))
        self._best = int(joint.weights.argmax())
        return self._release(BLOCK_STEPS - LAG_STEPS) if len(self._steps) >= BLOCK_STEPS else []

    def finish(self) -> list[Stamped]:
        return self._release(len(self._steps)) if self._steps else []

    def _release(self, count: int) -> list[Stamped]:
        steps, self._steps = self._steps, self._steps[count:]
        self.through_ns = steps[count - 1].evidence.stamp_ns
        lineage = [self._best]
        for step in steps[:0:-1]:
            lineage.append(lineage[-1] if step.parents is None else int(step.parents[lineage[-1]]))
        story = list(zip(steps, lineage[::-1], strict=True))
        lives = []
        for slot in range(len(steps[0].gait)):
            births = [None if s.gait[slot, i] == ABSENT else int(s.born[slot, i]) for s, i in story]
            for born, run in groupby(range(len(story)), births.__getitem__):
                places = list(run)
                if born is not None and places[0] < count:
                    lives.append(((slot, born), story[places[0] : places[-1] + 1]))
        known, self.known = self.known, {}
        states = []
        for life, part in sorted(lives, key=lambda one: one[0][::-1]):
            if life in known or len(part) >= SHORTEST_LIFE_STEPS:
                states += self._refine(life, part, *known.get(life, (0, None)))
        self.sightings = {k: v for k, v in self.sightings.items() if k[1] > self.through_ns}
        return states

    def _refine(
        self, life: Life, story: list[tuple[_Step, int]], track_id: int, prior: Gaussian | None
    ) -> list[Stamped]:
        slot, track_id = life[0], track_id or next(self._identities)
        evidence = [self._evidence(step, slot, index) for step, index in story]
        path = np.array([step.mean[slot, :, index] for step, index in story], float)
        dt = np.array([step.dt for step, _ in story])
        smoothed, filtered = refine(path, evidence, dt, prior, self._method.measurement, False)
        count = sum(one.stamp_ns <= self.through_ns for one in evidence)
        self.known[life] = (
            track_id,
            Gaussian(smoothed.mean[count - 1], filtered.covariance[count - 1]),
        )
        floor = self._method.covariance_floor + np.diag([MIX_UP_SIGMA_M**2] * 2 + [0, 0])
        return [
            (one.stamp_ns, TrackState(track_id, mean, covariance + floor, one.moving))
            for one, mean, covariance in zip(evidence[:count], *smoothed, strict=False)
        ]

    def _evidence(self, step: _Step, slot: int, index: int) -> Evidence:
        """The lines that the story gave this person, as likelihood tables."""
        offset = (GRID - step.measured[slot, :, index, None]) / LINE_SIGMA
        table = np.nan_to_num(np.log(np.exp(-0.5 * np.minimum(offset**2, 50)) + 0.003))
        return replace(
            step.evidence,
            log_likelihood=table.astype(np.float32),
            moving=bool(step.gait[slot, index] > STANDING),
            sightings=self.sightings.get((slot, step.evidence.stamp_ns), []),
        )
