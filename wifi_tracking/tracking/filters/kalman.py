"""The extended Kalman filter of Chen et al. 2015, section 2.2.1, in its standard form."""

import numpy as np

from wifi_tracking.tracking.gaussian import Gaussian
from wifi_tracking.tracking.likelihoods.strongest import Dopplers
from wifi_tracking.tracking.models.motion import ConstantVelocityMotion, constant_velocity


class ExtendedKalmanFilter:
    generation = None

    def __init__(self, start: Gaussian, motion: ConstantVelocityMotion) -> None:
        self._belief = start
        self._motion = motion

    def predict(self, dt: float, steps: int = 1) -> None:
        transition, noise = constant_velocity(np.array([dt / steps]))[0], self._motion.noise
        for _ in range(steps):
            mean, covariance = self._belief
            self._belief = Gaussian(
                transition @ mean, transition @ covariance @ transition.T + noise(dt / steps)
            )

    def halt(self) -> None:
        self._belief = Gaussian(self._belief.mean * [1, 1, 0, 0], self._belief.covariance)

    def update(self, likelihood: Dopplers) -> float:
        (mean, covariance), model, links = self._belief, likelihood.model, likelihood.links
        jacobian = model.jacobian(mean[:, None])[links, 0]
        innovation = likelihood.speeds_mps - model.predict(mean[:, None])[links, 0]
        noise = np.diag(likelihood.sigmas_mps**2)
        spread = jacobian @ covariance @ jacobian.T + noise
        gain = np.linalg.solve(spread, jacobian @ covariance).T
        kept = np.eye(4) - gain @ jacobian
        covariance = kept @ covariance @ kept.T + gain @ noise @ gain.T  # Joseph's form
        self._belief = Gaussian(mean + gain @ innovation, covariance)
        return -0.5 * float(innovation @ np.linalg.solve(spread, innovation))

    def estimate(self) -> Gaussian:
        return self._belief

    def sample(self, count: int) -> np.ndarray:
        return np.random.default_rng(0).multivariate_normal(*self._belief, count).T
