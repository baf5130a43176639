"""The stage that turns Doppler spectra, from any sensor, and bearings into tracks."""

from collections import Counter, deque
from itertools import count, groupby
from typing import NamedTuple

import numpy as np

from wifi_tracking.records import DopplerSpectrum, TrackFrame, to_ns
from wifi_tracking.site import Site
from wifi_tracking.tracking.company.alarm import CompanyAlarm
from wifi_tracking.tracking.company.company import Company
from wifi_tracking.tracking.company.history import Person
from wifi_tracking.tracking.company.lines import LineFinder, Lines
from wifi_tracking.tracking.evidence import Evidence
from wifi_tracking.tracking.frames import FrameAssembler
from wifi_tracking.tracking.kalman import Gaussian
from wifi_tracking.tracking.methods import choose_method
from wifi_tracking.tracking.settings import TrackerSettings
from wifi_tracking.tracking.sighting import Sighting
from wifi_tracking.tracking.smoothers import LAG_STEPS
from wifi_tracking.tracking.solo import Solo

REPLAYED_STEPS = LAG_STEPS - 10  # the smoother has not yet let go of these
LONGEST_APERTURE_STEPS = 600
MOST_WALKING_SHARE = 0.2
HANDOVER_SPREAD = np.diag([0.3**2] * 2 + [0, 0])  # the lone track may already have been misled


class _Moment(NamedTuple):
    """A step of the lone track."""

    evidence: Evidence
    links: dict[int, Lines]
    before: Gaussian | None  # what was known of the person until then
    given: bool  # by the user
    since_ns: int


class Tracker:
    """Push spectra from any link; get the frames that became ready.

    Causally there is a frame for every step, empty while nobody is tracked. With `smooth`,
    frames come late, only for tracks, and `finish` gives the last of them.

    One person is followed by `Solo`. When the spectra show more, `Company` takes over and goes
    back over the last seconds; it hands back once one person is left.
    """

    def __init__(
        self, site: Site, settings: TrackerSettings | None = None, smooth: bool = False
    ) -> None:
        self._site = site
        self._settings = settings or TrackerSettings()
        self._smooth = smooth
        self._identities = count(1)
        self._simulated = False
        self._window_ns = 0
        self._starts: list[Gaussian] = []
        self.skipped: Counter[str] = Counter()
        self._reset()

    def push(self, spectrum: DopplerSpectrum) -> list[TrackFrame]:
        frames = []
        if self._assembler.rewinds(spectrum):
            frames = self.finish()
            self._reset()
        self._simulated |= spectrum.simulated
        self._window_ns = max(self._window_ns, to_ns(spectrum.window_s))
        for frame in self._assembler.push(spectrum):
            for evidence in self._method.likelihood.push(frame):
                frames += self._step(evidence)
        return frames

    def push_sighting(self, sighting: Sighting) -> None:
        """Give a bearing to the track that it fits best. It may be seconds old."""
        reach_ns = to_ns(sighting.still_s / 2)
        walked = sum(abs(at - sighting.stamp_ns) < reach_ns for at in self._walking_at)
        # The finder takes a source's own Doppler for the robot's, and errs by tens of degrees.
        if walked * self._method.step_ns > MOST_WALKING_SHARE * 2 * reach_ns:
            self.skipped["bearings taken while the target moved"] += 1
        elif not (self._company or self._solo).see(sighting):
            self.skipped["bearings without a track at their time"] += 1

    def finish(self) -> list[TrackFrame]:
        """End every track, and return what smoothing held back."""
        pending = self._method.likelihood.finish() if self._smooth else []
        return [frame for evidence in pending for frame in self._step(evidence)] + self._end_all()

    def start_at(self, x: float, y: float, sigma_m: float | None = None) -> list[TrackFrame]:
        """End every track; the next motion begins one here."""
        self._solo.start, self._starts = self._start(x, y, sigma_m), []
        return self._end_all()

    def particles(self, count: int) -> np.ndarray:
        """About `count` evenly weighted positions to draw, shaped (count, 2); or none."""
        return (self._company or self._solo).particles(count)

    def _reset(self) -> None:
        site, settings = self._site, self._settings
        self._method = method = choose_method(site, settings)
        self._assembler = FrameAssembler(site, settings, self.skipped)
        self._solo = Solo(site, settings, method, self._identities, self._smooth)
        self._company: Company | None = None
        self._lines, self._alarm = LineFinder(len(site.receivers)), CompanyAlarm()
        self._recent: deque[_Moment] = deque(maxlen=REPLAYED_STEPS)
        self._walking_at: deque[int] = deque(maxlen=LONGEST_APERTURE_STEPS)  # when nobody stood
        self._stepped = False
        self._starts = [self._start(x, y) for x, y in settings.starts]
        self._solo.start = self._starts[0] if self._starts else None

    def _start(self, x: float, y: float, sigma_m: float | None = None) -> Gaussian:
        self._site.check_start(x, y)
        position = (sigma_m or self._settings.start_sigma_m) ** 2
        velocity = (self._site.target.speed_mps * 0.7) ** 2
        return Gaussian(np.array([x, y, 0, 0.0]), np.diag([position] * 2 + [velocity] * 2))

    def _step(self, evidence: Evidence) -> list[TrackFrame]:
        links = self._lines_in(evidence)
        if self._company:
            self._company.step(evidence, links)
        else:
            self._step_alone(evidence, links)
        states = tuple((self._company or self._solo).states)
        if states and all(state.moving for state in states):
            self._walking_at.append(evidence.stamp_ns)
        if self._company and self._company.is_over:
            self._leave_company(evidence.stamp_ns)
        if self._smooth:
            return self._smoothed()
        return [TrackFrame(evidence.stamp_ns, states, self._simulated)]

    def _lines_in(self, evidence: Evidence) -> dict[int, Lines]:
        # An active target's harmonics look like company, so there the user must ask for it.
        settings, passive = self._settings, self._site.target.kind == "passive"
        asked = settings.people > 1 or len(settings.starts) > 1
        expected = asked or (passive and settings.most_people > 1)
        return self._lines.push(evidence.views) if expected and evidence.views else {}

    def _step_alone(self, evidence: Evidence, links: dict[int, Lines]) -> None:
        solo = self._solo
        # Data that opens in mid-walk has the target at its start half a window earlier.
        since_ns = evidence.stamp_ns - (
            self._method.step_ns if self._stepped else self._window_ns // 2
        )
        self._stepped = True
        before, given = solo.start, bool(solo.start and not solo.state)
        if solo.state:
            before = Gaussian(solo.state.mean, solo.state.covariance + HANDOVER_SPREAD)
        solo.step(evidence, since_ns, self._window_ns)
        if not solo.state:
            self._recent.clear()
        elif links:
            self._recent.append(_Moment(evidence, links, before, given, since_ns))
            alarmed = evidence.moving and self._alarm.push(links)
            if solo.track_id and (alarmed or len(self._starts) > 1):
                self._try_company()
        if solo.track_id:
            self._starts = []

    def _try_company(self) -> None:
        """Tell the last seconds again with room for more people, and keep that if it finds any."""
        first = self._recent[0]
        walks = first.evidence.moving and not first.given
        people = [Person(self._solo.track_id, first.before, first.given, walks)]
        people += [Person(next(self._identities), start, True) for start in self._starts[1:]]
        parts = self._site, self._settings, self._method, self._identities, self._smooth
        company = Company(*parts, people, first.since_ns)
        if company.catch_up((one.evidence, one.links) for one in self._recent):
            self._solo.end()
            self._solo.smoothed = [one for one in self._solo.smoothed if one[0] <= first.since_ns]
            self._company = company
            self._recent.clear()

    def _leave_company(self, stamp_ns: int | None = None) -> None:
        """With a stamp, whoever is left goes on alone from then."""
        if self._company:
            left = self._company.finish()
            if left and stamp_ns is not None:
                self._solo.resume(*left[0], stamp_ns)
            self._solo.smoothed += self._company.smoothed
            self._company = None

    def _end_all(self) -> list[TrackFrame]:
        self._leave_company()
        self._solo.end()
        self._recent.clear()
        return self._smoothed()

    def _smoothed(self) -> list[TrackFrame]:
        ready, self._solo.smoothed = self._solo.smoothed, []
        if self._company:
            ready, self._company.smoothed = ready + self._company.smoothed, []
        ready.sort(key=lambda one: (one[0], one[1].track_id))
        return [
            TrackFrame(stamp_ns, tuple(state for _, state in group), self._simulated)
            for stamp_ns, group in groupby(ready, lambda one: one[0])
        ]
