"""Learning the links' angle and delay response while tracking, and noticing when it has changed.

The teacher is the recent path, smoothed against Doppler alone. The filter's own estimate would not
do: it follows the response, and so would confirm the response's errors.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wifi_tracking.tracking.models.angle_delay import DELAY, AngleDelayResponse, Sums, cells_of
from wifi_tracking.tracking.models.doppler import PathSpeedModel
from wifi_tracking.tracking.smoothers.backward import trace_back
from wifi_tracking.tracking.smoothers.refinement import echoes_along, refine
from wifi_tracking.tracking.track import Step, Track

WINDOW_STEPS, PERIOD_STEPS = 150, 30  # lessons come that often at first, and later a third as often
LAG_STEPS = 40  # the newest steps have not been smoothed, and would only hold the track back
KNOWN = 0.6  # the confidence of a link's best-known bearing
ROUNDS, LINEAGES = 3, 32
SURE_M = 0.4  # a step whose position is this unsure counts half
# Of a known path's weight, by channel. One pass over a bearing would mislead the next.
TRUST = np.array([0.35] * DELAY + [1.0])[:, None]
# Agreement is the regression of measured on expected phasors: near 1 while the response holds.
DISAGREES, AGREES, LEAST_EVIDENCE, MEMORY = 0.3, 0.65, 30.0, 0.6


@dataclass(frozen=True, eq=False)
class Samples:
    """Phasors at known places. All but the stamps are shaped (links, CHANNELS, steps)."""

    stamps_ns: np.ndarray
    cells: np.ndarray
    phasors: np.ndarray
    weights: np.ndarray

    @staticmethod
    def along(path: np.ndarray, steps: Sequence[Step], sureness: np.ndarray) -> "Samples":
        """`path` holds a state for each of `steps`, in all of which the target moved."""
        model = PathSpeedModel.per_step([step.likelihood.model for step in steps])
        phasors, clarity = echoes_along(path, steps, model)
        weights = clarity * sureness * (phasors != 0)
        stamps_ns = np.array([step.stamp_ns for step in steps])
        return Samples(stamps_ns, cells_of(model, path.T), phasors, weights)

    def sums(self, wanted: np.ndarray | bool = True) -> Sums:
        return Sums.of(self.cells, self.phasors, self.weights * wanted)

    def agreement(self, mean: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        """The sums above and below the line of that regression, shaped (2, links, pairs)."""
        expected = np.take_along_axis(mean, self.cells, axis=2)
        both = np.array([(self.phasors * expected.conj()).real, np.abs(expected) ** 2])
        return np.asarray((both * self.weights * wanted).sum(axis=3)[..., :DELAY])


class Learner:
    def __init__(self, response: AngleDelayResponse, steady: bool) -> None:
        self._response = response
        self._steady = steady
        self._recent: dict[Track, Samples] = {}
        self._known: list[Step] = []
        self._steps = 0
        self._checked_ns: int | None = None
        # Along the teacher's path, and along the filter's.
        self._agreement = np.zeros((2, 2, len(response.mean), DELAY))

    def teach(self, step: Step) -> None:
        """A step of a target whose state is known, as the robot's is."""
        self._known.append(step)

    def step(self, tracks: list[Track]) -> None:
        """Call once for each step with motion."""
        self._steps += 1
        period = PERIOD_STEPS if self._steps < 2 * WINDOW_STEPS else 3 * PERIOD_STEPS
        if self._steps % period == 0:
            # People who share the spectra teach poorly and cost the most, so a site that knows its
            # bearings waits for one who walks alone.
            known = self._response.angle_confidence.min() > KNOWN
            self.revise([] if known and len(tracks) > 1 else tracks, LAG_STEPS)

    def revise(self, tracks: list[Track], lag: int = 0) -> None:
        lessons = {track: both for track in tracks if (both := self._lesson(track, lag))}
        if len(tracks) == 1 and lessons and self._forgets(*lessons[tracks[0]]):
            self._recent.clear()
        links = len(self._response.mean)
        settled = Sums.empty(links)
        for track, old in self._recent.items():
            left = old.stamps_ns < lessons[track][0].stamps_ns[0] if track in lessons else True
            settled += old.sums(left) * TRUST
        if known := self._known:
            path = np.array([step.belief.mean for step in known])
            settled += Samples.along(path, known, np.ones(len(known))).sums()
        self._known, self._recent = [], {track: one for track, (one, _) in lessons.items()}
        recent = sum((one.sums() * TRUST for one in self._recent.values()), Sums.empty(links))
        self._response.learn(settled, recent)

    def _lesson(self, track: Track, lag: int) -> tuple[Samples, Samples] | None:
        """Samples along the teacher's path, and along the filter's own."""
        steps = track.steps[-WINDOW_STEPS:]
        heard = [
            k
            for k, s in enumerate(steps[: max(0, len(steps) - lag)])
            if s.likelihood and s.likelihood.echo
        ]
        if not heard:
            return None
        ancestors = trace_back(track, len(steps), LINEAGES)
        rough, prior = ancestors.mean(axis=2), track.prior if steps[0] is track.steps[0] else None
        path, _ = refine(rough, steps, prior, self._steady, ROUNDS, use_phases=False)
        variance = ancestors[:, :2].var(axis=2).sum(axis=1)
        variance = np.maximum(variance, steps[-1].belief.covariance[:2, :2].trace())
        sureness = 1 / (1 + (variance[heard] / SURE_M**2) ** 2)
        steps = [steps[k] for k in heard]
        lesson = Samples.along(path[heard], steps, sureness)
        model = PathSpeedModel.per_step([step.likelihood.model for step in steps])
        own = cells_of(model, rough[heard].T)
        return lesson, Samples(lesson.stamps_ns, own, lesson.phasors, lesson.weights)

    def _forgets(self, lesson: Samples, own: Samples) -> bool:
        """Drop the response of a link that fits neither path, as after its radio was moved."""
        new = lesson.stamps_ns > (self._checked_ns or 0)
        self._checked_ns, mean = int(lesson.stamps_ns[-1]), self._response.settled_mean()
        self._agreement *= MEMORY ** (new.sum() / WINDOW_STEPS)
        self._agreement += [one.agreement(mean, new) for one in (lesson, own)]
        (fit, evidence), (own_fit, own_evidence) = self._agreement
        wrong = (evidence > LEAST_EVIDENCE) & (fit < DISAGREES * evidence)
        wrong &= own_fit < AGREES * np.maximum(own_evidence, evidence / 2)
        for link in np.flatnonzero(wrong.any(axis=1)).tolist():
            self._response.forget(link)
            self._agreement[:, :, link] = 0
        return bool(wrong.any())
