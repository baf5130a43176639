"""A method is a preset of parts: a sensor, a motion model, a filter and a smoother."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from wifi_tracking.errors import InputError
from wifi_tracking.site import Site
from wifi_tracking.tracking.filters.adaptive import AdaptiveParticleFilter
from wifi_tracking.tracking.filters.base import Filter
from wifi_tracking.tracking.filters.kalman import ExtendedKalmanFilter
from wifi_tracking.tracking.filters.particle import ParticleFilter
from wifi_tracking.tracking.filters.phd import Intensity, PhdCluster
from wifi_tracking.tracking.gaussian import Gaussian
from wifi_tracking.tracking.likelihoods.base import Sensor
from wifi_tracking.tracking.likelihoods.peak import PsiSensor
from wifi_tracking.tracking.likelihoods.spectrum import SpectrumSensor
from wifi_tracking.tracking.likelihoods.strongest import DetectionSensor
from wifi_tracking.tracking.models.angle_delay import AngleDelayResponse
from wifi_tracking.tracking.models.motion import (
    ConstantSpeedMotion,
    ConstantVelocityMotion,
    MotionModel,
    WalkerMotion,
)
from wifi_tracking.tracking.settings import MOST_PEOPLE, TrackerSettings
from wifi_tracking.tracking.smoothers import moving_average as average
from wifi_tracking.tracking.smoothers.backward import backward_smoother
from wifi_tracking.tracking.track import Track

CHEN_METHODS = ("ekf", "sir", "adaptive")
KNOWN_VELOCITY_SIGMA = 0.01  # in typical speeds
Smoother = Callable[[Track, int], tuple[Gaussian, Gaussian]]
_UNSMOOTHED = partial(average.moving_average, reach=0)


@dataclass(frozen=True, eq=False)
class Preset:
    sensor: Sensor
    motion: MotionModel
    # From particles that sample where a target may be, and its start if that is known.
    make_filter: Callable[[np.ndarray, Gaussian | None], Filter]
    smoother: Smoother = _UNSMOOTHED
    most_people: int = 1
    uses_bearings: bool = False
    explains_others: bool = False  # its likelihood takes account of other targets
    needs_sign: bool = False


def make_preset(
    site: Site, settings: TrackerSettings, response: AngleDelayResponse, rng: np.random.Generator
) -> Preset:
    speed, area = site.target.speed_mps, site.area
    motion: MotionModel
    if settings.uses_phd:
        motion = WalkerMotion(speed)
        shared = Intensity(settings.particles, motion, area, settings.step_m / speed, rng)
        return Preset(
            DetectionSensor(settings),
            motion,
            lambda particles, start: PhdCluster(shared, particles, start is not None),
            most_people=settings.most_people,
        )
    if settings.method in CHEN_METHODS:
        return _chen(site, settings, rng)
    if settings.method == "paper":
        motion, links = ConstantSpeedMotion(speed), len(site.receivers)
        return Preset(
            PsiSensor(links, site.target, settings.motion_threshold_db, settings.step_m / speed),
            motion,
            lambda particles, _: ParticleFilter(particles, motion, area, rng, np.inf),
            partial(average.moving_average, reach=int(average.WIDTH_M / settings.step_m / 2)),
            uses_bearings=True,
        )
    motion = WalkerMotion.cruising(speed) if site.target.steady else WalkerMotion(speed)
    # An active target's harmonics look like further targets, so there the user must ask for them.
    asked = site.target.kind == "passive" or settings.people or len(settings.starts) > 1
    return Preset(
        SpectrumSensor(response, settings.motion_threshold_db),
        motion,
        lambda particles, _: ParticleFilter(
            particles, motion, area, rng, settled_count=settings.fewer_particles
        ),
        partial(backward_smoother, steady=site.target.steady),
        min(settings.most_people, MOST_PEOPLE if asked else 1),
        uses_bearings=True,
        explains_others=True,
    )


def _chen(site: Site, settings: TrackerSettings, rng: np.random.Generator) -> Preset:
    if settings.most_people > 1:
        raise InputError(f"'{settings.method}' follows one target; give one start, or use 'phd'")
    if settings.method == "ekf" and not settings.starts:
        raise InputError("the EKF needs to know where the target starts; give --start X,Y")
    speed = site.target.speed_mps
    motion = ConstantVelocityMotion(settings.acceleration_sigma_mps2, speed)

    def make_filter(particles: np.ndarray, start: Gaussian | None) -> Filter:
        velocity, sigma = np.zeros(2), speed
        if start and settings.start_velocity_mps:
            velocity, sigma = np.array(settings.start_velocity_mps), KNOWN_VELOCITY_SIGMA * speed
            particles[2:] = rng.normal(velocity[:, None], sigma, particles[2:].shape)
        if settings.method == "adaptive":
            return AdaptiveParticleFilter(particles, motion, site.area, rng)
        if settings.method == "sir":
            return ParticleFilter(particles, motion, site.area, rng, np.inf)
        # Without a start, the first half of the particles lie where the last track ended.
        known = particles[:2, : None if start else particles.shape[1] // 2]
        spread = np.diag([*known.var(axis=1), sigma**2, sigma**2])
        return ExtendedKalmanFilter(Gaussian(np.r_[known.mean(axis=1), velocity], spread), motion)

    return Preset(DetectionSensor(settings), motion, make_filter, needs_sign=True)
