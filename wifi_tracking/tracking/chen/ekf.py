"""The extended Kalman filter of section 2.2.1, in its standard form."""

import numpy as np

from wifi_tracking.tracking.chen.model import ConstantVelocityMotion, Dopplers
from wifi_tracking.tracking.kalman import Gaussian
from wifi_tracking.tracking.measurement import PathSpeedModel


class Ekf:
    def __init__(
        self, start: Gaussian, motion: ConstantVelocityMotion, measurement: PathSpeedModel
    ) -> None:
        self.belief = start
        self._motion = motion
        self._measurement = measurement

    def step(self, dt: float, seen: Dopplers) -> None:
        move = self._motion.transition(dt)
        mean = move @ self.belief.mean
        covariance = move @ self.belief.covariance @ move.T + self._motion.noise(dt)
        if len(seen.links):
            slope = self._measurement.jacobian(mean[:, None])[seen.links, 0]
            surprise = seen.speeds_mps - self._measurement.predict(mean[:, None])[seen.links, 0]
            noise = np.diag(seen.sigmas_mps**2)
            gain = np.linalg.solve(slope @ covariance @ slope.T + noise, slope @ covariance).T
            kept = np.eye(4) - gain @ slope
            mean = mean + gain @ surprise
            covariance = kept @ covariance @ kept.T + gain @ noise @ gain.T  # Joseph's form
        self.belief = Gaussian(mean, covariance)

    def positions(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Samples of the belief, shaped (count, 2)."""
        return rng.multivariate_normal(self.belief.mean[:2], self.belief.covariance[:2, :2], count)
