"""A particle filter over who made which line, with a Kalman filter per person in each particle.

Separate filters swap lines wherever two people cross in Doppler. Here a particle holds one whole
story of the room, births and halts included, and the stories that stay consistent across the
links survive (Rao-Blackwellised data association, after Sarkka, Vehtari and Lampinen 2007).

Arrays have the person's slot first and the particle last. Velocities are in typical speeds.
"""

import numpy as np

from wifi_tracking.site import Site
from wifi_tracking.tracking.company import walking
from wifi_tracking.tracking.company.association import Association, Expected
from wifi_tracking.tracking.company.lines import Lines
from wifi_tracking.tracking.company.stories import STANDING, Stories
from wifi_tracking.tracking.measurement import PathSpeedModel
from wifi_tracking.tracking.particle_filter import systematic_resample

TEMPER = 0.45  # windows overlap, so frames are far from independent
TOLL = 0.7  # per walker and step, against inventing people to explain clutter
# A detour counts from the static channel, which echoes make later than the direct path.
USUAL_OFFSET_M, OFFSET_GAIN = -0.7, 0.03
NOBODY_DB = np.float32(-99)


class JointFilter:
    def __init__(
        self, stories: Stories, site: Site, hold_steps: float, rng: np.random.Generator
    ) -> None:
        self.stories = stories
        self._site = site
        self._model = PathSpeedModel(site)
        self._hold_steps = hold_steps
        self._rng = rng
        self._log_weights = np.zeros(stories.count)
        self._offsets_m = np.full(len(site.receivers), USUAL_OFFSET_M, np.float32)
        # Of the last step.
        self.parents: np.ndarray | None = None
        self.measured = np.empty((0, 0, 0), np.float32)  # by slot, link and story; NaN for nothing
        self.log_evidence = 0.0  # how well the stories together foretold it

    @property
    def weights(self) -> np.ndarray:
        weights = np.exp(np.maximum(self._log_weights - self._log_weights.max(), -40))
        return np.asarray(weights / weights.sum())

    def step(self, links: dict[int, Lines] | None, stride_m: float) -> None:
        """`stride_m` is the time since the last step, as distance at the typical speed.

        Without `links`, nothing moves.
        """
        self._resample()
        stories, weights = self.stories, self.weights
        shape = len(stories.gait), len(self._site.receivers), stories.count
        self.measured, self.log_evidence = np.full(shape, np.nan, np.float32), 0.0
        if links is None:
            walking.stand(stories, self._site, self._hold_steps)
            return
        gain = walking.advance(stories, self._site, stride_m, self._hold_steps, self._rng)
        walks = stories.gait > STANDING
        gain -= TOLL * walks.sum(axis=0)
        if walks.any():
            gain += TEMPER * self._associate(links, walks, weights)
        self._log_weights += gain
        self.log_evidence = float(gain.max() + np.log(weights @ np.exp(gain - gain.max())))

    def _associate(
        self, links: dict[int, Lines], walks: np.ndarray, weights: np.ndarray
    ) -> np.ndarray:
        slots = np.flatnonzero(walks.any(axis=1))
        states = self.stories.mean[slots]
        speed = [self._model.predict(one) for one in states]
        slope = [self._model.jacobian(one).transpose(0, 2, 1).copy() for one in states]
        detour_m = [self._model.detour_m(one) + self._offsets_m[:, None] for one in states]
        level_db = np.array([self._model.level_db(one) for one in states])
        level_db = np.where(walks[slots, None], level_db, NOBODY_DB)
        loudness = 10 ** (level_db / 20) @ weights
        level_db -= level_db.max(axis=0)
        total = np.zeros(len(weights))
        for link in self._rng.permutation(list(links)).tolist():
            association = Association(links[link], self.stories, weights, self._rng)
            for k in np.argsort(-loudness[:, link]):  # a merged line is the louder person's
                parts = (one[k][link] for one in (speed, slope, level_db, detour_m))
                fit, found = association.draw(slots[k], Expected(states[k], *parts))
                self.measured[slots[k], link] = found
                total += fit
            self._offsets_m[link] += OFFSET_GAIN * association.detour_miss_m
        return total

    def _resample(self) -> None:
        weights, self.parents = self.weights, None
        if 1 / (weights @ weights) < 0.5 * len(weights):
            self.parents = systematic_resample(weights, len(weights), self._rng)
            self.stories = self.stories.picked(self.parents)
            self._log_weights = np.zeros(len(weights))
