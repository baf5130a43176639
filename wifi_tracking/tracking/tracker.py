"""The stage that turns Doppler spectra, from any sensor, into tracks."""

from collections import Counter, deque
from dataclasses import replace
from itertools import count, groupby

import numpy as np

from wifi_tracking.errors import InputError
from wifi_tracking.records import DopplerSpectrum, TrackFrame, TrackState, to_ns
from wifi_tracking.site import Site
from wifi_tracking.tracking.compiled import kernels
from wifi_tracking.tracking.credit import credit_for
from wifi_tracking.tracking.frames import Frame, FrameAssembler
from wifi_tracking.tracking.gaussian import Gaussian
from wifi_tracking.tracking.hindsight import Hindsight, Stamped
from wifi_tracking.tracking.learning import WINDOW_STEPS, Learner
from wifi_tracking.tracking.lifecycle import Lifecycle
from wifi_tracking.tracking.likelihoods.base import Measurement
from wifi_tracking.tracking.models.angle_delay import AngleDelayResponse
from wifi_tracking.tracking.models.bearing import BearingMeasurement
from wifi_tracking.tracking.presence import Onset
from wifi_tracking.tracking.presets import make_preset
from wifi_tracking.tracking.report import Reporter
from wifi_tracking.tracking.robot import Robot
from wifi_tracking.tracking.settings import TrackerSettings
from wifi_tracking.tracking.track import Step

LONGEST_APERTURE_STEPS = 600
MOST_WALKING_SHARE = 0.2  # of a bearing's aperture


class Tracker:
    """Push spectra from any link; get the frames that became ready.

    Causally there is a frame for every step, empty while nobody is tracked. With `smooth`,
    frames come late, only for tracks, and `finish` gives the last of them.
    """

    def __init__(
        self, site: Site, settings: TrackerSettings | None = None, smooth: bool = False
    ) -> None:
        kernels()  # compile now, not in the first seconds of live data
        self._site = site
        self._settings = settings or TrackerSettings()
        self._smooth = smooth
        self._step_ns = self._settings.step_ns(site.target)
        self._identities = count(1)
        self._robot = Robot(site)
        self._simulated = False
        self._window_ns = 0
        self.skipped: Counter[str] = Counter()
        self._reset()

    def push(self, spectrum: DopplerSpectrum) -> list[TrackFrame]:
        if self._preset.needs_sign and not spectrum.signed:
            raise InputError(
                f"'{self._settings.method}' needs the Doppler's sign, which {spectrum.receiver} "
                "does not give; use the default method"
            )
        frames = []
        if self._assembler.rewinds(spectrum):
            frames = self.finish()
            self._reset()
        self._simulated |= spectrum.simulated
        self._window_ns = max(self._window_ns, to_ns(spectrum.window_s))
        for frame in self._assembler.push(spectrum):
            for measurement in self._measure(frame):
                frames += self._step(measurement)
        return frames

    def push_robot_pose(self, stamp_ns: int, x_m: float, y_m: float, yaw_rad: float = 0.0) -> None:
        """Where the robot is, in the site's frame. Give it before the spectra of its time."""
        if not self._preset.explains_others:
            self.skipped["robot poses, which this method does not use"] += 1
        elif np.isfinite([x_m, y_m]).all():
            self._robot.push(stamp_ns, x_m, y_m, yaw_rad)
        else:
            self.skipped["robot poses that are not numbers"] += 1

    def push_bearing(self, bearing: BearingMeasurement) -> None:
        """Give a bearing to the track that it fits best. It may be seconds old."""
        reach_ns = to_ns(bearing.still_s / 2)
        walked = sum(abs(at - bearing.stamp_ns) < reach_ns for at in self._walking_at)
        targets = self._life.confirmed or self._life.targets
        places = {one: one.place_at(bearing.stamp_ns) for one in targets}
        fits = {k: bearing.log_likelihood(at).mean() for k, at in places.items() if at is not None}
        if not self._preset.uses_bearings:
            self.skipped["bearings, which this method does not use"] += 1
        # The finder takes a source's own Doppler for the robot's, and errs by tens of degrees.
        elif walked * self._step_ns > MOST_WALKING_SHARE * 2 * reach_ns:
            self.skipped["bearings taken while the target moved"] += 1
        elif not fits:
            self.skipped["bearings without a track at their time"] += 1
        else:
            max(fits, key=fits.__getitem__).update_bearing(bearing)

    def finish(self) -> list[TrackFrame]:
        """End every track, and return what smoothing held back."""
        pending = self._preset.sensor.finish() if self._smooth else []
        return [frame for one in pending for frame in self._step(one)] + self._end_all()

    def start_at(self, x: float, y: float, sigma_m: float | None = None) -> list[TrackFrame]:
        """End every track; the next motion begins one here."""
        self._life.starts = [self._start(x, y, sigma_m)]
        return self._end_all()

    def particles(self, count: int) -> np.ndarray:
        """About `count` evenly weighted positions to draw, shaped (count, 2); or none."""
        filters = [one.track.filter for one in self._life.confirmed if one.track]
        clouds = [one.sample(max(1, count // len(filters)))[:2].T for one in filters]
        return np.vstack([np.empty((0, 2), np.float32), *clouds])

    def calibrated_site(self) -> Site:
        """The site, with the angle and delay response that the tracker has now."""
        return self._response.calibrated_site()

    def _reset(self) -> None:
        site, settings = self._site, self._settings
        rng = np.random.default_rng(settings.seed)
        self._response = AngleDelayResponse(site)
        self._preset = preset = make_preset(site, settings, self._response, rng)
        self._assembler = FrameAssembler(site, settings, self.skipped)
        self._life = Lifecycle(site, settings, preset, self._identities, rng)
        self._life.starts = [self._start(x, y) for x, y in settings.starts]
        learns = settings.learn and preset.explains_others
        self._learner = Learner(self._response, site.target.steady) if learns else None
        self._hindsight = Hindsight(preset.smoother) if self._smooth else None
        self._onset, self._reporter = Onset(), Reporter(site)
        self._walking_at: deque[int] = deque(maxlen=LONGEST_APERTURE_STEPS)  # when nobody stood
        self._stepped = False

    def _start(self, x: float, y: float, sigma_m: float | None = None) -> Gaussian:
        self._site.check_start(x, y)
        position = (sigma_m or self._settings.start_sigma_m) ** 2
        velocity = (self._site.target.speed_mps * 0.7) ** 2
        return Gaussian(np.array([x, y, 0, 0.0]), np.diag([position] * 2 + [velocity] * 2))

    def _measure(self, frame: Frame) -> list[Measurement]:
        pose = self._robot.motion(frame.stamp_ns, self._window_ns)
        if self._robot.riders and (pose is None or pose[2]):
            # To a receiver that moves, the whole room moves.
            fixed = {k: one for k, one in frame.spectra.items() if k not in self._robot.riders}
            if pose is None and len(fixed) < len(frame.spectra):
                self.skipped["spectra of a receiver on the robot, without the robot's pose"] += 1
            frame = replace(frame, spectra=fixed)
        return self._preset.sensor.push(frame, self._robot.model(pose))

    def _step(self, measurement: Measurement) -> list[TrackFrame]:
        """Predict, update, manage and smooth, for one synchronised frame."""
        life, stamp_ns = self._life, measurement.frame.stamp_ns
        # Data that opens in mid-walk has the target at its start half a window earlier.
        since_ns = stamp_ns - (self._step_ns if self._stepped else self._window_ns // 2)
        self._stepped = True
        detected = self._onset.push(measurement.frame)
        life.expire(stamp_ns)
        # The detector is the more sensitive, unless the user has asked for less sensitivity.
        eager = self._settings.motion_threshold_db <= TrackerSettings.motion_threshold_db
        if measurement.moving or (detected and eager and not life.confirmed):
            life.initiate(since_ns)
            self._update(measurement)
        else:
            life.halt(stamp_ns)
        life.manage(stamp_ns, self._window_ns, may_begin=detected is not False)
        targets = life.confirmed
        if targets and all(one.moving for one in targets):
            self._walking_at.append(stamp_ns)
        while self._response.outdated:
            name = self._site.receivers[self._response.outdated.pop()].name
            self.skipped[f"calibrations of {name} that no longer fit (was it moved?)"] += 1
        if self._hindsight:
            frames = self._frames(self._hindsight.push(stamp_ns, targets, life.ended))
        else:
            states = [TrackState(one.track_id, *one.belief, one.moving) for one in targets]
            frames = [TrackFrame(stamp_ns, self._reporter(stamp_ns, states), self._simulated)]
        self._tidy()
        return frames

    def _update(self, measurement: Measurement) -> None:
        """Each track in turn, given the latest beliefs about the others."""
        stamp_ns = measurement.frame.stamp_ns
        pose = self._robot.motion(stamp_ns, self._window_ns)
        self._life.robots = [pose[0]] if pose and pose[2] else []
        robot = [self._robot.samples(state) for state in self._life.robots]
        walking = self._life.due(stamp_ns)
        known = sum(bool(one.track_id) for one, _ in walking) + len(robot)
        shared = len(walking) + len(robot) > 1 and self._preset.explains_others
        credit = credit_for(measurement.frame, self._response, known) if shared else 0.0
        for _, track in walking:
            track.predict(stamp_ns)
        for target, track in walking:
            others = [own.samples for one, own in walking if one.probable and one is not target]
            evidence = track.update(measurement.likelihood(others + robot))
            self._life.score(target, stamp_ns, evidence if others or robot else None, credit)
        if self._learner:
            people = [track for one, track in walking if one.track_id]
            if pose and robot:
                likelihood = measurement.likelihood([track.samples for track in people])
                self._learner.teach(Step(stamp_ns, 0, likelihood, Gaussian(pose[0], pose[0]), None))
            self._learner.step(people)

    def _tidy(self) -> None:
        """Let go of what smoothing has taken, or would have."""
        self._life.ended.clear()
        for target in self._life.targets:
            target.closed.clear()
            track = target.track
            if track and len(track.steps) > WINDOW_STEPS and not (self._smooth and target.track_id):
                track.prior, track.steps = None, track.steps[-WINDOW_STEPS:]

    def _end_all(self) -> list[TrackFrame]:
        if self._learner:
            self._learner.revise([one.track for one in self._life.confirmed if one.track])
        self._life.end_all()
        frames = self._frames(self._hindsight.finish(self._life.ended)) if self._hindsight else []
        self._tidy()
        return frames

    def _frames(self, stamped: list[Stamped]) -> list[TrackFrame]:
        return [
            TrackFrame(at, self._reporter(at, [state for _, state in group]), self._simulated)
            for at, group in groupby(stamped, lambda one: one[0])
        ]
