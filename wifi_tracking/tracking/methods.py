"""A method is one choice of parts."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from wifi_tracking.site import Site
from wifi_tracking.tracking.evidence import Evidence
from wifi_tracking.tracking.frames import Frame
from wifi_tracking.tracking.kalman import Gaussian
from wifi_tracking.tracking.measurement import PathSpeedModel
from wifi_tracking.tracking.motion import (
    ConstantSpeedMotion,
    CruiseMotion,
    MotionModel,
    WalkerMotion,
)
from wifi_tracking.tracking.psi import PsiLikelihood
from wifi_tracking.tracking.settings import TrackerSettings
from wifi_tracking.tracking.smoothers import BackwardSmoother, MovingAverageSmoother, Smoother
from wifi_tracking.tracking.spectrum_likelihood import SpectrumLikelihood

BIAS_SIGMA_M = 0.08  # echoes come from the body's surface, and radios are placed by tape measure


class Likelihood(Protocol):
    def push(self, frame: Frame) -> list[Evidence]: ...

    def finish(self) -> list[Evidence]: ...


@dataclass(frozen=True, eq=False)
class Method:
    step_ns: int
    likelihood: Likelihood
    measurement: PathSpeedModel
    motion: MotionModel
    smoother: Callable[[Gaussian | None], Smoother]  # from the start, where it is known
    resample_below: float
    one_mode: bool  # report the strongest mode, not the mean of all particles
    covariance_floor: np.ndarray


def choose_method(site: Site, settings: TrackerSettings) -> Method:
    links, speed = len(site.receivers), site.target.speed_mps
    step_ns = settings.step_ns(site.target)
    measurement = PathSpeedModel(site)
    floor = np.diag([BIAS_SIGMA_M**2] * 2 + [(0.02 * speed) ** 2] * 2)
    if settings.method == "paper":
        return Method(
            step_ns,
            PsiLikelihood(
                links, site.target, settings.motion_threshold_db, settings.step_m / speed
            ),
            measurement,
            ConstantSpeedMotion(speed),
            lambda _: MovingAverageSmoother(settings.step_m),
            resample_below=np.inf,
            one_mode=False,
            covariance_floor=floor,
        )
    return Method(
        step_ns,
        SpectrumLikelihood(links, speed, settings.motion_threshold_db),
        measurement,
        (CruiseMotion if site.target.steady else WalkerMotion)(speed),
        lambda start: BackwardSmoother(measurement, site.target.steady, floor, start),
        resample_below=0.3,
        one_mode=True,
        covariance_floor=floor,
    )
