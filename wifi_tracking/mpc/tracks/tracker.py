"""The online tracker: predict, gate, assign, coast."""

import numpy as np

from wifi_tracking.mpc.directions import length
from wifi_tracking.mpc.mapping.bounces import single_bounce_misfit
from wifi_tracking.mpc.records import AOA, AOD, LENGTH, NONE, Candidates
from wifi_tracking.mpc.settings import MpcSettings
from wifi_tracking.mpc.tracks import matching, motion

# A sequential probability ratio test confirms a track. Its score is in log odds; a hit adds at most
# `BEST_HIT`, so that no one lucky ray confirms it, and a miss takes off `MISS`.
CONFIRM_HITS, CONFIRM_SCORE, BEST_HIT, MISS = 3, 12.0, 6.0, 2.5
SINGLE_MISFIT = 4.0  # squared standard deviations, below which a track is taken to bounce once
LEADERS = 6  # the strongest tracks, from which noise, speed and turns are learnt
WIDEST_RAD = 0.25  # a track that is less sure of its angles is given up
MANOEUVRE_COST = 3.0  # log odds against a manoeuvre


class PathTracker:
    """Kalman filters with global nearest neighbour association. The state is bounded.

    Push one step's candidates, and get a track for each.
    """

    def __init__(self, settings: MpcSettings) -> None:
        self._settings = settings
        self.noise = settings.variances
        self._stride_m = settings.step_m
        self._ends: tuple[np.ndarray, ...] = ()
        self._born = self._confirmed = 0
        self._tracks = self._start(np.zeros((0, 7)), np.zeros(0), np.zeros(0))
        # For the last step: each candidate's track, confirmed or not, and its log odds.
        self.serial, self.odds = np.zeros(0, int), np.zeros(0)

    def push(self, found: Candidates) -> np.ndarray:
        """Each candidate's track id, or `NONE`."""
        self._predict(found)
        tracks = self._tracks
        cost, manoeuvred, manoeuvre = self._costs(found)
        owner = np.full(len(found), NONE)
        for turn in (tracks.track_id != NONE, tracks.track_id == NONE):  # the confirmed go first
            rows, free = np.flatnonzero(turn), np.flatnonzero(owner == NONE)
            chosen, columns = matching.best_matches(cost[np.ix_(rows, free)])
            owner[free[columns]] = rows[chosen]
        columns = np.flatnonzero(owner != NONE)
        rows = owner[columns]
        self.odds = np.zeros(len(found))
        self.odds[columns] = -cost[rows, columns]
        self._update(found, rows, columns, manoeuvre[rows] * manoeuvred[rows, columns][:, None])
        self.serial, track_id = np.full(len(found), NONE), np.full(len(found), NONE)
        self.serial[columns], track_id[columns] = tracks.serial[rows], tracks.track_id[rows]
        new = owner == NONE
        born = self._start(found.rays[new], found.loss_db[new], 2.0 * found.peak[new])
        self.serial[new] = born.serial
        self._tracks = tracks.renewed(self._alive(), born)
        return track_id

    def _predict(self, found: Candidates) -> None:
        before, tracks = self._ends, self._tracks
        if before and not len(found) and found.tx_m is None:
            return  # a table has no pose for an empty step; the next one covers the whole move
        self._ends = () if found.tx_m is None or found.rx_m is None else (found.tx_m, found.rx_m)
        if before and self._ends:
            motion.predict_from_poses(tracks, before, self._ends, tracks.misfit < SINGLE_MISFIT)
        else:
            motion.predict_constant_rate(tracks, self._stride_m)

    def _leaders(self, rows: np.ndarray) -> np.ndarray:
        """Places in `rows` of the strongest tracks that have proved themselves."""
        tracks = self._tracks
        rank = tracks.loss_db[rows] - 3 * np.minimum(tracks.score[rows], 2 * CONFIRM_SCORE)
        proved = np.flatnonzero((tracks.score[rows] > 0) & (tracks.missed[rows] <= 1))
        return proved[np.argsort(rank[proved], kind="stable")[:LEADERS]]

    def _costs(self, found: Candidates) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each pair's cost, whether it takes a manoeuvre, and the variance that one adds."""
        tracks = self._tracks
        prior = matching.loss_cost(found.loss_db - tracks.loss_db[:, None]) + found.clutter
        manoeuvre = np.maximum(self._settings.variances - self.noise, 0) + self.noise
        moved = 0.0 if self._ends else max(self._stride_m, 0.02)
        manoeuvre = manoeuvre + motion.motion_variances(tracks.ray, moved)
        variance = (tracks.variance + self.noise)[:, None]
        squares = matching.squared_offsets(tracks.ray[:, None], found.rays)
        smooth = matching.gaussian_cost(squares, variance, found.axes) + prior
        leaders = self._leaders(np.arange(len(tracks.ray)))
        lost = smooth[leaders].min(axis=1, initial=0) >= 0
        swerved = len(found) > 0 and 2 * lost.sum() > len(leaders)
        may_have_turned = not self._ends and (swerved or (lost.any() and len(leaders) > 2))
        if may_have_turned and self._follow_turn(found, leaders, squares, prior, manoeuvre):
            squares = matching.squared_offsets(tracks.ray[:, None], found.rays)
            variance = (tracks.variance + self.noise)[:, None]
            smooth = matching.gaussian_cost(squares, variance, found.axes) + prior
        rough = matching.gaussian_cost(squares, variance + manoeuvre[:, None], found.axes) + prior
        # When most paths jump at once the robot has swerved. Otherwise only a peak may jump.
        established = (tracks.track_id != NONE)[:, None]
        rough += np.where(
            established & swerved,
            -MANOEUVRE_COST,
            np.where(found.peak, MANOEUVRE_COST, matching.FORBIDDEN),
        )
        manoeuvred = (rough < smooth) & ((smooth >= 0) | swerved)
        return np.minimum(smooth, rough), manoeuvred, manoeuvre

    def _follow_turn(
        self,
        found: Candidates,
        leaders: np.ndarray,
        squares: np.ndarray,
        prior: np.ndarray,
        manoeuvre: np.ndarray,
    ) -> bool:
        """If one end turned, delays and the other end's angles still say which path is which."""
        tracks = self._tracks
        spread = (tracks.variance + self.noise + manoeuvre / 4)[leaders]
        for end, group in ((AOA, 2), (AOD, 1)):
            distance = np.delete(squares[leaders] / spread[:, None], group, axis=2).sum(axis=2)
            cost = np.where(distance < matching.GATE, distance / 2 + prior[leaders] / 2 - 50, 0)
            rows, columns = matching.best_matches(cost)
            if not len(rows):
                continue
            predicted, measured = tracks.ray[leaders[rows], end], found.rays[columns, end]
            rotation = motion.common_turn(predicted, measured, found.axes)
            before = np.median(length(predicted - measured))
            after = np.median(length(predicted @ rotation.T - measured))
            if after < 0.5 * before and before > 3 * np.sqrt(self.noise[group]):
                tracks.ray[:, end] = tracks.ray[:, end] @ rotation.T
                tracks.rate[:, end] = tracks.rate[:, end] @ rotation.T
                # How much of the change was the turn, and how much the paths' own, is not known.
                tracks.variance[:, group] += after**2 + length(tracks.rate[:, end]) ** 2
                tracks.rate_variance[:, group] += after**2
                return True
        return False

    def _update(
        self, found: Candidates, rows: np.ndarray, columns: np.ndarray, manoeuvre: np.ndarray
    ) -> None:
        tracks, rays = self._tracks, found.rays[columns]
        self._learn(rows, rays, found.axes)
        tracks.variance[rows] += manoeuvre
        if not self._ends:
            process_noise = motion.motion_variances(rays, self._stride_m) * (manoeuvre > 0)
            tracks.cross[rows] += np.minimum(process_noise, manoeuvre)
            tracks.rate_variance[rows] += process_noise
        tracks.update(rows, rays, self.noise)
        tracks.hits[rows] += 1
        weight = np.maximum(1 / tracks.hits[rows], 0.2)
        tracks.loss_db[rows] += weight * (found.loss_db[columns] - tracks.loss_db[rows])
        tracks.misfit[rows] += weight * (self._misfit(rays) - tracks.misfit[rows])
        tracks.missed += 1
        tracks.missed[rows] = 0
        tracks.score[(tracks.missed > 0) & (tracks.track_id == NONE)] -= MISS
        tracks.score[rows] += np.minimum(self.odds[columns], BEST_HIT)
        proved = (tracks.hits >= CONFIRM_HITS) & (tracks.score >= CONFIRM_SCORE)
        ready = np.flatnonzero(proved & (tracks.track_id == NONE))
        tracks.track_id[ready] = self._confirmed + 1 + np.arange(len(ready))
        self._confirmed += len(ready)

    def _learn(self, rows: np.ndarray, rays: np.ndarray, axes: int) -> None:
        """The noise and the speed follow what the strongest tracks show."""
        tracks, best = self._tracks, self._leaders(rows)
        best = best[tracks.hits[rows[best]] >= 2]
        if len(best):
            squares = matching.squared_offsets(tracks.ray[rows[best]], rays[best])
            ratio = squares / (tracks.variance[rows[best]] + self.noise)
            ratio = np.clip(1.3 * matching.typical_variances(ratio, axes), 0.1, 10)
            limits = matching.LEAST_VARIANCES, 9 * self._settings.variances
            self.noise = np.clip(self.noise * (0.8 + 0.2 * ratio), *limits)
            speed = 1.2 * np.abs(tracks.rate[rows[best], LENGTH]).max()
            self._stride_m += 0.2 * (max(speed, 0.005) - self._stride_m) * (not self._ends)

    def _misfit(self, rays: np.ndarray) -> np.ndarray:
        if not self._ends:
            return np.full(len(rays), 3 * SINGLE_MISFIT)
        misfit = single_bounce_misfit(rays, self._ends[0], self._ends[1], self.noise)
        return np.asarray(np.minimum(misfit, 3 * SINGLE_MISFIT))

    def _alive(self) -> np.ndarray:
        tracks = self._tracks
        # A plane stays where it is, so its track can wait longer.
        coast = self._settings.coast_steps * np.where(tracks.misfit < SINGLE_MISFIT, 3, 1)
        patience = np.where(tracks.track_id == NONE, 1, np.minimum(coast, 2 * tracks.hits))
        sure = tracks.variance[:, 1:].max(axis=1) < WIDEST_RAD**2
        return np.asarray((tracks.missed <= patience) & (tracks.score > -1) & sure)

    def _start(self, rays: np.ndarray, loss_db: np.ndarray, score: np.ndarray) -> motion.Tracks:
        count = len(rays)
        rate = np.zeros((count, 7))
        rate_variance = motion.motion_variances(rays, 0.0 if self._ends else self._stride_m)
        if count and self._confirmed and not self._ends:
            # A path close beside a tracked one moves much as that does.
            old = self._tracks
            apart = matching.squared_offsets(rays[:, None], old.ray) @ np.array([1, 16, 16])
            apart[:, (old.track_id == NONE) | (old.missed > 0)] = np.inf
            if apart.size:
                beside, nearest = apart.min(axis=1) < 1, apart.argmin(axis=1)
                rate[beside] = old.rate[nearest[beside]]
                rate_variance[beside] = (
                    rate_variance[beside] / 25 + old.rate_variance[nearest[beside]]
                )
        self._born += count
        return motion.Tracks(
            serial=np.arange(self._born - count, self._born),
            ray=rays,
            rate=rate,
            variance=np.tile(self.noise, (count, 1)),
            cross=np.zeros((count, 3)),
            rate_variance=rate_variance,
            loss_db=loss_db,
            misfit=self._misfit(rays),
            hits=np.ones(count, int),
            missed=np.zeros(count, int),
            score=score,
            track_id=np.full(count, NONE),
        )
