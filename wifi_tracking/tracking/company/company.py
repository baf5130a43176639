"""Tracks for several people, from the joint filter's stories."""

from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np

from wifi_tracking.records import SECOND_NS, TrackState, to_ns
from wifi_tracking.site import Site
from wifi_tracking.tracking.company import walking
from wifi_tracking.tracking.company.alarm import JUDGED_STEPS, move_apart
from wifi_tracking.tracking.company.history import History, Person, Scan
from wifi_tracking.tracking.company.joint_filter import JointFilter
from wifi_tracking.tracking.company.lines import Lines
from wifi_tracking.tracking.company.stories import ABSENT, STANDING, Stories
from wifi_tracking.tracking.evidence import Evidence
from wifi_tracking.tracking.kalman import Gaussian
from wifi_tracking.tracking.methods import Method
from wifi_tracking.tracking.modes import spread_about, strongest_mode, weighted_mean
from wifi_tracking.tracking.particle_filter import systematic_resample
from wifi_tracking.tracking.settings import TrackerSettings
from wifi_tracking.tracking.sighting import Sighting
from wifi_tracking.tracking.smoothers import Stamped

PARTICLE_SHARE = 4  # a story carries Kalman filters, so far fewer are needed
APPEARS_AT, DISAPPEARS_AT = 0.6, 0.3  # chances that a slot is filled
ALONE_STEPS = 100
REMEMBERED_STEPS = 100
LONGEST_STRIDE_M = 3.0


class Company:
    def __init__(
        self,
        site: Site,
        settings: TrackerSettings,
        method: Method,
        identities: Iterator[int],
        smooth: bool,
        people: list[Person],
        stamp_ns: int,
    ) -> None:
        """`people` are those known at `stamp_ns`."""
        self._site = site
        self._settings = settings
        self._method = method
        self._speed = site.target.speed_mps
        self._units = np.repeat([1, self._speed], 2)
        self._identities = identities
        self._rng = np.random.default_rng(settings.seed)
        self._joint = self._begin([person.belief for person in people])
        self._history = History(people, method, identities, self._begin) if smooth else None
        self._stamp_ns = stamp_ns
        self._alone_steps = 0
        self._ids = {slot: person.track_id for slot, person in enumerate(people)}
        self._by_slot: dict[int, TrackState] = {}
        self._past: deque[tuple[int, dict[int, TrackState]]] = deque(maxlen=REMEMBERED_STEPS)
        self.smoothed: list[Stamped] = []

    @property
    def states(self) -> list[TrackState]:
        return sorted(self._by_slot.values(), key=lambda state: state.track_id)

    @property
    def is_over(self) -> bool:
        """Whether there has long been at most one person."""
        return self._alone_steps > ALONE_STEPS

    def catch_up(self, frames: Iterable[tuple[Evidence, dict[int, Lines]]]) -> bool:
        """Go over frames that have been reported already. Are there several people by the last?"""
        apart: deque[float] = deque(maxlen=JUDGED_STEPS)
        for frame in frames:
            self._advance(*frame)
            apart.append(self._joint.weights @ move_apart(self._joint.measured))
        likely = self._joint.weights @ (self._established().sum(axis=0) > 1) > APPEARS_AT
        if several := len(self._ids) > 1 or bool(likely and sum(apart) > JUDGED_STEPS / 2):
            self._estimate()
        return several

    def step(self, evidence: Evidence, links: dict[int, Lines]) -> None:
        self._advance(evidence, links)
        self._estimate()
        self._alone_steps = 0 if len(self._by_slot) > 1 else self._alone_steps + 1

    def see(self, sighting: Sighting) -> bool:
        """Give a bearing to the person it fits best. False if nobody was tracked at its time."""
        if not self._past or sighting.stamp_ns < self._past[0][0] - self._method.step_ns:
            return False
        stamp_ns, then = min(self._past, key=lambda one: abs(one[0] - sighting.stamp_ns))
        slots = [slot for slot in then if slot in self._by_slot]
        if not slots:
            return False
        slot = max(slots, key=lambda k: sighting.log_likelihood(then[k].mean[:2, None])[0])
        # What it says of then holds now, moved along by the way travelled since.
        slope, miss, precision = sighting.linearised(then[slot].mean[:2])
        stories = self._joint.stories
        miss = miss - slope @ (stories.mean[slot, :2] - self._by_slot[slot].mean[:2, None])
        lever = (stories.covariance[slot, :, :2] * slope[:, None]).sum(axis=1)
        stories.correct(slot, lever, miss, precision / (precision * slope @ lever[:2] + 1))
        if self._history:
            self._history.see(sighting, stamp_ns)
        return True

    def finish(self) -> list[tuple[int, Gaussian]]:
        """Those still there. The last smoothed steps go to `smoothed`."""
        if not self._history:
            return [(one.track_id, Gaussian(one.mean, one.covariance)) for one in self.states]
        self.smoothed += self._history.finish()
        last = [state for stamp_ns, state in self.smoothed if stamp_ns == self._stamp_ns]
        return [(one.track_id, Gaussian(one.mean, one.covariance)) for one in last]

    def particles(self, count: int) -> np.ndarray:
        rng = np.random.default_rng(0)  # its own, so that looking does not change the result
        picks = systematic_resample(self._joint.weights, count // max(1, len(self._by_slot)), rng)
        stories = self._joint.stories.picked(picks)
        return np.asarray(stories.mean[:, :2].transpose(0, 2, 1)[stories.gait != ABSENT])

    def _begin(self, beliefs: list[Gaussian | None]) -> JointFilter:
        settings = self._settings
        stories = Stories.empty(settings.most_people, max(10, settings.particles // PARTICLE_SHARE))
        for slot, belief in enumerate(beliefs):
            mean, covariance = walking.anywhere(self._site, stories.count, self._rng)
            if belief:
                mean = (belief.mean / self._units)[:, None]
                covariance = belief.covariance / np.outer(self._units, self._units)
            every = np.arange(stories.count)
            stories.place(slot, every, mean, covariance, walking.ESTABLISHED_STEPS)
        hold_steps = to_ns(settings.hold_s) / self._method.step_ns
        return JointFilter(stories, self._site, hold_steps, self._rng)

    def _advance(self, evidence: Evidence, links: dict[int, Lines]) -> None:
        dt, self._stamp_ns = (evidence.stamp_ns - self._stamp_ns) / SECOND_NS, evidence.stamp_ns
        stride_m = min(dt * self._speed, LONGEST_STRIDE_M)
        scan = Scan(evidence, links if evidence.moving else None, dt, stride_m)
        self._joint.step(scan.links, stride_m)
        if self._history:
            self.smoothed += self._history.push(scan, self._joint)

    def _established(self) -> np.ndarray:
        stories = self._joint.stories
        return np.asarray((stories.gait != ABSENT) & (stories.age >= walking.ESTABLISHED_STEPS))

    def _estimate(self) -> None:
        stories, everything = self._joint.stories, self._joint.weights
        agreeing, found = everything, {}
        for slot, (mean, there) in enumerate(zip(stories.mean, self._established(), strict=True)):
            needed = DISAPPEARS_AT if slot in self._ids else APPEARS_AT
            if everything @ there < needed or not agreeing @ there:
                self._ids.pop(slot, None)
                continue
            previous = self._by_slot[slot].mean if slot in self._by_slot else None
            # Each further person comes from the stories that agree on those before.
            agreeing = agreeing * there * strongest_mode(mean, agreeing * there, previous)
            centre, weights = weighted_mean(mean, agreeing), everything * there
            weights /= weights.sum()
            own = stories.covariance[slot] @ weights
            spread = spread_about(centre, mean, weights) + (own + own.T) / 2
            if slot not in self._ids:  # offline, identities are given with hindsight
                self._ids[slot] = 0 if self._history else next(self._identities)
            found[slot] = TrackState(
                self._ids[slot],
                centre * self._units,
                spread * np.outer(self._units, self._units) + self._method.covariance_floor,
                bool(weights @ (stories.gait[slot] > STANDING) > 0.5),
            )
        self._by_slot = found
        self._past.append((self._stamp_ns, found))
