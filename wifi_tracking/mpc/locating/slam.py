"""EKF-SLAM on one link's rays: predict, try a few hypotheses, update, and manage the landmarks."""

from collections import deque
from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from wifi_tracking.geometry import wrap
from wifi_tracking.mpc.directions import length
from wifi_tracking.mpc.locating.geometry import (
    CLOCK,
    POSITION,
    STATE_SIZE,
    TX_YAW_ERROR,
    YAW,
    azimuth,
    in_map_frame,
)
from wifi_tracking.mpc.locating.landmarks import (
    NUMBERS,
    Keyframe,
    Landmarks,
    landmark_priors,
    new_landmarks,
)
from wifi_tracking.mpc.locating.motion import TX_YAW_MEMORY, MotionModel, moved
from wifi_tracking.mpc.locating.snapshot_fix import map_free_odds, snapshot_fixes
from wifi_tracking.mpc.locating.update import Gaussian, Hypothesis, Update
from wifi_tracking.mpc.records import AOA, AOD, LENGTH
from wifi_tracking.mpc.settings import MpcSettings

MOST_LANDMARKS = 48  # bounds the cost of a step; the least used make room
KEYFRAMES, KEYFRAME_M = 4, 0.3  # over a shorter baseline a wall cannot be told from a pillar
MAPPING_M, MAPPING_SHARE = 0.5, 0.06  # of the range; a less sure position makes no landmark
# No wall is quite flat and no pillar a point, so a landmark wanders as the receiver moves: so far
# in the first metre, for a plane, a point and a chain.
WANDER_M = np.array([0.01, 0.05, 0.02])
GUESS_M, GUESS_RAD = 0.3, np.radians(4)  # how far a first guess is off
# The map is given up once fixes that ignore it have beaten it by so much, less an allowance for
# each step: a cumulative sum test.
CUSUM_THRESHOLD, CUSUM_ALLOWANCE = 12.0, 3.0
# A map that has gathered these odds is kept. Round a corner every path meets one wall, and the
# receiver's mirror image in that wall makes a better fix than the truth.
TRUSTED_MAP_ODDS = 80.0
NOISE_MEMORY, NOISE_LIMITS = 30, (0.25, 9.0)  # in rays; as multiples of the settings' variances


class Slam:
    """An extended Kalman filter over the receiver's state and four numbers for each landmark."""

    def __init__(self, settings: MpcSettings, axes: int, heading_error_rad: float) -> None:
        """The transmitter's heading is off by `heading_error_rad`, and varies by as much."""
        self.heading_error_rad = heading_error_rad
        self._settings, self._axes = settings, axes
        self._motion = MotionModel(settings.step_m, settings.odometry_error, axes)
        self._variances = settings.variances
        self._forget()

    def _forget(self) -> None:
        self.landmarks = Landmarks.direct_path()
        size = STATE_SIZE + NUMBERS
        self._belief = Gaussian(np.zeros(size), np.zeros((size, size)))
        self._hit_count = np.array([np.inf])  # per landmark: sightings, fading with time
        self._keyframes: deque[Keyframe] = deque(maxlen=KEYFRAMES)
        self._lost = True
        self._cusum = self._map_log_odds = self._travelled_m = 0.0

    def turn_back(self) -> None:
        """Before the same steps are pushed again in reverse, which would count them twice."""
        self._belief = replace(self._belief, covariance=2 * self._belief.covariance)
        self._keyframes.clear()

    def push(
        self, measured: np.ndarray, tx: np.ndarray, move: np.ndarray | None
    ) -> tuple[Gaussian, int] | None:
        """The receiver's state and the number of rays behind it; None until there is one.

        `measured` is (rays, 7), strongest first. `move` is the odometry's, if there is any.
        """
        variances = self._variances
        modes, prior = self._motion.modes(move, self._lost), self._predicted(move)
        if not len(measured):
            return None if self._lost else (self._coast(prior, modes.variance, modes.cost), 0)
        update = Update(prior, modes, self.landmarks, measured, tx, variances, self._axes)
        fixes = snapshot_fixes(
            measured, tx, variances, self._axes, 4 if self._map_log_odds < TRUSTED_MAP_ODDS else 1
        )
        hypotheses = [update.solve(guess) for guess in self._guesses(update, fixes)]
        if not hypotheses:
            return None
        best = max(hypotheses, key=lambda one: one.log_odds)
        if self._disproved(update, best, fixes):
            self._forget()
            return self.push(measured, tx, None)
        if not self._lost:
            self._motion.learn(modes, best.mode_probability)
            self._learn_noise(update.noise_ratios(best))
        ambiguity = _ambiguity(best, hypotheses)
        best = self._grow_map(update, best, ambiguity)
        travelled = float(length(best.posterior.mean[POSITION] - self._belief.mean[POSITION]))
        self._belief, self._lost, self._travelled_m = best.posterior, False, min(travelled, 2.0)
        self._prune_map(best.owner)
        state = best.posterior.mean[:STATE_SIZE]
        covariance = best.posterior.covariance[:STATE_SIZE, :STATE_SIZE] + ambiguity
        return Gaussian(state, covariance), int((best.owner != -1).sum())

    def _learn_noise(self, ratios: np.ndarray) -> None:
        excess = (np.minimum(ratios, 12) - 1).sum(axis=0) / (NOISE_MEMORY + len(ratios))
        limits = np.outer(NOISE_LIMITS, self._settings.variances)
        self._variances = np.clip(self._variances * (1 + excess), *limits)

    def _predicted(self, move: np.ndarray | None) -> Gaussian:
        state, jacobian = moved(self._belief.mean[:STATE_SIZE], move)
        covariance = self._belief.covariance.copy()
        covariance[:STATE_SIZE] = jacobian @ covariance[:STATE_SIZE]
        covariance[:, :STATE_SIZE] = covariance[:, :STATE_SIZE] @ jacobian.T
        covariance[TX_YAW_ERROR, TX_YAW_ERROR] += self.heading_error_rad**2 * (
            1 if self._lost else 1 - TX_YAW_MEMORY**2
        )
        wander = np.zeros((len(self.landmarks), NUMBERS))
        wander[:, :2] = WANDER_M[self.landmarks.form[:, :1]] ** 2 * self._travelled_m
        wander[0] = 0
        covariance[STATE_SIZE:, STATE_SIZE:] += np.diag(wander.ravel())
        return Gaussian(np.r_[state, self._belief.mean[STATE_SIZE:]], covariance)

    def _coast(self, prior: Gaussian, variance: np.ndarray, cost: np.ndarray) -> Gaussian:
        self._belief = _placed(prior, prior.mean[:STATE_SIZE], variance[cost.argmin()])
        state = slice(STATE_SIZE)
        return Gaussian(self._belief.mean[state], self._belief.covariance[state, state])

    def _guesses(self, update: Update, fixes: np.ndarray) -> list[Gaussian]:
        """Where to start: the prediction, that with the rays' yaw and clock, and the fixes."""
        prior, height = update.prior, (self._axes - 1) * GUESS_M
        near = np.array([GUESS_M, GUESS_M, height, GUESS_RAD, GUESS_M, 0]) ** 2
        guesses = [_placed(prior, fix, near) for fix in fixes]
        if self._lost:
            return guesses
        state, usual = prior.mean[:STATE_SIZE], update.modes.variance[update.modes.cost.argmin()]
        guesses.append(_placed(prior, state, np.minimum(usual, [25, 25, 25, *near[3:]])))
        yaw, clock = self._voted(update)
        stride = self._settings.step_m
        turned, reset = abs(wrap(yaw - state[YAW])) > GUESS_RAD, abs(clock - state[CLOCK]) > stride
        if turned or reset:
            voted = np.r_[
                state[POSITION], yaw, clock if reset else state[CLOCK], state[TX_YAW_ERROR]
            ]
            spread = np.array([stride, stride, 0, GUESS_RAD, stride if reset else GUESS_M, 0])
            guesses.append(_placed(prior, voted, spread**2))
        return guesses

    def _voted(self, update: Update) -> tuple[float, float]:
        """The yaw and the clock offset that most pairs of a ray and a landmark agree on.

        Rays are paired by their AoD, which depends on neither.
        """
        mean, measured, stride = update.prior.mean, update.measured, self._settings.step_m
        numbers = mean[STATE_SIZE:].reshape(-1, NUMBERS)
        expected = self.landmarks.rays(numbers, update.tx, mean[POSITION])
        spread = np.sqrt(update.variances[1]) + stride / np.maximum(expected[:, :1], 1)
        rows, columns = np.nonzero(length(expected[:, None, AOD] - measured[:, AOD]) < 2 * spread)
        if not len(rows):
            return mean[YAW], mean[CLOCK]
        yaw = azimuth(expected[rows, AOA]) - azimuth(measured[columns, AOA])
        clock = measured[columns, LENGTH] - expected[rows, LENGTH]
        apart = (wrap(yaw[:, None] - yaw) / (2 * GUESS_RAD)) ** 2
        support = np.exp(-(apart + ((clock[:, None] - clock) / stride) ** 2) / 2)
        best = int(support.sum(axis=1).argmax())
        weight = support[best] / support[best].sum()
        return yaw[best] + weight @ wrap(yaw - yaw[best]), weight @ clock

    def _disproved(self, update: Update, best: Hypothesis, fixes: np.ndarray) -> bool:
        """A map built from a wrong start explains itself well, but not the paths' geometry."""
        if self._lost or not len(fixes):
            return False
        states = np.array([fixes[0], best.posterior.mean[:STATE_SIZE]])
        odds = map_free_odds(update.measured, update.tx, states, 2 * update.variances, self._axes)
        self._map_log_odds += max(odds[1], 0)
        self._cusum = max(self._cusum + odds[0] - max(odds[1], 0) - CUSUM_ALLOWANCE, 0)
        return self._cusum > CUSUM_THRESHOLD and self._map_log_odds < TRUSTED_MAP_ODDS

    def _grow_map(self, update: Update, best: Hypothesis, ambiguity: np.ndarray) -> Hypothesis:
        """At a keyframe, make landmarks of the rays that have lasted, and update with those."""
        state = best.posterior.mean[:STATE_SIZE]
        variance = np.trace(best.posterior.covariance[:2, :2] + ambiguity[:2, :2])
        range_m = float(length(state[POSITION] - update.tx))
        still = self._keyframes and length(self._keyframes[-1].rx_m - state[POSITION]) < KEYFRAME_M
        loose = np.flatnonzero(best.owner < 0)
        if still or not len(loose):
            return best
        now = Keyframe(in_map_frame(update.measured[loose], state), update.tx, state[POSITION])
        born, landmarks, numbers = new_landmarks(
            now, update.stacked[loose], self._keyframes, update.variances, self._axes
        )
        self._keyframes.append(now)
        if not len(born) or variance > max(MAPPING_M, MAPPING_SHARE * range_m) ** 2:
            return best
        numbers, spread = landmark_priors(
            landmarks, numbers, state[POSITION], update.variances, self._axes
        )

        def widened(belief: Gaussian) -> Gaussian:
            covariance = block_diag(belief.covariance, np.diag(spread.ravel() ** 2))
            return Gaussian(np.r_[belief.mean, numbers.ravel()], covariance)

        owner = best.owner.copy()
        owner[loose[born]] = len(self.landmarks) + np.arange(len(born))
        self.landmarks += landmarks
        self._hit_count = np.r_[self._hit_count, np.ones(len(born))]
        update = replace(update, prior=widened(update.prior), landmarks=self.landmarks)
        return update.solve(widened(best.posterior), owner)

    def _prune_map(self, owner: np.ndarray) -> None:
        self._hit_count *= 0.98
        self._hit_count[owner[owner >= 0]] += 1
        if len(self._hit_count) > MOST_LANDMARKS:
            keep = np.sort(np.argsort(-self._hit_count, kind="stable")[:MOST_LANDMARKS])
            own = STATE_SIZE + NUMBERS * keep[:, None] + np.arange(NUMBERS)
            kept, belief = np.r_[:STATE_SIZE, own.ravel()], self._belief
            self._belief = Gaussian(belief.mean[kept], belief.covariance[np.ix_(kept, kept)])
            self.landmarks, self._hit_count = self.landmarks[keep], self._hit_count[keep]


def _placed(belief: Gaussian, state: np.ndarray, variance: np.ndarray) -> Gaussian:
    """The same map with the receiver in this state, and this much less sure of it."""
    added = np.diag(np.r_[variance, np.zeros(len(belief.mean) - STATE_SIZE)])
    return Gaussian(np.r_[state, belief.mean[STATE_SIZE:]], belief.covariance + added)


def _ambiguity(best: Hypothesis, hypotheses: list[Hypothesis]) -> np.ndarray:
    """The covariance (6, 6) that the other hypotheses add, each by its probability."""
    offsets = np.array([(one.posterior.mean - best.posterior.mean) for one in hypotheses])
    offsets = offsets[:, :STATE_SIZE]
    offsets[:, YAW] = wrap(offsets[:, YAW])
    # Halved, since the odds rest on rough constants and would be too sure.
    weight = np.exp([(one.log_odds - best.log_odds) / 2 for one in hypotheses])
    return np.asarray((offsets.T * weight) @ offsets / weight.sum())
