"""Model order selection: a bounded stepwise search for the sources that explain the power."""

from collections.abc import Iterator

import numpy as np

from wifi_tracking.aoa.cliques import likely_sets
from wifi_tracking.aoa.power_model import Array, Fit, pairs_of
from wifi_tracking.aoa.waves import GRID, curvature_grid, peaks_of, steering

# Shares of the power's variance. Odometry and the model are never exact, so a closer fit than
# `EXACT` counts for little, and a source must explain at least `LEAST_GAIN`.
EXACT, EXPLAINED = 0.03, 0.005
LEAST_GAIN = {True: 0.02, False: 0.008}  # beside a dominant reference, and not
# Penalties on minus twice the log-likelihood, as in the Bayesian information criterion: about
# log(freedom) for each number fitted, and more for those that are searched for.
COST_OF_SOURCE, COST_OF_WEIGHT, COST_OF_CURVATURE, COST_OF_GENERAL = 9.0, 2.5, 4.0, 10.0
SAME_WAVE, MERGED = 0.6, 0.7  # correlation of two waves along every route
USUAL_FREEDOM = 69.0  # of a 1 m route at 5 GHz
STARTS, TRIED_PEAKS = 4, 3  # these bound the cost: first guesses, and peaks tried per source


class Search:
    def __init__(
        self,
        arrays: list[Array],
        reference: np.ndarray,
        prior: np.ndarray,
        freedom: float,
        most: int,
        near: bool,
    ) -> None:
        """`reference` is its bearing and curvature, NaN if unknown. `prior` weighs `GRID`.

        `freedom` counts the independent values in one band of the routes.
        """
        self._arrays, self.prior, self._freedom, self.most = arrays, prior, freedom, most
        self._given, self._reference = reference, np.nan_to_num(reference).reshape(2, 1)
        self._near, self._reference_free = near, near and bool(np.isnan(reference[1]))
        everywhere = np.concatenate([array.at for array in arrays])
        self._curvature = curvature_grid(everywhere, arrays[0].wavenumber) if near else np.zeros(1)
        self._allowed = np.flatnonzero(prior)
        self._waves = [
            np.vstack(
                [steering(a.at, -a.wavenumber, GRID[self._allowed], n) for n in self._curvature]
            )
            for a in arrays
        ]
        self._routes = len({id(array.trend) for array in arrays})
        self._total = self.empty(True).misfit + 1e-12

    @property
    def resolution(self) -> float:
        """Scales a contrast: a longer route thins the clutter, but leaves each echo as strong."""
        return float(np.sqrt(self._freedom / USUAL_FREEDOM))

    def with_ranges(self) -> "Search":
        """The same search, for near sources too."""
        if self._near:
            return self
        return Search(self._arrays, self._given, self.prior, self._freedom, self.most, near=True)

    def empty(self, dominant: bool) -> Fit:
        return Fit.at(self._arrays, self._reference, dominant)

    def cost(self, fit: Fit) -> float:
        """An information criterion: minus twice the log-likelihood, plus a penalty per unknown."""
        return self._cost(fit.misfit, fit.count, fit.dominant)

    def unexplained(self, fit: Fit) -> float:
        """The share of the power's variance that is neither fitted nor noise."""
        return (fit.misfit - 1.3 * fit.noise()) / self._total

    def clutter(self, fit: Fit) -> float:
        """The misfit that is not noise."""
        return max(self.unexplained(fit), 1e-6) * self._total

    def free(self, fit: Fit) -> np.ndarray:
        """A mask of the entries of `fit.place`, (2, sources), that may be refined."""
        free = np.repeat([[True], [self._near]], fit.count + 1, axis=1)
        free[:, 0] = False, self._reference_free and fit.count > 0
        return free

    def best(self, dominant: bool) -> Fit:
        """Forward selection and backward elimination, from several starts."""
        best = self.empty(dominant)
        for start in self._starts(best):
            fit = self._prune(self._grow(start))
            again = abs(self.cost(fit) - self.cost(best)) < 1
            best = min(best, fit, key=self.cost)
            if again or self.unexplained(best) < EXPLAINED:
                break
        return best

    def scan(self, fit: Fit) -> tuple[np.ndarray, np.ndarray]:
        """Matching pursuit: per bearing of `GRID`, the misfit that one more source would remove.

        Also returns the curvature (1/m) at which it removes most. Both are shaped (360,).
        """
        gains, correlation = [], np.array(np.inf)
        for array, waves, one in zip(self._arrays, self._waves, fit.solved, strict=True):
            partners = one.waves[:1] if fit.dominant else one.waves
            beats = (partners.T[:, :, None] * one.residual[:, None]).reshape(len(array.at), -1)
            taken = len(one.waves)
            found = np.abs(waves @ np.hstack([one.waves.T, beats]).astype(np.complex64))
            squares = found[:, taken:].reshape(len(waves), len(partners), -1) ** 2
            gains.append(squares.sum(axis=2) * 2 / len(array.at))
            correlation = np.minimum(correlation, found[:, :taken] / len(array.at))
        # A true source beats with every partner on every route. One loud beat is a coincidence.
        each = np.hstack(gains)
        gain = np.sqrt(each).sum(axis=1) ** 2 / each.shape[1]
        table = np.zeros((len(self._curvature), len(GRID)))
        gain *= correlation.max(axis=1) < SAME_WAVE
        table[:, self._allowed] = gain.reshape(len(table), -1)
        return table.max(axis=0) * self.prior, self._curvature[table.argmax(axis=0)]

    def rivals(self, fit: Fit, source: int) -> Iterator[Fit]:
        """Fits in which this source is somewhere else, and about as strong."""
        others = fit.without[source - 1]
        gain, curvature = self.scan(others)
        for peak in peaks_of(gain)[:4]:
            elsewhere = np.cos(GRID[peak] - fit.place[0, source]) < np.cos(np.radians(3))
            if elsewhere and gain[peak] > 0.75 * gain.max():
                place = fit.place.copy()
                place[:, source] = GRID[peak], curvature[peak]
                free = self.free(fit) & (np.arange(fit.count + 1) == source)
                yield fit.moved(place).refined(free, 4)

    def _cost(self, misfit: float, count: int, dominant: bool) -> float:
        weights = 2 * len(pairs_of(count + 1, dominant)[0]) * self._routes
        price = COST_OF_SOURCE * count + COST_OF_WEIGHT * weights
        price += COST_OF_CURVATURE * self._near + COST_OF_GENERAL * (count > 1 and not dominant)
        return float(self._freedom * np.log(misfit / self._total + EXACT) + price)

    def _starts(self, empty: Fit) -> Iterator[Fit]:
        if not empty.dominant:
            guesses = sorted(
                likely_sets(empty, *self.scan(empty), self.most),
                # A guess is on the grid, and so misses by more than a refined fit.
                key=lambda one: self._cost(one[0] + 0.1 * self._total, one[1].shape[1] - 1, False),
            )
            for _, place in guesses[:STARTS]:
                fit = empty.moved(place)
                yield fit.refined(self.free(fit))
        yield empty

    def _grow(self, fit: Fit) -> Fit:
        best, least = fit, LEAST_GAIN[fit.dominant] * self._total
        while fit.count < min(self.most, best.count + 3) and fit.misfit > least:
            gain, curvature = self.scan(fit)
            if gain.max() < max(least / 2, 3 * fit.misfit / self._freedom):
                break
            peaks = [p for p in peaks_of(gain)[:TRIED_PEAKS] if gain[p] > 0.7 * gain.max()]
            trials = (
                self._with(fit, GRID[p], curvature[p]) for p in peaks[: 1 if fit.dominant else None]
            )
            # The first of equals wins, which keeps the prior's choice of a side.
            grown = min(trials, key=lambda one: round(one.misfit / fit.misfit, 2))
            grown = grown.refined(self.free(grown), 6 if self._near else 3)
            if fit.misfit - grown.misfit < least or merged(grown):
                break
            fit = grown
            best = min(best, fit, key=self.cost)
        return best

    def _prune(self, fit: Fit) -> Fit:
        fit = fit.refined(self.free(fit))
        while fit.count:
            fewer = min(fit.without, key=self.cost)
            if self.cost(fewer) < self.cost(fit) + self._freedom / 2 or merged(fit):
                fewer = fewer.refined(self.free(fewer))
            slight = fewer.misfit - fit.misfit < LEAST_GAIN[fit.dominant] * self._total
            if self.cost(fewer) > self.cost(fit) and not slight and not merged(fit):
                break
            fit = fewer
        return fit

    @staticmethod
    def _with(fit: Fit, bearing: float, curvature: float) -> Fit:
        return fit.moved(np.column_stack([fit.place, (bearing, curvature)]))


def merged(fit: Fit) -> bool:
    """Whether some two sources are too alike to be told apart."""
    return bool(np.triu(fit.correlations(), 1).max() > MERGED)
