"""The constant-velocity model and the Doppler measurement: equations 2 to 6."""

from dataclasses import dataclass

import numpy as np

from wifi_tracking.settings import Settings, setting
from wifi_tracking.tracking.kalman import constant_velocity


@dataclass(frozen=True)
class ChenSettings(Settings):
    acceleration_sigma_mps2: float = setting(
        3.0, "The paper's sigma_v. Its own 0.1 cannot turn a corner.", "m/s^2", (1e-3, 100.0)
    )
    doppler_sigma_hz: float = setting(1.0, "The paper's sigma_epsilon.", "Hz", (1e-3, 100.0))


@dataclass(frozen=True, eq=False)
class Dopplers:
    """One step's measurements, as path speeds: Doppler times wavelength."""

    links: np.ndarray
    speeds_mps: np.ndarray
    sigmas_mps: np.ndarray


class ConstantVelocityMotion:
    """A white acceleration, held over each step. It is also a `MotionModel` for particles."""

    def __init__(self, acceleration_sigma_mps2: float) -> None:
        self._sigma = acceleration_sigma_mps2

    def transition(self, dt: float) -> np.ndarray:
        """F, equation 3."""
        return constant_velocity(np.array([dt]))[0]

    def noise(self, dt: float) -> np.ndarray:
        """Q, equation 4."""
        return self._lever(dt) @ self._lever(dt).T

    def start(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return rng.standard_normal((2, count))

    def step(self, particles: np.ndarray, dt: float, rng: np.random.Generator) -> np.ndarray:
        push = self._lever(dt) @ rng.standard_normal((2, particles.shape[1]))
        return (self.transition(dt) @ particles + push).astype(np.float32)

    def _lever(self, dt: float) -> np.ndarray:
        return self._sigma * np.vstack([np.eye(2) * dt**2 / 2, np.eye(2) * dt])
