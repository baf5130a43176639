"""Offline: tell each block of frames again with hindsight, and refine each person's path.

Going forwards, the filter needs seconds to find a person and longer to place them. Going back
from where it ended, it knows both from the outset. Passes go to and fro until two count alike,
and the one that fits best is kept.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from wifi_tracking.records import TrackState
from wifi_tracking.tracking.company.joint_filter import JointFilter
from wifi_tracking.tracking.company.lines import Lines
from wifi_tracking.tracking.company.passes import (
    REVERSED,
    Life,
    Step,
    Telling,
    backward_pass,
    forward_pass,
)
from wifi_tracking.tracking.company.walking import ESTABLISHED_STEPS
from wifi_tracking.tracking.evidence import GRID, Evidence
from wifi_tracking.tracking.kalman import Gaussian
from wifi_tracking.tracking.methods import Method
from wifi_tracking.tracking.refinement import refine
from wifi_tracking.tracking.sighting import Sighting
from wifi_tracking.tracking.smoothers import BLOCK_STEPS, LAG_STEPS, Stamped

LINE_SIGMA = 0.1
MIX_UP_SIGMA_M = 0.1  # for lines given to the wrong person, which the refinement cannot know of
SAME_PLACE_M = 0.8
UNLIKE = 100.0  # more than any distance in a room
MOST_RETELLINGS = 5
AGREED = 0.95  # share of the steps at which two passes count alike
TURNING = np.diag([0.25**2] * 2 + [0.5**2] * 2)


@dataclass(frozen=True, eq=False)
class Person:
    """Someone who is there when a block begins."""

    track_id: int
    belief: Gaussian | None
    given: bool = False  # the user said where; no story may have them elsewhere
    walks: bool = False  # for certain, which their place is not


@dataclass(frozen=True, eq=False)
class Scan:
    """A frame, as the joint filter and as the refinement read it."""

    evidence: Evidence
    links: dict[int, Lines] | None  # None while nothing moves
    dt: float
    stride_m: float


class History:
    def __init__(
        self,
        people: list[Person],
        method: Method,
        identities: Iterator[int],
        begin: Callable[[list[Gaussian | None]], JointFilter],
    ) -> None:
        """`begin` makes a filter that starts with the people it is given."""
        self._people = people
        self._method = method
        self._identities = identities
        self._begin = begin
        self._scans: list[Scan] = []
        self._steps: list[Step] = []

    def push(self, scan: Scan, joint: JointFilter) -> list[Stamped]:
        self._scans.append(scan)
        self._steps.append(Step.of(joint))
        return self._release(BLOCK_STEPS - LAG_STEPS) if len(self._steps) >= BLOCK_STEPS else []

    def see(self, sighting: Sighting, stamp_ns: int) -> None:
        for scan in self._scans:
            if scan.evidence.stamp_ns == stamp_ns:
                scan.evidence.sightings.append(sighting)

    def finish(self) -> list[Stamped]:
        return self._release(len(self._steps)) if self._steps else []

    def _release(self, count: int) -> list[Stamped]:
        lives = self._retold()
        known = self._paired(lives)
        states, self._people = [], []
        for life in sorted(lives, key=lambda one: one.first):
            person = known.get(life)
            # A person's track begins when they first move.
            told = life if person else life.without_first(int(life.walks.argmax()))
            if told.first < count and (person or told.walks.sum() >= ESTABLISHED_STEPS):
                evidence = self._evidence(told, [one for one in lives if one is not life])
                states += self._refine(told, evidence, person, count)
        self._scans, self._steps = self._scans[count:], self._steps[count:]
        return states

    def _retold(self) -> list[Life]:
        frames = [(scan.links, scan.stride_m) for scan in self._scans]
        best = told = Telling.of(self._steps)
        for turn in range(MOST_RETELLINGS):
            before = told
            if turn % 2:
                told = forward_pass(self._begin(self._turning(told, 0, 1)), frames)
            else:
                last = self._turning(told, len(frames) - 1, REVERSED)
                told = backward_pass(self._begin(last), frames)
            if told.log_evidence > best.log_evidence and self._joins_on(told.lives):
                best = told
            if np.mean(told.heads == before.heads) > AGREED:
                break
        return best.lives

    def _turning(self, told: Telling, step: int, way: np.ndarray | int) -> list[Gaussian | None]:
        """The people with whom the next pass begins."""
        units = self._units()
        return [
            Gaussian(one.path[step - one.first] * way * units, TURNING * np.outer(units, units))
            for one in told.lives
            if 0 <= step - one.first < len(one) and len(one) >= ESTABLISHED_STEPS
        ]

    def _joins_on(self, lives: list[Life]) -> bool:
        known = self._paired(lives)
        return len(known) == len(self._people) and all(
            _distance_m(life, one) < SAME_PLACE_M for life, one in known.items() if one.given
        )

    def _paired(self, lives: list[Life]) -> dict[Life, Person]:
        there = [life for life in lives if life.first == 0]
        units = self._units()
        cost = [
            (np.linalg.norm(life.path[0] - one.belief.mean / units) if one.belief else 0)
            + UNLIKE * (one.walks and not life.walks[:ESTABLISHED_STEPS].any())
            for life in there
            for one in self._people
        ]
        pairs = linear_sum_assignment(np.array(cost).reshape(len(there), len(self._people)))
        return {there[i]: self._people[j] for i, j in zip(*pairs, strict=True)}

    def _evidence(self, life: Life, others: list[Life]) -> list[Evidence]:
        """The lines that the story gave this person, as likelihood tables."""
        offset = (GRID - life.measured[..., None]) / LINE_SIGMA
        tables = np.nan_to_num(np.log(np.exp(-0.5 * np.minimum(offset**2, 50)) + 0.003))
        evidence = []
        for step, (table, walks) in enumerate(zip(tables, life.walks, strict=True), life.first):
            shared = self._scans[step].evidence
            own = [one for one in shared.sightings if _seen(one, step, [life, *others]) is life]
            evidence.append(
                replace(
                    shared, log_likelihood=table.astype("f4"), moving=bool(walks), sightings=own
                )
            )
        return evidence

    def _refine(
        self, life: Life, evidence: list[Evidence], person: Person | None, count: int
    ) -> list[Stamped]:
        track_id = person.track_id if person else next(self._identities)
        prior = person.belief if person and _distance_m(life, person) < SAME_PLACE_M else None
        dt = np.array([scan.dt for scan in self._scans[life.first : life.first + len(life)]])
        path, model = life.path * self._units(), self._method.measurement
        smoothed, filtered = refine(path, evidence, dt, prior, model, False)
        if (own := count - life.first) <= len(life):
            belief = Gaussian(smoothed.mean[own - 1], filtered.covariance[own - 1])
            self._people.append(Person(track_id, belief))
        floor = self._method.covariance_floor + np.diag([MIX_UP_SIGMA_M**2] * 2 + [0, 0])
        return [
            (one.stamp_ns, TrackState(track_id, mean, covariance + floor, one.moving))
            for one, mean, covariance in zip(evidence[:own], *smoothed, strict=False)
        ]

    def _units(self) -> np.ndarray:
        return np.repeat([1, self._scans[0].evidence.speed_mps], 2)


def _distance_m(life: Life, person: Person) -> float:
    return float(np.hypot(*(life.path[0, :2] - person.belief.mean[:2]))) if person.belief else 0.0


def _seen(sighting: Sighting, step: int, lives: list[Life]) -> Life:
    """The person whom a bearing fits best."""
    there = (life for life in lives if 0 <= step - life.first < len(life))
    fits = {one: sighting.log_likelihood(one.path[step - one.first, :2, None])[0] for one in there}
    return max(fits, key=fits.__getitem__)
