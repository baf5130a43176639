"""The joint filter's passes over a stretch of frames, and the lives that its best story tells."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from wifi_tracking.tracking.company.joint_filter import JointFilter
from wifi_tracking.tracking.company.lines import Lines
from wifi_tracking.tracking.company.stories import ABSENT, STANDING
from wifi_tracking.tracking.company.walking import ESTABLISHED_STEPS

REVERSED = np.array([1, 1, -1, -1])

Frame = tuple[dict[int, Lines] | None, float]  # what `JointFilter.step` takes


@dataclass(frozen=True, eq=False)
class Life:
    """One person's steps, in the order of time. Velocities are in typical speeds."""

    first: int
    path: np.ndarray  # (steps, 4)
    walks: np.ndarray
    measured: np.ndarray  # (steps, links)

    def __len__(self) -> int:
        return len(self.path)

    def without_first(self, steps: int) -> "Life":
        return Life(
            self.first + steps, self.path[steps:], self.walks[steps:], self.measured[steps:]
        )


@dataclass(frozen=True, eq=False)
class Step:
    """Every story at one step, in small types: hundreds are kept."""

    mean: np.ndarray
    gait: np.ndarray
    newborn: np.ndarray
    measured: np.ndarray
    parents: np.ndarray | None
    log_evidence: float
    best: int

    @staticmethod
    def of(joint: JointFilter) -> "Step":
        stories = joint.stories
        return Step(
            stories.mean.copy(),
            stories.gait.astype(np.int8),
            stories.age == 0,
            joint.measured.astype(np.float16),
            None if joint.parents is None else joint.parents.astype(np.int32),
            joint.log_evidence,
            int(joint.weights.argmax()),
        )


@dataclass(frozen=True, eq=False)
class Telling:
    """What one pass made of the frames."""

    lives: list[Life]
    log_evidence: float
    heads: np.ndarray  # how many people there are at each step

    @staticmethod
    def of(steps: Sequence[Step]) -> "Telling":
        lives, heads = _lives_in(steps), np.zeros(len(steps), int)
        for life in lives:
            heads[life.first : life.first + len(life)] += len(life) >= ESTABLISHED_STEPS
        return Telling(lives, sum(step.log_evidence for step in steps), heads)


def _lives_in(steps: Sequence[Step]) -> list[Life]:
    """Those of the story that is best at the last step."""
    lineage = [steps[-1].best]
    for step in steps[:0:-1]:
        lineage.append(lineage[-1] if step.parents is None else int(step.parents[lineage[-1]]))
    mean, gait, newborn, measured = (
        np.array([getattr(s, name)[..., i] for s, i in zip(steps, lineage[::-1], strict=True)])
        for name in ("mean", "gait", "newborn", "measured")
    )
    lives = []
    for slot in range(gait.shape[1]):
        births, there = np.cumsum(newborn[:, slot]), gait[:, slot] != ABSENT
        for birth in np.unique(births[there]):
            own = np.flatnonzero(there & (births == birth))
            path, walks = mean[own, slot].astype(float), gait[own, slot] > STANDING
            lives.append(Life(int(own[0]), path, walks, measured[own, slot]))
    return lives


def forward_pass(joint: JointFilter, frames: Iterable[Frame]) -> Telling:
    steps = []
    for frame in frames:
        joint.step(*frame)
        steps.append(Step.of(joint))
    return Telling.of(steps)


def backward_pass(joint: JointFilter, frames: Sequence[Frame]) -> Telling:
    """Run from the last frame to the first. `joint` starts with its velocities reversed."""
    links = [one and {link: _mirrored(one[link]) for link in one} for one, _ in frames[::-1]]
    strides_m = [0.0, *(stride_m for _, stride_m in frames[:0:-1])]
    told = forward_pass(joint, zip(links, strides_m, strict=True))
    lives = [
        Life(
            len(frames) - one.first - len(one),
            one.path[::-1] * REVERSED,
            one.walks[::-1],
            -one.measured[::-1],
        )
        for one in told.lives
    ]
    return Telling(lives, told.log_evidence, told.heads[::-1])


def _mirrored(lines: Lines) -> Lines:
    if lines.positive is None:
        return replace(lines, speed=-lines.speed)
    return replace(lines, positive=1 - lines.positive)
