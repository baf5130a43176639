"""Offline, with poses: fit a mirror to each track, and let it claim its rays at every step.

That joins the pieces of a path across any gap, and finds cursors hidden among diffuse rays.
"""

from dataclasses import dataclass, replace
from functools import partial
from itertools import permutations

import numpy as np

from wifi_tracking.mpc.mapping import mirrors
from wifi_tracking.mpc.mapping.bounces import (
    DIRECT,
    HIGHER,
    SINGLE,
    SINGLE_GATE,
    single_bounce_misfit,
)
from wifi_tracking.mpc.mapping.mirrors import Mirror
from wifi_tracking.mpc.records import LENGTH
from wifi_tracking.mpc.settings import MpcSettings
from wifi_tracking.mpc.tracks import matching
from wifi_tracking.mpc.tracks.grid import Grid, Members, part

NEARBY_STEPS = 30  # a new mirror must prove itself here before it is tried everywhere
# A hit is kept if the log odds of the steps before or after it add up to `WINDOW_ODDS`.
WINDOW_STEPS, WINDOW_ODDS, BEST_HIT, MISS = 4, 4.0, 8.0, 1.5
LEAST_MEAN_ODDS = 3.0  # per hit; chance hits on diffuse rays stay below it
MOST_LONE_SEEDS, MOST_PAIRED = 40, 10  # bounds on the cost: failed tries, and planes to combine
_NOTHING: Members = (np.zeros(0, int), np.zeros(0, int))


@dataclass(frozen=True, eq=False)
class Path:
    members: Members
    mirror: Mirror | None = None  # None: no fixed mirror explains it
    loss_db: float = 0.0
    composite: bool = False  # a wall and a level plane, both found, make it up


class MirrorSearch:
    """Sequential model fitting by the image method: seed a mirror, collect its inliers, refit."""

    def __init__(self, grid: Grid, settings: MpcSettings) -> None:
        self._grid, self._nominal = grid, settings.variances
        self._bias = settings.variances / 16
        self._posed = np.flatnonzero(grid.posed)
        self._fewest = min(settings.shortest_track, len(self._posed))
        self.taken = np.zeros(grid.peak.shape, bool)
        self.paths: list[Path] = []

    def run(self, tracks: list[Members]) -> list[Path]:
        """The specular paths, seeded by the direct path, `tracks`, single rays and plane pairs."""
        grid = self._grid
        self._grow(Path(_NOTHING, Mirror(DIRECT, np.eye(3), np.zeros(3), 4 * self._nominal)))
        waiting = sorted(tracks, key=lambda one: grid.loss_db[one].mean() - 5 * np.log(len(one[0])))
        for track in waiting:
            free = part(track, ~self.taken[track] & grid.posed[track[0]])
            enough = len(free[0]) >= max(3, self._fewest - 2, len(track[0]) / 5)
            if enough and self._from_track(free):
                waiting.append(part(free, ~self.taken[free]))  # it may have swapped paths midway
        self._from_lone_rays()
        self._demote_double_bounces()
        planes = sorted(self._of_order(SINGLE), key=lambda one: -len(one.members[0]))
        for first, second in permutations(planes[:MOST_PAIRED], 2):
            assert first.mirror
            assert second.mirror
            both = first.mirror.then(second.mirror)
            self._grow(
                Path(_NOTHING, both, composite=_wall_and_level_plane(first.mirror, second.mirror))
            )
        self._assign_jointly()
        return self.paths

    def _of_order(self, order: int) -> list[Path]:
        return [one for one in self.paths if one.mirror and one.mirror.order == order]

    def _from_track(self, members: Members) -> bool:
        seen = self._grid.seen(members).thinned()
        fits = mirrors.fit_plane(seen, self._nominal), mirrors.fit_chain(seen, self._nominal)
        mirror = min(fits, key=partial(seen.penalised_cost, bias=self._bias))
        before = self.taken[members].sum()
        if (mirror.noise < 9 * self._nominal).all():
            self._grow(Path(members, mirror, float(np.median(self._grid.loss_db[members]))))
        return bool(self.taken[members].sum() > before)

    def _from_lone_rays(self) -> None:
        """Planes that no track found, as when the ends jump from link to link."""
        grid, direct = self._grid, self._of_order(DIRECT)
        noise = self._nominal
        if direct and direct[0].mirror:
            squares = grid.seen(direct[0].members).squares(direct[0].mirror)
            noise = np.clip(4 * squares.mean(axis=0), matching.LEAST_VARIANCES, noise)
        exact = (noise[1:] < self._nominal[1:] / 25).all()
        steps, columns = np.nonzero(
            (grid.peak | exact) & (grid.clutter < 50) & ~self.taken & grid.posed[:, None]
        )
        noise = noise if exact else self._nominal
        misfit = single_bounce_misfit(
            grid.rays[steps, columns], grid.tx[steps], grid.rx[steps], noise
        )
        seeds = part((steps, columns), misfit < SINGLE_GATE)
        tries = 0
        for at in np.argsort(grid.loss_db[seeds] + grid.clutter[seeds], kind="stable"):
            seed = part(seeds, np.array([at]))
            if not self.taken[seed][0] and tries < MOST_LONE_SEEDS:
                mirror = mirrors.fit_plane(grid.seen(seed), noise)
                tries += not self._grow(Path(seed, mirror, float(grid.loss_db[seed][0])))

    def _grow(self, path: Path) -> bool:
        """Claim and refit in turn. The path is kept if it explains enough."""
        grid, steps = self._grid, self._posed
        if len(path.members[0]):
            first, last = path.members[0][[0, -1]]
            steps = steps[(steps >= first - NEARBY_STEPS) & (steps <= last + NEARBY_STEPS)]
        for round_ in range(4):
            assert path.mirror
            cost = np.where(self.taken[steps], matching.FORBIDDEN, self._cost(path, steps))
            columns = cost.argmin(axis=1)
            odds = -cost[np.arange(len(steps)), columns]
            keep = _sustained(odds, path.mirror.order)
            fewest = 1 if path.mirror.order == DIRECT else self._fewest
            if keep.sum() < (fewest if round_ else min(fewest, 3)):
                return False
            if round_ and odds[keep].mean() < LEAST_MEAN_ODDS:
                return False
            members = steps[keep], columns[keep]
            seen = grid.seen(members)
            mirror = mirrors.refit(path.mirror, seen, rounds=3)
            if round_ == 2 and mirror.order != DIRECT and keep.sum() >= 4 and not path.composite:
                other = mirrors.fit_chain if mirror.order == SINGLE else mirrors.fit_plane
                few = seen.thinned()
                fits = mirror, other(few, mirror.noise)
                mirror = min(fits, key=partial(few.penalised_cost, bias=self._bias))
            mirror = replace(mirror, noise=np.minimum(mirror.noise, 9 * self._nominal))
            path = Path(members, mirror, float(np.median(grid.loss_db[members])), path.composite)
            steps = self._posed if round_ else steps
        self.taken[path.members] = True
        self.paths.append(path)
        return True

    def _cost(self, path: Path, steps: np.ndarray) -> np.ndarray:
        grid, mirror = self._grid, path.mirror
        assert mirror
        expected = mirror.rays(grid.tx[steps], grid.rx[steps])
        # Delay alone rules out nearly every candidate, and cheaply.
        off = grid.rays[steps, :, LENGTH] - expected[:, :1]
        rows, columns = np.nonzero(off**2 < matching.GATE * mirror.noise[0])
        near = steps[rows], columns
        squares = matching.squared_offsets(expected[rows], grid.rays[near])
        value = matching.gaussian_cost(squares, mirror.noise, grid.axes) + grid.clutter[near]
        if len(path.members[0]):
            value += matching.loss_cost(grid.loss_db[near] - path.loss_db)
        cost = np.full(off.shape, matching.FORBIDDEN)
        cost[rows, columns] = value
        return cost

    def _demote_double_bounces(self) -> None:
        """From a fixed transmitter, a wall and then the ceiling look like one tilted plane."""
        planes = sorted(self._of_order(SINGLE), key=lambda one: -len(one.members[0]))
        for path in planes + self._of_order(HIGHER):
            assert path.mirror
            seen = self._grid.seen(path.members).thinned()
            shorter = [
                one.mirror
                for one in planes[: 2 * MOST_PAIRED]
                if one.mirror
                and one is not path
                and np.median(seen.rays[:, 0] - one.mirror.rays(seen.tx, seen.rx)[:, 0]) > 0
            ]
            for first, second in permutations(shorter, 2):
                both = first.then(second)
                noise = both.noise + path.mirror.noise + 4 * self._bias
                if (
                    _wall_and_level_plane(first, second)
                    and np.median(seen.squares(both) @ (1 / noise)) < 6
                ):
                    mirror = mirrors.refit(both, seen)
                    self.paths[self.paths.index(path)] = replace(
                        path, mirror=mirror, composite=True
                    )
                    break

    def _assign_jointly(self) -> None:
        """The first to claim a ray need not own it: settle each step jointly."""
        steps, count = self._posed, len(self.paths)
        odds, chosen = np.zeros((count, len(steps))), np.zeros((count, len(steps)), int)
        for start in range(0, len(steps) if count else 0, 256):
            block = np.stack([self._cost(one, steps[start : start + 256]) for one in self.paths], 1)
            for at, cost in enumerate(block, start):
                rows, columns = matching.best_matches(cost)
                odds[rows, at], chosen[rows, at] = -cost[rows, columns], columns
        self.taken[:] = False
        settled = []
        for path, own, columns in zip(self.paths, odds, chosen, strict=True):
            assert path.mirror
            keep = _sustained(own, path.mirror.order)
            if keep.sum() >= (1 if path.mirror.order == DIRECT else self._fewest):
                settled.append(replace(path, members=(steps[keep], columns[keep])))
                self.taken[settled[-1].members] = True
        self.paths = settled


def _wall_and_level_plane(first: Mirror, second: Mirror) -> bool:
    """Only a wall with a floor or ceiling mimics one plane; for other pairs it is chance."""
    heights = sorted(abs(one.plane[0][2]) for one in (first, second))
    return heights[0] < 0.2 and heights[1] > 0.95


def _sustained(odds: np.ndarray, order: int) -> np.ndarray:
    """The hits that their neighbours bear out. Chance hits on diffuse rays come singly."""
    if order == DIRECT or not len(odds):
        return np.asarray(odds > 0)
    evidence = np.where(odds > 0, np.minimum(odds, BEST_HIT), -MISS)
    padded = np.pad(evidence, WINDOW_STEPS)
    sums = np.convolve(padded, np.ones(WINDOW_STEPS + 1), "valid")
    around = np.maximum(sums[:-WINDOW_STEPS], sums[WINDOW_STEPS:])  # looking back, or ahead
    strict = order == HIGHER
    return np.asarray((odds > 1.0 * strict) & (around > WINDOW_ODDS * (1 + strict) - 0.5))
