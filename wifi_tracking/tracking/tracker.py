"""The stage that turns Doppler spectra into tracks, and decides when one begins and ends."""

from collections import Counter

import numpy as np

from wifi_tracking.errors import InputError
from wifi_tracking.records import DopplerSpectrum, TrackFrame, to_ns
from wifi_tracking.site import Site
from wifi_tracking.tracking.evidence import Evidence
from wifi_tracking.tracking.frames import FrameAssembler
from wifi_tracking.tracking.kalman import Gaussian
from wifi_tracking.tracking.methods import choose_method
from wifi_tracking.tracking.particle_filter import systematic_resample
from wifi_tracking.tracking.settings import TrackerSettings
from wifi_tracking.tracking.smoothers import Smoother, Stamped
from wifi_tracking.tracking.track import Track

CONFIRM_WINDOWS = 1.4  # motion must outlast a window, or one glitch would make a track


class Tracker:
    """Push spectra from any link; get the frames that became ready.

    Causally there is a frame for every step, empty while nobody is tracked. With `smooth`,
    frames come late, only for tracks, and `finish` gives the last of them.
    """

    def __init__(
        self, site: Site, settings: TrackerSettings | None = None, smooth: bool = False
    ) -> None:
        self._site = site
        self._settings = settings or TrackerSettings()
        self._smooth = smooth
        self._step_ns = to_ns(self._settings.step_m / site.target.speed_mps)
        self._next_id = 1
        self._simulated = False
        self._window_ns = 0
        self.skipped: Counter[str] = Counter()
        self._reset()

    def push(self, spectrum: DopplerSpectrum) -> list[TrackFrame]:
        link = self._site.link_of(spectrum.receiver)
        frames = []
        if self._assembler.rewinds(link, spectrum):
            frames = self.finish()
            self._reset()
        self._simulated |= spectrum.simulated
        self._window_ns = to_ns(spectrum.window_s)
        for frame in self._assembler.push(link, spectrum):
            for evidence in self._method.likelihood.push(frame):
                frames += self._step(evidence)
        return frames

    def finish(self) -> list[TrackFrame]:
        """End the track, and return what smoothing held back."""
        pending = self._method.likelihood.finish() if self._smooth else []
        return [frame for evidence in pending for frame in self._step(evidence)] + self._end_track()

    def start_at(self, x: float, y: float, sigma_m: float | None = None) -> list[TrackFrame]:
        """End the track; the next motion begins a new one here."""
        area = self._site.area
        if not area.contains(x, y):
            raise InputError(
                f"the start ({x:g}, {y:g}) is outside the site's area, x {list(area.x)} and "
                f"y {list(area.y)}; move it, or widen 'area' in the site file"
            )
        frames = self._end_track()
        variances = [(sigma_m or self._settings.start_sigma_m) ** 2] * 2
        variances += [self._site.target.speed_mps**2] * 2
        self._start: Gaussian | None = Gaussian(np.array([x, y, 0, 0.0]), np.diag(variances))
        return frames

    def particles(self, count: int) -> np.ndarray:
        """Evenly weighted positions to draw, shaped (count, 2); empty without a track."""
        if self._track is None or not self._confirmed:
            return np.empty((0, 2), np.float32)
        cloud = self._track.cloud
        # A generator of its own, so that looking does not change the result.
        picks = systematic_resample(cloud.weights, count, np.random.default_rng(0))
        return cloud.particles[:2, picks].T

    def _reset(self) -> None:
        self._rng = np.random.default_rng(self._settings.seed)
        self._method = choose_method(self._site, self._settings)
        self._assembler = FrameAssembler(len(self._site.receivers), self._step_ns, self.skipped)
        self._track: Track | None = None
        self._smoother: Smoother | None = None
        self._held: list[Stamped] = []  # smoothed steps of a track not yet confirmed
        self._confirmed = self._stepped = False
        self._moving_steps = self._moved_ns = 0
        self._last_seen: np.ndarray | None = None
        self._start = None
        if self._settings.start_m:
            self.start_at(*self._settings.start_m)

    def _step(self, evidence: Evidence) -> list[TrackFrame]:
        frames = []
        hold_ns = to_ns(self._settings.hold_s) if self._confirmed else 0
        if evidence.stamp_ns - self._moved_ns > hold_ns + 2 * self._step_ns:
            frames = self._end_track()
        if evidence.moving:
            self._track = self._track or self._begin_track(evidence.stamp_ns)
            self._moved_ns = evidence.stamp_ns
            self._moving_steps += 1
            lasted_ns = self._moving_steps * self._step_ns
            self._confirmed |= lasted_ns > CONFIRM_WINDOWS * self._window_ns
        self._stepped = True
        state = self._track.step(evidence) if self._track else None
        if not self._smooth:
            states = (state,) if state and self._confirmed else ()
            return [TrackFrame(evidence.stamp_ns, states, self._simulated)]
        if self._track and self._smoother and state:
            self._held += self._smoother.push(evidence, self._track.cloud, state)
        return frames + self._release()

    def _begin_track(self, stamp_ns: int) -> Track:
        # Data that opens in mid-walk has the target at its start half a window earlier.
        since_ns = stamp_ns - (self._step_ns if self._stepped else max(self._window_ns // 2, 1))
        count = self._settings.particles
        if self._start:
            sigma = np.sqrt(self._start.covariance[0, 0])
            positions = self._rng.normal(self._start.mean[:2, None], sigma, (2, count))
        else:
            positions = (self._site.start_area or self._site.area).sample(count, self._rng)
            if self._last_seen is not None:  # as likely as not, the same person moves again
                positions[:, : self._last_seen.shape[1]] = self._last_seen
        self._smoother = self._method.smoother(self._start) if self._smooth else None
        return Track(
            self._next_id,
            positions,
            since_ns,
            self._method,
            self._site.area,
            self._step_ns,
            self._rng,
        )

    def _end_track(self) -> list[TrackFrame]:
        if self._track and self._confirmed:
            self._held += self._smoother.finish() if self._smoother else []
            self._last_seen = self.particles(self._settings.particles // 2).T
            self._start = None
            self._next_id += 1
        frames = self._release()
        self._track, self._smoother, self._held = None, None, []
        self._confirmed, self._moving_steps = False, 0
        return frames

    def _release(self) -> list[TrackFrame]:
        if not self._confirmed:
            return []
        held, self._held = self._held, []
        return [TrackFrame(stamp_ns, (state,), self._simulated) for stamp_ns, state in held]
