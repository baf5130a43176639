"""Those filters as a tracker of one target, fed each link's strongest Doppler."""

from collections import Counter

import numpy as np

from wifi_tracking.errors import InputError
from wifi_tracking.geometry import SPEED_OF_LIGHT
from wifi_tracking.radar.peaks import peak_dopplers
from wifi_tracking.records import SECOND_NS, DopplerSpectrum, TrackFrame, TrackState, to_ns
from wifi_tracking.site import Site
from wifi_tracking.tracking.chen.ekf import Ekf
from wifi_tracking.tracking.chen.model import ChenSettings, ConstantVelocityMotion, Dopplers
from wifi_tracking.tracking.chen.sir import Sir
from wifi_tracking.tracking.frames import Frame, FrameAssembler
from wifi_tracking.tracking.kalman import Gaussian
from wifi_tracking.tracking.measurement import PathSpeedModel
from wifi_tracking.tracking.presence import CONFIRM_WINDOWS, anything_moves, motion_margin
from wifi_tracking.tracking.settings import TrackerSettings
from wifi_tracking.tracking.sighting import Sighting

METHODS = ("ekf", "sir", "adaptive")
QUIET_SIGMA = 0.15  # in typical speeds: a link without a peak keeps its path's length, roughly
LONGEST_COAST_S = 1.0
LEAST_VARIANCE = 1e-6  # particles can all be copies of one


class ChenTracker:
    """The paper has no smoother, so `smooth` only adds the steps before a track was confirmed."""

    def __init__(
        self,
        site: Site,
        settings: TrackerSettings,
        smooth: bool = False,
        model: ChenSettings | None = None,
    ) -> None:
        if settings.most_people > 1:
            raise InputError(
                f"'{settings.method}' follows one target; give one start, or use 'phd'"
            )
        self._site = site
        self._settings = settings
        self._smooth = smooth
        self._model = model or ChenSettings()
        self._step_ns = settings.step_ns(site.target)
        self._track_id = 1
        self.skipped: Counter[str] = Counter()
        self._filter: Ekf | Sir | None = None
        self._start: tuple[np.ndarray, float] | None = None
        self._held: list[TrackFrame] = []
        self._confirmed = False
        self._reset()

    def push(self, spectrum: DopplerSpectrum) -> list[TrackFrame]:
        if not spectrum.signed:
            raise InputError(
                f"'{self._settings.method}' needs the Doppler's sign, which {spectrum.receiver} "
                "does not give; use the default method"
            )
        if self._assembler.rewinds(spectrum):
            self.finish()
            self._reset()
        return [one for frame in self._assembler.push(spectrum) for one in self._step(frame)]

    def push_sighting(self, sighting: Sighting) -> None:
        self.skipped["bearings, which this method does not use"] += 1

    def finish(self) -> list[TrackFrame]:
        if self._confirmed and self._filter:
            self._track_id += 1
            self._start = self._filter.belief.mean[:2], self._settings.start_sigma_m
        self._filter, self._confirmed, self._held = None, False, []
        return []

    def start_at(self, x: float, y: float, sigma_m: float | None = None) -> list[TrackFrame]:
        self._site.check_start(x, y)
        self.finish()
        self._start = np.array([x, y]), sigma_m or self._settings.start_sigma_m
        return []

    def particles(self, count: int) -> np.ndarray:
        if self._filter is None or not self._confirmed:
            return np.empty((0, 2), np.float32)
        return self._filter.positions(count, np.random.default_rng(0))

    def _reset(self) -> None:
        self._rng = np.random.default_rng(self._settings.seed)
        self._assembler = FrameAssembler(self._site, self._settings, self.skipped)
        self._start = None
        self._stamp_ns: int | None = None
        self._moved_ns = 0
        if self._settings.start_m:
            self.start_at(*self._settings.start_m)
        elif self._settings.method == "ekf":
            raise InputError("the EKF needs to know where the target starts; give --start X,Y")

    def _step(self, frame: Frame) -> list[TrackFrame]:
        spectra = list(frame.spectra.values())
        speed, threshold_db = self._site.target.speed_mps, self._settings.motion_threshold_db
        margins = [motion_margin(spectrum, speed, threshold_db) for spectrum in spectra]
        window_ns, simulated = to_ns(spectra[0].window_s), spectra[0].simulated
        elapsed_ns = window_ns // 2 if self._stamp_ns is None else frame.stamp_ns - self._stamp_ns
        moving = anything_moves(margins, self._filter is not None)
        hold_ns = to_ns(self._settings.hold_s) if self._confirmed else 0
        if frame.stamp_ns - self._moved_ns > hold_ns + 2 * self._step_ns:
            self.finish()
        self._stamp_ns = frame.stamp_ns
        if moving:
            self._filter, self._moved_ns = self._filter or self._begin(), frame.stamp_ns
            self._filter.step(min(elapsed_ns / SECOND_NS, LONGEST_COAST_S), self._measure(frame))
        nobody = [] if self._smooth else [TrackFrame(frame.stamp_ns, (), simulated)]
        if self._filter is None:
            return nobody
        mean, covariance = self._filter.belief
        covariance = covariance + LEAST_VARIANCE * np.eye(4)
        state = TrackState(self._track_id, mean * [1, 1, moving, moving], covariance, moving)
        self._held.append(TrackFrame(frame.stamp_ns, (state,), simulated))
        lasted_ns = sum(one.states[0].moving for one in self._held) * self._step_ns
        self._confirmed |= lasted_ns > CONFIRM_WINDOWS * window_ns
        if not self._confirmed:
            return nobody
        held, self._held = self._held, []
        return held if self._smooth else held[-1:]

    def _measure(self, frame: Frame) -> Dopplers:
        speeds, sigmas = [], []
        for spectrum in frame.spectra.values():
            wavelength_m = SPEED_OF_LIGHT / spectrum.carrier_hz
            peak = peak_dopplers(spectrum, most=1)
            quiet_mps = 0.0 if len(peak) else QUIET_SIGMA * self._site.target.speed_mps
            speeds.append(peak.sum() * wavelength_m)
            sigmas.append(np.hypot(self._model.doppler_sigma_hz * wavelength_m, quiet_mps))
        return Dopplers(np.array(list(frame.spectra)), np.array(speeds), np.array(sigmas))

    def _begin(self) -> Ekf | Sir:
        site, count = self._site, self._settings.particles
        motion = ConstantVelocityMotion(self._model.acceleration_sigma_mps2)
        if self._start is None:
            positions = (site.start_area or site.area).sample(count, self._rng)
        else:
            place, sigma_m = self._start
            if self._settings.method == "ekf":
                spread = np.diag([sigma_m**2] * 2 + [site.target.speed_mps**2] * 2)
                return Ekf(Gaussian(np.r_[place, 0, 0], spread), motion, PathSpeedModel(site))
            positions = self._rng.normal(place[:, None], sigma_m, (2, count))
        particles = np.vstack([positions, site.target.speed_mps * motion.start(count, self._rng)])
        adaptive = self._settings.method == "adaptive"
        return Sir(particles, motion, PathSpeedModel(site), self._rng, adaptive)
