"""Track management: tentative, confirmed, standing, ended. The same for every filter.

The first target is confirmed because something moves. Each further one must earn its place by a
sequential probability ratio test, on the log likelihood ratio of "one more" against "nobody else".
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from wifi_tracking.records import to_ns
from wifi_tracking.site import Site
from wifi_tracking.tracking.gaussian import Gaussian
from wifi_tracking.tracking.models.bearing import BearingMeasurement
from wifi_tracking.tracking.presets import Preset
from wifi_tracking.tracking.settings import TrackerSettings
from wifi_tracking.tracking.track import Track

CONFIRM_WINDOWS = 1.4  # motion must outlast a window, or one glitch would make a track
# Scores, chosen on the recorded walks and on simulated crowds. A confirmed track gets at least this
# credit a step, and someone known to be there more, to outlast walking in step with another.
CONFIRMED_CREDIT, ESTABLISHED_CREDIT, ESTABLISHED_STEPS = 0.2, 1.0, 40
PROBABLE_SCORE, CONFIRM_SCORE = 4.0, 11.0
DROP_DEFICIT, FAILING_DEFICIT, LOST_DEFICIT = 14.0, 5.0, 19.0
# A new track with an old one's velocity, to within this share of the typical speed, lives on the
# old one's lines wherever that is a little misplaced. It gains nothing until the two part. Nor does
# one this near the robot, whose given pose cannot bend to its echo, or one that heads for an edge
# of the area this near, as a wall's echo does.
IN_STEP, ROBOT_M, WALL_M, ECHO_COST = 0.25, 0.9, 0.8, 0.1
# After so many tentative tracks in a row came to nothing, the next ones look only at windows that
# do not overlap, until one has scored. That more than halves the cost of a lone walker.
PATIENT_DROPS, SCOUTING_STEPS = 10, 4
EDGE_M, EXIT_STEPS = 0.4, 15  # someone last seen heading out of the area is not waited for
RESUME_M = 1.5  # how far from a standing target a new track may begin and still be that target
HIDDEN_STEPS = 50  # for so long, a target that seems to stand may only be hidden, and walk on


@dataclass(eq=False)
class Target:
    """An identity, and the track that follows it while it walks."""

    track: Track | None  # None while it stands among others who move
    belief: Gaussian
    supported_ns: int  # when the measurements last spoke for it
    stood_ns: int | None = None  # since when it last stood among others
    given: bool = False  # by a start
    track_id: int = 0  # 0 while tentative
    moving: bool = True
    score: float = 0.0  # the log likelihood ratio gained since its lowest point (Page's test)
    deficit: float = 0.0  # and lost since its highest
    moving_steps: int = 0  # in which it was supported, since its birth or its confirmation
    heading: np.ndarray = field(default_factory=lambda: np.zeros(2))  # the recent mean velocity
    closed: list[tuple[Track, int]] = field(default_factory=list)  # each with its last stamp

    def credit(self, tentative: float) -> float:
        """What it gets a step, where a tentative track would get so much."""
        if self.given or self.moving_steps > ESTABLISHED_STEPS:
            return max(ESTABLISHED_CREDIT, 0.8 * tentative)
        return max(CONFIRMED_CREDIT, 0.8 * tentative) if self.track_id else tentative

    def place_at(self, stamp_ns: int) -> np.ndarray | None:
        """Positions that it may have had then, shaped (2, count); None if that is unknown."""
        stood = self.stood_ns is not None and self.stood_ns <= stamp_ns
        if not self.track:
            return self.belief.mean[:2, None] if stood else None
        if not self.track.steps or not (stood or self.track.reaches_back_to(stamp_ns)):
            return None
        return self.track.samples[:2] - self.track.looking_back(stamp_ns)[1]

    def update_bearing(self, bearing: BearingMeasurement) -> None:
        if self.track:
            self.track.update_bearing(bearing)
            return
        mean, covariance = self.belief  # a Kalman update of where it stands
        slope, innovation, precision = bearing.linearised(mean[:2])
        cross_covariance = covariance[:, :2] @ slope
        gain = cross_covariance * precision / (1 + precision * slope @ cross_covariance[:2])
        self.belief = Gaussian(
            mean + gain * innovation, covariance - np.outer(gain, cross_covariance)
        )

    @property
    def probable(self) -> bool:
        """Likely enough for the others to make room for it."""
        return bool(self.track_id or self.given or self.score > PROBABLE_SCORE)


class Lifecycle:
    def __init__(
        self,
        site: Site,
        settings: TrackerSettings,
        preset: Preset,
        identities: Iterator[int],
        rng: np.random.Generator,
    ) -> None:
        self._site, self._settings, self._preset = site, settings, preset
        self._identities, self._rng = identities, rng
        self._step_ns = settings.step_ns(site.target)
        self._drops = 0
        self._last_seen: list[Gaussian] = []
        self.starts: list[Gaussian] = []  # where the next motion begins tracks
        self.robots: list[np.ndarray] = []  # the state of one that drives now
        self.targets: list[Target] = []  # the oldest first
        self.ended: list[Target] = []  # confirmed ones, until the tracker takes them

    @property
    def confirmed(self) -> list[Target]:
        return [one for one in self.targets if one.track_id]

    def initiate(self, since_ns: int) -> None:
        """Keep a tentative track looking for one more target, while there is room for one."""
        walking = [one for one in self.targets if one.track]
        if all(one.track_id for one in self.targets) and len(walking) < self._preset.most_people:
            starts: list[Gaussian | None] = [*self.starts] or [None]
            for start in starts:
                track = self._begin(start, since_ns)
                self.targets.append(
                    Target(track, track.filter.estimate(), since_ns, given=bool(start))
                )

    def due(self, stamp_ns: int) -> list[tuple[Target, Track]]:
        """The targets to update at this step, with their tracks."""
        walking = [(one, one.track) for one in self.targets if one.track]
        if self._drops >= PATIENT_DROPS and len(self.targets) == len(walking) > 1:
            newest, track = walking[-1]
            if not newest.probable and stamp_ns - track.stamp_ns < SCOUTING_STEPS * self._step_ns:
                return walking[:-1]
        return walking

    def score(self, target: Target, stamp_ns: int, log_ratio: float | None, credit: float) -> None:
        """Take a target's update. Without a ratio, all the motion is its own."""
        assert target.track
        target.belief, target.moving = target.track.steps[-1].belief, True
        target.heading += 0.1 * (target.belief.mean[2:] - target.heading)
        if log_ratio is None or (target.given and not target.track_id):
            target.deficit = 0.0
            target.moving_steps += 1
        else:
            gain = log_ratio + target.credit(credit)
            if not target.track_id and self._may_be_echo(target):
                gain = min(gain, -ECHO_COST)
            target.score = max(0.0, target.score + gain)
            target.deficit = max(0.0, target.deficit - gain)
            target.moving_steps += bool(target.track_id and not target.deficit)
            if target.score and not target.track_id:
                self._drops = min(self._drops, PATIENT_DROPS - 1)
        if not (target.deficit and target.track_id):
            target.supported_ns = stamp_ns

    def _may_be_echo(self, target: Target) -> bool:
        """Whether a tentative track could be another's body, or that body's echo off a wall."""
        own, in_step_mps = target.belief.mean, IN_STEP * self._site.target.speed_mps
        movers = [one.belief.mean for one in self.confirmed if one.moving] + self.robots
        return (
            any(math.dist(one[2:], own[2:]) < in_step_mps for one in movers)
            or any(math.dist(one[:2], own[:2]) < ROBOT_M for one in self.robots)
            or self._is_leaving(target, WALL_M)
        )

    def halt(self, stamp_ns: int) -> None:
        """Nothing moves."""
        for target in self.targets:
            target.moving = False
            if target.track:
                target.track.halt(stamp_ns)
                target.belief = target.track.steps[-1].belief

    def manage(self, stamp_ns: int, window_ns: int, may_begin: bool) -> None:
        for target in list(self.targets):
            lasted = target.moving_steps * self._step_ns > CONFIRM_WINDOWS * window_ns
            if target.track_id:
                if target.track and target.deficit > LOST_DEFICIT:
                    self._stand(target)
            elif may_begin and (lasted or target.score > CONFIRM_SCORE):
                self._drops = 0
                self._confirm(target, stamp_ns)
            elif target.deficit > DROP_DEFICIT:
                self._drops += 1
                self.targets.remove(target)

    def expire(self, stamp_ns: int) -> None:
        """End whatever has gone too long without support."""
        for target in list(self.targets):
            if stamp_ns - target.supported_ns > self._hold_ns(target) + 2 * self._step_ns:
                self._end(target)

    def end_all(self) -> None:
        for target in list(self.targets):
            self._end(target)

    def _begin(self, start: Gaussian | None, since_ns: int) -> Track:
        site, rng, count = self._site, self._rng, self._settings.particles
        if not start and any(one.track for one in self.targets):
            count = self._settings.fewer_particles
        positions = (site.start_area or site.area).sample(count, rng)
        # As likely as not, someone who was here before moves again.
        known = [one.belief for one in self.targets if not one.track] or self._last_seen
        share = count if start else count // (2 * max(1, len(known)))
        for place, belief in enumerate([start] if start else known):
            drawn = rng.multivariate_normal(belief.mean[:2], belief.covariance[:2, :2], share)
            positions[:, place * share : (place + 1) * share] = drawn.T
        particles = np.vstack([positions, self._preset.motion.start(count, rng)])
        return Track(self._preset.make_filter(particles, start), start, since_ns, self._step_ns)

    def _confirm(self, new: Target, stamp_ns: int) -> None:
        """A new track is the return of a target that was lost or stood, if there is such a one."""
        assert new.track
        new.track.keep_unbroken()
        lost = [one for one in self.confirmed if not one.track or one.deficit > FAILING_DEFICIT]
        first = next((s for s in new.track.steps if s.belief.covariance[0, 0] < 1), None)
        origin = (first.belief if first else new.belief).mean[:2]
        slack = [self._reach_m(o, stamp_ns) - np.hypot(*(o.belief.mean[:2] - origin)) for o in lost]
        full = len(self.confirmed) >= self._preset.most_people
        if not new.given and lost and (full or max(slack) > 0):
            old = lost[int(np.argmax(slack))]
            if old.track:
                old.closed.append((old.track, min(old.supported_ns, new.track.first_ns)))
            old.track, old.belief, old.heading = new.track, new.belief, new.heading
            old.supported_ns, old.deficit, old.moving = stamp_ns, 0.0, True
            self.targets.remove(new)
        else:
            new.track_id, new.deficit, self.starts = next(self._identities), 0.0, []

    def _reach_m(self, target: Target, stamp_ns: int) -> float:
        if target.track:  # it went astray, so its place says nothing
            return np.inf
        steps = (stamp_ns - target.supported_ns) / self._step_ns
        return RESUME_M + self._settings.step_m * steps * (steps < HIDDEN_STEPS)

    def _stand(self, target: Target) -> None:
        """Someone who stops among others who move stays where they were last supported."""
        assert target.track
        mean, covariance = target.track.looking_back(target.supported_ns)[0].belief
        target.closed.append((target.track, target.supported_ns))
        target.track, target.moving, target.stood_ns = None, False, target.supported_ns
        target.belief, target.heading = Gaussian(mean * [1, 1, 0, 0], covariance), mean[2:]
        if self._is_leaving(target):
            self._end(target)

    def _is_leaving(self, target: Target, within_m: float = EDGE_M) -> bool:
        ahead = within_m * target.heading / (np.hypot(*target.heading) + 1e-9)
        return not self._site.area.contains(*(target.belief.mean[:2] + ahead))

    def _hold_ns(self, target: Target) -> int:
        if not target.track_id:
            return SCOUTING_STEPS * self._step_ns * target.moving
        hold_ns = to_ns(self._settings.hold_s)
        if target.track and target.deficit and target.moving:
            return max(hold_ns, HIDDEN_STEPS * self._step_ns)
        if not target.track and not target.given:  # a brief track may well have been a false one
            hold_ns = min(hold_ns, 2 * target.moving_steps * self._step_ns)
        return min(hold_ns, EXIT_STEPS * self._step_ns) if self._is_leaving(target) else hold_ns

    def _end(self, target: Target) -> None:
        self.targets.remove(target)
        if target.track_id:
            self._last_seen = [target.belief]
            self.ended.append(target)
