"""The particle PHD filter that Chen et al. 2015 propose for several targets.

The weights sum to the expected number of targets (Vo, Singh and Doucet 2005). Each link's CFAR
and CLEAN detections correct them in turn. The filter has no identities of its own; its clusters
get them by following on from the last step's.
"""

from collections import Counter
from itertools import count

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from wifi_tracking.geometry import SPEED_OF_LIGHT
from wifi_tracking.radar.peaks import peak_dopplers
from wifi_tracking.records import DopplerSpectrum, TrackFrame, TrackState, to_ns
from wifi_tracking.site import Site
from wifi_tracking.tracking.frames import Frame, FrameAssembler
from wifi_tracking.tracking.measurement import PathSpeedModel
from wifi_tracking.tracking.modes import spread_about, strongest_mode, weighted_mean
from wifi_tracking.tracking.motion import WalkerMotion
from wifi_tracking.tracking.particle_filter import systematic_resample
from wifi_tracking.tracking.presence import anything_moves, motion_margin
from wifi_tracking.tracking.settings import TrackerSettings
from wifi_tracking.tracking.sighting import Sighting

# Speeds are in typical target speeds.
SURVIVAL = 0.99
DETECTION = 0.7
CLUTTER_DENSITY = 0.1
SIGMA = 0.12
BIRTH_MASS, BIRTH_SHARE = 0.001, 0.1
LEAST_MASS = 0.35  # of a cluster that counts as a target
CONFIRM_STEPS, GRACE_STEPS = 5, 15
GATE_M = 1.5


class PhdTracker:
    """It has no backward pass, so its result is always the causal one."""

    def __init__(self, site: Site, settings: TrackerSettings) -> None:
        self._site = site
        self._settings = settings
        self._speed = site.target.speed_mps
        self._step_ns = settings.step_ns(site.target)
        self._model, self._motion = PathSpeedModel(site), WalkerMotion(self._speed)
        self._identities = count(1)
        self.skipped: Counter[str] = Counter()
        self._reset()

    def push(self, spectrum: DopplerSpectrum) -> list[TrackFrame]:
        if self._assembler.rewinds(spectrum):
            self._reset()
        frames = self._assembler.push(spectrum)
        return [TrackFrame(one.stamp_ns, self._step(one), spectrum.simulated) for one in frames]

    def push_sighting(self, sighting: Sighting) -> None:
        self.skipped["bearings, which this method does not use"] += 1

    def finish(self) -> list[TrackFrame]:
        return []

    def start_at(self, x: float, y: float, sigma_m: float | None = None) -> list[TrackFrame]:
        self._seed([(x, y)], sigma_m or self._settings.start_sigma_m)
        return []

    def particles(self, count: int) -> np.ndarray:
        every = max(1, len(self._weights) // count)
        return self._particles[:2, ::every].T if self._tracks else np.empty((0, 2))

    def _reset(self) -> None:
        settings = self._settings
        self._rng = np.random.default_rng(settings.seed)
        self._assembler = FrameAssembler(self._site, settings, self.skipped)
        self._seed(settings.starts, settings.start_sigma_m)

    def _seed(self, starts: list[tuple[float, float]], sigma_m: float) -> None:
        for start in starts:
            self._site.check_start(*start)
        each = self._settings.particles // max(1, len(starts))
        centres = np.repeat(np.reshape(starts, (-1, 2)).T, each, axis=1)
        self._particles = self._moving_off(self._rng.normal(centres, sigma_m))
        self._weights = np.full(centres.shape[1], 1 / each)
        self._moving, self._moved_ns = False, 0
        # Each with the steps that it was found on, and those since it last was.
        self._tracks: list[tuple[TrackState, int, int]] = []

    def _moving_off(self, positions: np.ndarray) -> np.ndarray:
        velocities = self._motion.start(positions.shape[1], self._rng)
        return np.vstack([positions, velocities]).astype(np.float32)

    def _step(self, frame: Frame) -> tuple[TrackState, ...]:
        threshold_db = self._settings.motion_threshold_db
        margins = [motion_margin(one, self._speed, threshold_db) for one in frame.spectra.values()]
        self._moving = anything_moves(margins, self._moving)
        if self._moving:
            self._moved_ns = frame.stamp_ns
            self._predict()
            for link, spectrum in frame.spectra.items():
                self._correct(link, spectrum)
            total, wanted = self._weights.sum(), self._settings.particles
            picks = systematic_resample(self._weights, wanted, self._rng)
            self._particles, self._weights = (
                self._particles[:, picks],
                np.full(wanted, total / wanted),
            )
            self._follow(self._clusters())
        elif self._tracks and frame.stamp_ns - self._moved_ns > to_ns(self._settings.hold_s):
            self._seed([], 0)
        return tuple(state for state, _, _ in self._tracks if state.track_id)

    def _predict(self) -> None:
        moved = self._motion.step(self._particles, self._step_ns / 1e9, self._rng)
        births = max(1, int(BIRTH_SHARE * self._settings.particles))
        kept = self._weights * SURVIVAL * self._site.area.contains(*moved[:2])
        self._particles = np.hstack(
            [moved, self._moving_off(self._site.area.sample(births, self._rng))]
        )
        self._weights = np.r_[kept, np.full(births, BIRTH_MASS / births)]

    def _correct(self, link: int, spectrum: DopplerSpectrum) -> None:
        found = peak_dopplers(spectrum) * SPEED_OF_LIGHT / spectrum.carrier_hz / self._speed
        predicted = self._model.predict(self._particles)[link] / self._speed
        if not spectrum.signed:
            found, predicted = found[found >= 0], np.abs(predicted)
        fit = np.exp(-0.5 * np.minimum(((found[:, None] - predicted) / SIGMA) ** 2, 60))
        fit *= DETECTION / (SIGMA * np.sqrt(2 * np.pi))
        shares = fit / (CLUTTER_DENSITY + fit @ self._weights)[:, None]
        self._weights = self._weights * (1 - DETECTION + shares.sum(axis=0))

    def _clusters(self) -> list[TrackState]:
        weights = self._weights.copy()
        found: list[TrackState] = []
        while len(found) < self._settings.most_people and weights.sum() > LEAST_MASS:
            own = weights * strongest_mode(self._particles, weights)
            if own.sum() < LEAST_MASS:
                break
            mean = weighted_mean(self._particles, own)
            found.append(TrackState(0, mean, spread_about(mean, self._particles, own / own.sum())))
            weights -= own
        return found

    def _follow(self, found: list[TrackState]) -> None:
        old = np.reshape([state.mean[:2] for state, _, _ in self._tracks], (-1, 2))
        distance = cdist(old, np.reshape([state.mean[:2] for state in found], (-1, 2)))
        pairs = {
            i: j
            for i, j in zip(*linear_sum_assignment(distance), strict=True)
            if distance[i, j] < GATE_M
        }
        tracks = [(state, 1, 0) for j, state in enumerate(found) if j not in pairs.values()]
        for i, (state, hits, misses) in enumerate(self._tracks):
            if i in pairs:
                track_id = state.track_id or (
                    next(self._identities) if hits >= CONFIRM_STEPS else 0
                )
                new = found[pairs[i]]
                tracks.append((TrackState(track_id, new.mean, new.covariance), hits + 1, 0))
            elif state.track_id and misses < GRACE_STEPS:
                tracks.append((state, hits, misses + 1))
        self._tracks = sorted(tracks, key=lambda one: one[2])[: self._settings.most_people]
