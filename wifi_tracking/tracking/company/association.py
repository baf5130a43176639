"""Who made which line? Drawn for one link, a person at a time, in every story at once."""

from dataclasses import dataclass

import numpy as np

from wifi_tracking.tracking.company.lines import Lines
from wifi_tracking.tracking.company.stories import STANDING, Stories

# Speeds are in typical target speeds.
LINE_SIGMA = 0.065
MERGED_SIGMA, MERGED_ODDS = 0.18, 0.27  # of a person whose line has merged with another's
FADED = 0.15  # a slower line fades with the static path
MOST_SEEN, LEAST_SEEN = 0.93, 0.05
HIDDEN_DB, HIDING_DB = -14.0, 3.5  # so far under the strongest, a line is lost among its limbs
# The lines' own odds, as those of a story.
ODDS_POWER, MOST_LOG_ODDS, LOG_ODDS_PER_SPEED = 1.3, 2.5, 2.2
EXPECTED_LOSS = 0.11  # per dB: a story knows who is far away, so a weak line surprises it less
HEIGHT_DB, HEIGHT_SIGMA_DB, ODD_HEIGHT = -1.0, 4.0, 0.07  # against what spreading loss predicts
DETOUR_SIGMA_M, ODD_DETOUR = 1.1, 0.15
DETOUR_PULL_M = 4.0  # as a measurement it counts for less, since its errors last
NO_DETOUR = 0.7  # its usual fit, for links that give none
MOST_DETOUR_MISS_M = 1.5


@dataclass(frozen=True, eq=False)
class Expected:
    """What one link would show of one person, per story, were they at `state`."""

    state: np.ndarray
    speed: np.ndarray
    slope: np.ndarray  # of the speed, by the state
    level_db: np.ndarray  # under the strongest person
    detour_m: np.ndarray


class Association:
    def __init__(
        self, lines: Lines, stories: Stories, weights: np.ndarray, rng: np.random.Generator
    ) -> None:
        self._lines = lines
        self._stories = stories
        self._weights = weights
        self._rng = rng
        self._taken = np.zeros((len(lines.speed), stories.count), bool)
        log_odds = ODDS_POWER * (lines.log_odds - EXPECTED_LOSS * lines.height_db)
        log_odds = np.minimum(log_odds, MOST_LOG_ODDS) + LOG_ODDS_PER_SPEED
        self._odds = np.exp(log_odds)[:, None]
        self._blur = lines.widening**0.7
        self._noise = np.float32(LINE_SIGMA**2 * lines.widening)
        self._merged_noise = np.float32((MERGED_SIGMA * self._blur) ** 2)
        self._detour_misses = np.zeros(2)  # their sum and number, by the stories' weights

    @property
    def detour_miss_m(self) -> float:
        """The mean over the people so far."""
        return float(self._detour_misses[0] / max(1.0, self._detour_misses[1]))

    def draw(self, slot: int, expected: Expected) -> tuple[np.ndarray, np.ndarray]:
        """Correct the person by a line. Returns the log likelihood, and the line's speed or NaN."""
        lines, stories, taken = self._lines, self._stories, self._taken
        walks, every = stories.gait[slot] > STANDING, np.arange(stories.count)
        shift = stories.mean[slot] - expected.state  # by the links before this one
        predicted = expected.speed + (expected.slope * shift).sum(axis=0)
        seen = self._chance_seen(predicted, expected.level_db)
        if not len(taken):
            return walks * np.log(1 - seen / 2), np.full(stories.count, np.nan)
        above_db = lines.height_db[:, None] - (expected.level_db + HEIGHT_DB)
        own = seen * self._odds * (ODD_HEIGHT + _bell(above_db, HEIGHT_SIGMA_DB**2))
        detours = self._detours(slot, expected, shift)
        own *= ODD_DETOUR + detours[1] if detours else NO_DETOUR
        speed, odds = lines.speed[:, None], np.where(taken, np.float32(MERGED_ODDS), own)
        lever = (stories.covariance[slot] * expected.slope).sum(axis=1)
        spread = (lever * expected.slope).sum(axis=0)
        spread = spread + np.where(taken, self._merged_noise, self._noise)
        if lines.positive is not None:
            above = lines.positive[:, None].astype(np.float32)
            speed, spread = np.vstack([speed, -speed]), np.vstack([spread, spread])
            odds = np.vstack([odds * above, odds * (1 - above)]) * 2
        running = np.cumsum(
            odds * _bell(speed - predicted, spread) / np.sqrt(2 * np.pi * spread), 0
        )
        total = running[-1] + 1 - seen
        choice = (running < self._rng.random(stories.count, np.float32) * total).sum(axis=0)
        hit = walks & (choice < len(speed))
        choice = np.minimum(choice, len(speed) - 1)
        stories.correct(slot, lever, speed[choice, 0] - predicted, hit / spread[choice, every])
        line = choice % len(taken), every
        if detours:
            miss_m, fit = detours
            self._place(slot, expected, miss_m[line], fit[line], hit & ~taken[line])
        taken[line] |= hit
        return walks * np.log(total), np.where(hit, speed[choice, 0], np.nan)

    def _chance_seen(self, speed: np.ndarray, level_db: np.ndarray) -> np.ndarray:
        under_db = float(max(HIDDEN_DB, -self._lines.range_db)) - level_db
        loud = 1 / (1 + np.exp(np.minimum(under_db / HIDING_DB, 30)))
        fast = 1 - _bell(speed, (FADED * self._blur) ** 2 / 2) / 2
        return np.asarray((LEAST_SEEN + (MOST_SEEN - LEAST_SEEN) * loud) * fast)

    def _detours(
        self, slot: int, expected: Expected, shift: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """Per line and story: the detour's miss, and its fit from 0 to 1."""
        if self._lines.detour_m is None:
            return None
        longer = -expected.slope[2:]  # the way in which the path lengthens
        miss_m = self._lines.detour_m[:, None] - (expected.detour_m + (longer * shift[:2]).sum(0))
        unsure = (self._stories.covariance[slot, :2, :2] * longer * longer[:, None]).sum((0, 1))
        spread = unsure + DETOUR_SIGMA_M**2
        return miss_m, _bell(miss_m, spread) * DETOUR_SIGMA_M / np.sqrt(spread)

    def _place(
        self, slot: int, expected: Expected, miss_m: np.ndarray, fit: np.ndarray, own: np.ndarray
    ) -> None:
        longer = -expected.slope[2:]
        lever = (self._stories.covariance[slot, :, :2] * longer).sum(axis=1)
        noise = DETOUR_PULL_M**2 * (1 + ODD_DETOUR / (fit + 1e-9))
        self._stories.correct(slot, lever, miss_m, own / ((lever[:2] * longer).sum(axis=0) + noise))
        weights = self._weights * own
        bounded_m = np.clip(miss_m, -MOST_DETOUR_MISS_M, MOST_DETOUR_MISS_M)
        self._detour_misses += weights @ bounded_m, weights.sum()


def _bell(offset: np.ndarray, variance: np.ndarray | float) -> np.ndarray:
    return np.asarray(np.exp(np.maximum(-0.5 * offset * offset / variance, -20)))
