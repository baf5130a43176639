"""The measurements of Chen et al. 2015: Dopplers found by CFAR and CLEAN, as path speeds."""

from dataclasses import dataclass

import numpy as np

from wifi_tracking.geometry import SPEED_OF_LIGHT
from wifi_tracking.radar.peaks import peak_dopplers
from wifi_tracking.tracking.frames import Frame
from wifi_tracking.tracking.likelihoods.base import Measurement
from wifi_tracking.tracking.models.doppler import PathSpeedModel
from wifi_tracking.tracking.presence import anything_moves, motion_margin
from wifi_tracking.tracking.settings import TrackerSettings

QUIET_SIGMA = 0.15  # in typical speeds: a link without a peak keeps its path's length, roughly


@dataclass(frozen=True, eq=False)
class Dopplers:
    """Each link's strongest line, with Gaussian noise: equations 5 and 6."""

    model: PathSpeedModel
    links: np.ndarray
    speeds_mps: np.ndarray
    sigmas_mps: np.ndarray

    def __call__(self, states: np.ndarray) -> np.ndarray:
        misses = self.model.predict(states)[self.links] - self.speeds_mps[:, None]
        return np.asarray(-0.5 * ((misses / self.sigmas_mps[:, None]) ** 2).sum(axis=0))


@dataclass(frozen=True, eq=False)
class Detections:
    """Every line, for the PHD filter."""

    model: PathSpeedModel
    links: dict[int, tuple[np.ndarray, bool]]  # path speeds, and whether they have a sign


class DetectionSensor:
    def __init__(self, settings: TrackerSettings) -> None:
        self._settings = settings
        self._moving = False

    def push(self, frame: Frame, model: PathSpeedModel) -> list[Measurement]:
        spectra, threshold_db = frame.spectra.values(), self._settings.motion_threshold_db
        margins = [motion_margin(one, model.speed_mps, threshold_db) for one in spectra]
        self._moving = anything_moves(margins, self._moving)
        found = self._all(frame, model) if self._settings.uses_phd else self._best(frame, model)
        return [Measurement(frame, self._moving, lambda _: found)]

    def finish(self) -> list[Measurement]:
        return []

    def _all(self, frame: Frame, model: PathSpeedModel) -> Detections:
        links = {
            link: (peak_dopplers(one) * SPEED_OF_LIGHT / one.carrier_hz, one.signed)
            for link, one in frame.spectra.items()
        }
        return Detections(model, links)

    def _best(self, frame: Frame, model: PathSpeedModel) -> Dopplers:
        speeds, sigmas = [], []
        for spectrum in frame.spectra.values():
            wavelength_m = SPEED_OF_LIGHT / spectrum.carrier_hz
            peak = peak_dopplers(spectrum, most=1)
            quiet_mps = 0.0 if len(peak) else QUIET_SIGMA * model.speed_mps
            speeds.append(peak.sum() * wavelength_m)
            sigmas.append(np.hypot(self._settings.doppler_sigma_hz * wavelength_m, quiet_mps))
        links = np.array(list(frame.spectra), int)
        return Dopplers(model, links, np.array(speeds), np.array(sigmas))
