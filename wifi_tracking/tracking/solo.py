"""The life of one person's track: on trial, confirmed, standing, and gone."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wifi_tracking.records import TrackState, to_ns
from wifi_tracking.site import Site
from wifi_tracking.tracking.evidence import Evidence
from wifi_tracking.tracking.kalman import Gaussian
from wifi_tracking.tracking.methods import Method
from wifi_tracking.tracking.particle_filter import systematic_resample
from wifi_tracking.tracking.presence import CONFIRM_WINDOWS, walks_out
from wifi_tracking.tracking.settings import TrackerSettings
from wifi_tracking.tracking.sighting import Sighting
from wifi_tracking.tracking.smoothers import Smoother, Stamped
from wifi_tracking.tracking.track import Track

EXIT_STEPS = 15


class Solo:
    def __init__(
        self,
        site: Site,
        settings: TrackerSettings,
        method: Method,
        identities: Iterator[int],
        smooth: bool,
    ) -> None:
        self._site = site
        self._settings = settings
        self._method = method
        self._identities = identities
        self._smooth = smooth
        self._rng = np.random.default_rng(settings.seed)
        self._track: Track | None = None
        self._smoother: Smoother | None = None
        self._held: list[Stamped] = []  # smoothed, and waiting for the track to be confirmed
        self._last_seen: np.ndarray | None = None
        self._heading = np.zeros(2)  # the recent mean velocity
        self._moved_ns = self._moving_steps = 0
        self.start: Gaussian | None = None  # where the next motion begins a track
        self.track_id = 0  # while there is none, or it is on trial
        self.state: TrackState | None = None
        self.smoothed: list[Stamped] = []

    @property
    def states(self) -> list[TrackState]:
        return [replace(self.state, track_id=self.track_id)] if self.state and self.track_id else []

    def step(self, evidence: Evidence, since_ns: int, window_ns: int) -> None:
        """`since_ns` is when a target that begins to move now was at its start."""
        if self._track and evidence.stamp_ns - self._moved_ns > self._hold_ns():
            self.end()
        if evidence.moving:
            self._track = self._track or self._begin(self.start, since_ns)
            self._moved_ns = evidence.stamp_ns
            self._moving_steps += 1
            lasted_ns = self._moving_steps * self._method.step_ns
            if not self.track_id and lasted_ns > CONFIRM_WINDOWS * window_ns:
                self.track_id, self.start = next(self._identities), None
        if self._track:
            self.state = self._track.step(evidence)
            self._heading += 0.1 * evidence.moving * (self.state.mean[2:] - self._heading)
            if self._smoother:
                self._keep(self._smoother.push(evidence, self._track.cloud, self.state))

    def resume(self, track_id: int, belief: Gaussian, stamp_ns: int) -> None:
        """Take over someone who has been tracked in company."""
        self._track = self._begin(belief, stamp_ns)
        self.track_id, self._moved_ns = track_id, stamp_ns

    def see(self, sighting: Sighting) -> bool:
        """False if there was no track at the bearing's time."""
        return bool(self._track and self._track.see(sighting))

    def end(self) -> None:
        if self.track_id:
            self._keep(self._smoother.finish() if self._smoother else [])
            self._last_seen = self.particles(self._settings.particles // 2).T
        self._track, self._smoother, self.state, self._held = None, None, None, []
        self.track_id = self._moving_steps = 0

    def particles(self, count: int) -> np.ndarray:
        if not (self._track and self.track_id):
            return np.empty((0, 2), np.float32)
        cloud = self._track.cloud
        rng = np.random.default_rng(0)  # its own, so that looking does not change the result
        return cloud.particles[:2, systematic_resample(cloud.weights, count, rng)].T

    def _begin(self, start: Gaussian | None, since_ns: int) -> Track:
        count = self._settings.particles
        if start:
            positions = self._rng.multivariate_normal(
                start.mean[:2], start.covariance[:2, :2], count
            ).T
        else:
            positions = (self._site.start_area or self._site.area).sample(count, self._rng)
            if self._last_seen is not None:  # as likely as not, the same person moves again
                positions[:, : self._last_seen.shape[1]] = self._last_seen
        self._smoother = self._method.smoother(start) if self._smooth else None
        return Track(positions, since_ns, self._method, self._site.area, self._rng)

    def _keep(self, smoothed: list[Stamped]) -> None:
        self._held += smoothed
        if self.track_id:
            self.smoothed += [(at, replace(one, track_id=self.track_id)) for at, one in self._held]
            self._held = []

    def _hold_ns(self) -> int:
        step_ns = self._method.step_ns
        hold_ns = to_ns(self._settings.hold_s) if self.track_id else 0
        heading = self._heading / (np.hypot(*self._heading) + 1e-9)
        if self.state and walks_out(self._site.area, self.state.mean[:2], heading):
            hold_ns = min(hold_ns, EXIT_STEPS * step_ns)
        return hold_ns + 2 * step_ns
