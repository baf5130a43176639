"""One step of an iterated extended Kalman filter over the receiver's state and the landmarks."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from wifi_tracking.geometry import wrap
from wifi_tracking.mpc.locating.geometry import (
    CLOCK,
    CONSTRAINT_ODDS,
    POSITION,
    STATE_SIZE,
    TX_YAW_ERROR,
    YAW,
    prior_odds,
    rotated,
    single_bounce_residuals,
    stacked_rays,
)
from wifi_tracking.mpc.locating.landmarks import NUMBERS, Landmarks
from wifi_tracking.mpc.locating.motion import Modes
from wifi_tracking.mpc.records import AOA, AOD, LENGTH, NONE
from wifi_tracking.mpc.tracks.matching import best_matches, degrees_of_freedom
from wifi_tracking.mpc.tracks.motion import GROUP

SINGLE_BOUNCE = -2  # a ray's owner, if it fits one bounce but no landmark
DIFFERENCE_STEP = 1e-6
ROUNDS, SETTLED = 5, 0.01  # in metres and radians


@dataclass(frozen=True, eq=False)
class Gaussian:
    """Over the receiver's six numbers, then four for each landmark."""

    mean: np.ndarray
    covariance: np.ndarray


@dataclass(frozen=True, eq=False)
class Hypothesis:
    posterior: Gaussian
    owner: np.ndarray  # per ray: its landmark, `SINGLE_BOUNCE` or `NONE`
    log_odds: float  # of the rays under this hypothesis, against all being clutter
    mode_probability: np.ndarray


@dataclass(frozen=True, eq=False)
class Update:
    """One step's rays (rays, 7) against the prior, to which no process noise is added yet."""

    prior: Gaussian
    modes: Modes
    landmarks: Landmarks
    measured: np.ndarray
    tx: np.ndarray
    variances: np.ndarray
    axes: int

    @cached_property
    def stacked(self) -> np.ndarray:
        return stacked_rays(self.measured, self.variances) & (self.axes == 2)

    def solve(self, guess: Gaussian, owner: np.ndarray | None = None) -> Hypothesis:
        """Associate and update in turn. With `owner` given, the association is kept."""
        fixed = owner
        for _ in range(ROUNDS):
            by_landmark, by_bounce = self._landmark_terms(guess), self._bounce_terms(guess)
            owner = self._associate(by_landmark, by_bounce) if fixed is None else fixed
            result = self._updated(guess.mean, owner, by_landmark, by_bounce)
            change = np.abs(result.posterior.mean - guess.mean).max()
            guess = result.posterior
            if change < SETTLED:
                break
        return result

    def noise_ratios(self, result: Hypothesis) -> np.ndarray:
        """Per mapped ray, its squared errors in length, AoD and AoA over those assumed: (rays, 3).

        This is the expectation step of EM, so it counts what the fit itself has absorbed.
        """
        terms, mapped = self._landmark_terms(result.posterior), np.flatnonzero(result.owner >= 0)
        owners = result.owner[mapped]
        squares = terms.residual[owners, mapped] ** 2 + terms.variance[owners] - 1
        return np.add.reduceat(squares, [0, 1, 4], axis=1) / degrees_of_freedom(self.axes)

    def _landmark_terms(self, guess: Gaussian) -> "_Terms":
        """Every ray against every landmark. Residuals are shaped (landmarks, rays, 7)."""
        own = STATE_SIZE + np.arange(len(self.landmarks) * NUMBERS).reshape(-1, NUMBERS)
        columns = np.hstack([np.tile(np.arange(STATE_SIZE), (len(own), 1)), own])
        tried = guess.mean[columns] + _nudges(columns.shape[1])[:, None]
        rays = self.landmarks.rays(tried[..., STATE_SIZE:], self.tx, tried[..., POSITION])
        rays[..., LENGTH] += tried[..., CLOCK]
        rays[..., AOA] = rotated(rays[..., AOA], -tried[..., YAW])
        rays[..., AOD] = rotated(rays[..., AOD], -tried[..., TX_YAW_ERROR])
        spread = np.sqrt(self.variances)[GROUP]
        jacobian = ((rays[1:] - rays[0]) / (DIFFERENCE_STEP * spread)).transpose(1, 2, 0)
        residual = (self.measured - rays[0][:, None]) / spread
        return _Terms.of(residual, jacobian, columns, guess.covariance)

    def _bounce_terms(self, guess: Gaussian) -> "_Terms":
        """Every ray against a free bounce point. Residuals are shaped (rays, 1, 3)."""
        tried = guess.mean[:STATE_SIZE] + _nudges(STATE_SIZE)
        gaps = single_bounce_residuals(self.measured, self.tx, tried, self.variances)
        jacobian = ((gaps[1:] - gaps[0]) / DIFFERENCE_STEP).transpose(1, 2, 0)
        columns = np.tile(np.arange(STATE_SIZE), (len(self.measured), 1))
        return _Terms.of(-gaps[0][:, None], jacobian, columns, guess.covariance)

    @property
    def _landmark_odds(self) -> float:
        """A landmark fixes a ray's length and all its angles."""
        return (2 + 2 * self.axes) * CONSTRAINT_ODDS

    def _associate(self, by_landmark: "_Terms", by_bounce: "_Terms") -> np.ndarray:
        """Global nearest neighbour. A ray without a landmark may still have bounced once."""
        bounce_odds = self.axes * CONSTRAINT_ODDS - by_bounce.distance[:, 0] / 2
        bounce_odds[self.stacked] = 0
        owner = np.where(bounce_odds > 0, SINGLE_BOUNCE, NONE)
        cost = (by_landmark.distance + by_landmark.log_volume[:, None]) / 2 - self._landmark_odds
        rows, columns = best_matches(cost + np.maximum(bounce_odds, 0) / 2)
        owner[columns] = rows
        return owner

    def _updated(
        self, at: np.ndarray, owner: np.ndarray, by_landmark: "_Terms", by_bounce: "_Terms"
    ) -> Hypothesis:
        """The Kalman update, linearised about `at`, under the likeliest mode of motion."""
        mapped, free = np.flatnonzero(owner >= 0), np.flatnonzero(owner == SINGLE_BOUNCE)
        parts = (
            by_landmark.rows(owner[mapped], mapped, 1 + 2 * self.axes, len(at)),
            by_bounce.rows(free, 0 * free, self.axes, len(at)),
        )
        residual, jacobian, log_weights = (np.concatenate(one) for one in zip(*parts, strict=True))
        prior, modes, state = self.prior, self.modes, slice(STATE_SIZE)
        offset = at - prior.mean
        offset[YAW] = wrap(offset[YAW])
        state_offset = offset[state] * ~modes.jumps  # a jump is centred on the guess itself
        residual = residual + jacobian[:, STATE_SIZE:] @ offset[STATE_SIZE:]
        evidence = -modes.cost
        if len(residual):
            evidence = evidence + self._log_likelihoods(residual, jacobian, state_offset)
        best = int(evidence.argmax())
        offset[state] = state_offset[best]
        mean, covariance = at - offset, prior.covariance.copy()
        covariance[state, state] += np.diag(modes.variance[best])
        if len(residual):
            cross = jacobian @ covariance
            gain = cho_solve(cho_factor(cross @ jacobian.T + np.eye(len(residual))), cross).T
            mean = mean + gain @ (residual + jacobian[:, state] @ offset[state])
            covariance -= gain @ cross
        probability = np.exp(evidence - evidence[best])
        log_odds = (
            evidence[best]
            + np.log(probability.sum())
            + log_weights.sum()
            + len(mapped) * self._landmark_odds
            + len(free) * self.axes * CONSTRAINT_ODDS
            + prior_odds(self.measured, self.tx, mean[None], self.variances)[0]
        )
        posterior = Gaussian(mean, (covariance + covariance.T) / 2)
        return Hypothesis(posterior, owner, float(log_odds), probability / probability.sum())

    def _log_likelihoods(
        self, residual: np.ndarray, jacobian: np.ndarray, state_offset: np.ndarray
    ) -> np.ndarray:
        """Per mode. Modes differ in the state alone, so Woodbury's identity does the rest."""
        factor = cho_factor(jacobian @ self.prior.covariance @ jacobian.T + np.eye(len(residual)))
        both = np.column_stack([jacobian[:, :STATE_SIZE], residual])
        products = both.T @ cho_solve(factor, both)
        weights = np.column_stack([state_offset, np.ones(len(state_offset))])
        projected, spread = weights @ products, np.sqrt(self.modes.variance)
        inner = np.eye(STATE_SIZE) + spread[:, :, None] * products[:-1, :-1] * spread[:, None]
        pull = spread * projected[:, :-1]
        absorbed = (pull * np.linalg.solve(inner, pull[..., None])[..., 0]).sum(axis=1)
        distance = (projected * weights).sum(axis=1) - absorbed
        log_volume = np.linalg.slogdet(inner)[1] + 2 * np.log(np.diag(factor[0])).sum()
        return np.asarray(-(distance + log_volume) / 2)


@dataclass(frozen=True, eq=False)
class _Terms:
    """Linearised measurements in units of their noise: a row per model, a column per ray."""

    residual: np.ndarray  # (models, rays, values)
    jacobian: np.ndarray  # (models, values, numbers)
    columns: np.ndarray  # (models, numbers): their places in the filter's state
    distance: np.ndarray  # (models, rays): squared Mahalanobis
    variance: np.ndarray  # (models, values) of the innovation
    log_volume: np.ndarray  # (models,) of its covariance

    @classmethod
    def of(
        cls, residual: np.ndarray, jacobian: np.ndarray, columns: np.ndarray, covariance: np.ndarray
    ) -> "_Terms":
        own = covariance[columns[:, :, None], columns[:, None]]
        spread = jacobian @ own @ jacobian.swapaxes(1, 2) + np.eye(jacobian.shape[1])
        distance = (residual @ np.linalg.inv(spread) * residual).sum(axis=2)
        variance = np.diagonal(spread, axis1=1, axis2=2)
        return cls(residual, jacobian, columns, distance, variance, np.linalg.slogdet(spread)[1])

    def rows(
        self, models: np.ndarray, rays: np.ndarray, freedom: int, size: int
    ) -> tuple[np.ndarray, ...]:
        """Stacked residuals and Jacobian under Huber's weights, and the log likelihood of those."""
        weight = np.sqrt((freedom + 1) / np.maximum(self.distance[models, rays], freedom + 1))
        jacobian = np.zeros((len(models), size, self.jacobian.shape[1]))
        own = np.arange(len(models))[:, None], self.columns[models]
        jacobian[own] = self.jacobian[models].swapaxes(1, 2) * weight[:, None, None]
        residual = self.residual[models, rays] * weight[:, None]
        return residual.ravel(), jacobian.swapaxes(1, 2).reshape(-1, size), freedom * np.log(weight)


def _nudges(count: int) -> np.ndarray:
    """No change, then one in each number: for Jacobians by finite differences."""
    return np.vstack([np.zeros(count), DIFFERENCE_STEP * np.eye(count)])
