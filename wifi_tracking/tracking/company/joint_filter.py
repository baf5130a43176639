"""A particle filter over who made which line, with a Kalman filter per person in each particle.

Separate filters swap lines wherever two people cross in Doppler. Here a particle holds one whole
story of the room, births and halts included, and the stories that stay consistent across the
links survive (Rao-Blackwellised data association, after Sarkka, Vehtari and Lampinen 2007).

Arrays have the person's slot first and the particle last. Velocities are in typical speeds.
"""

import numpy as np

from wifi_tracking.site import Site
from wifi_tracking.tracking.company import walking
from wifi_tracking.tracking.company.lines import Lines
from wifi_tracking.tracking.company.stories import STANDING, Stories
from wifi_tracking.tracking.measurement import PathSpeedModel
from wifi_tracking.tracking.particle_filter import systematic_resample

LINE_SIGMA = 0.06
MERGED_SIGMA = 0.15  # of a person whose line has merged with another's
MERGED_WIDTH = 0.5
HEIGHT_SIGMA_DB = 5.0  # about the height that spreading loss predicts
CLUTTER_DENSITY = 0.6  # peaks from limbs and walls, per unit of speed
CLUTTER_DB, CLUTTER_SIGMA_DB = -13.0, 5.0
STRONG_CLUTTER = 0.002
TEMPER = 0.5  # windows overlap, so frames are far from independent
TOLL = 0.9  # per walker and step, against inventing people to explain clutter


class JointFilter:
    def __init__(
        self, stories: Stories, site: Site, model: PathSpeedModel, rng: np.random.Generator
    ) -> None:
        self.stories = stories
        self._site = site
        self._model = model
        self._rng = rng
        self._log_weights = np.zeros(stories.count)
        self.parents: np.ndarray | None = None
        # What each person was taken to have measured on each link; NaN for nothing.
        self.measured = np.empty((0, 0, 0), np.float32)

    @property
    def weights(self) -> np.ndarray:
        weights = np.exp(np.maximum(self._log_weights - self._log_weights.max(), -40))
        return np.asarray(weights / weights.sum())

    def step(self, links: dict[int, Lines] | None, stride_m: float, hold_steps: float) -> None:
        """`stride_m` is the time since the last step, as distance at the typical speed.

        Without `links`, nothing moves.
        """
        self._resample()
        stories = self.stories
        if links is None:
            walking.stand(stories, self._site, hold_steps)
        else:
            self._log_weights += walking.advance(
                stories, self._site, stride_m, hold_steps, self._rng
            )
        walks = stories.gait > STANDING
        self._log_weights -= TOLL * walks.sum(axis=0)
        self.measured = np.full(
            (len(walks), len(self._site.receivers), stories.count), np.nan, "f4"
        )
        slots = np.flatnonzero(walks.any(axis=1))
        if not links or not len(slots):
            return
        before = stories.mean.copy()
        predicted = {k: self._model.predict(before[k]) for k in slots}
        slopes = {k: self._model.jacobian(before[k]).transpose(0, 2, 1).copy() for k in slots}
        level = np.array([np.where(walks[k], self._model.level_db(before[k]), -99) for k in slots])
        levels = dict(zip(slots, level - level.max(axis=0), strict=True))
        # In a random order, so that no link or person always has first pick.
        for link in self._rng.permutation(list(links)):
            taken = np.zeros((len(links[link].speed), stories.count), bool)
            for k in self._rng.permutation(slots):
                slope = slopes[k][link]
                expected = predicted[k][link] + (slope * (stories.mean[k] - before[k])).sum(axis=0)
                self._assign(k, link, links[link], taken, expected, slope, levels[k][link])

    def _assign(
        self,
        slot: int,
        link: int,
        lines: Lines,
        taken: np.ndarray,
        expected: np.ndarray,
        slope: np.ndarray,
        level_db: np.ndarray,
    ) -> None:
        """Draw, for one person on one link in every particle, which line is theirs, if any."""
        stories, every = self.stories, np.arange(self.stories.count)
        walks = stories.gait[slot] > STANDING
        seen = 0.05 + 0.88 / (
            1 + np.exp(np.minimum((max(-14, -lines.range_db) - level_db) / 3.5, 30))
        )
        seen *= 1 - 0.6 * np.exp(
            -((expected / 0.15) ** 2)
        )  # a slow line fades with the static path
        if not len(lines.speed):
            self._log_weights += TEMPER * walks * np.log(1 - seen / 2)
            return
        lever = (stories.covariance[slot] * slope).sum(axis=1)
        variance = (lever * slope).sum(axis=0)
        speed, height = lines.speed[:, None], lines.height_db[:, None]
        clutter = CLUTTER_DENSITY * (
            _normal(height - CLUTTER_DB, CLUTTER_SIGMA_DB**2) + STRONG_CLUTTER
        )
        own = seen * (_normal(height - level_db, HEIGHT_SIGMA_DB**2) + 0.003) / clutter
        noise = np.where(taken, np.float32(MERGED_SIGMA**2), np.float32(LINE_SIGMA**2))
        odds = np.where(taken, np.float32(MERGED_WIDTH), own)
        if lines.positive is not None:
            above = lines.positive[:, None].astype(np.float32)
            speed, noise = np.vstack([speed, -speed]), np.vstack([noise, noise])
            odds = np.vstack([odds * above, odds * (1 - above)]) * 2
        odds = odds * _normal(speed - expected, variance + noise)
        running = np.cumsum(odds, axis=0)
        total = running[-1] + 1 - seen
        self._log_weights += TEMPER * walks * np.log(total)
        choice = (running < self._rng.random(stories.count, np.float32) * total).sum(axis=0)
        hit = walks & (choice < len(speed))
        choice = np.minimum(choice, len(speed) - 1)
        stories.correct(
            slot, lever, speed[choice, 0] - expected, hit / (variance + noise[choice, every])
        )
        own_line = hit & ~taken[choice % len(taken), every]
        self.measured[slot, link] = np.where(hit, speed[choice, 0], np.nan)
        taken[choice % len(taken), every] |= own_line

    def _resample(self) -> None:
        weights, self.parents = self.weights, None
        if 1 / (weights @ weights) < 0.5 * len(weights):
            self.parents = systematic_resample(weights, len(weights), self._rng)
            self.stories = self.stories.picked(self.parents)
            self._log_weights = np.zeros(len(weights))


def _normal(offset: np.ndarray, variance: np.ndarray | float) -> np.ndarray:
    exponent = np.maximum(-0.5 * offset * offset / variance, -30)
    return np.asarray(np.exp(exponent) / (2 * np.pi * variance) ** 0.5)
