"""The received power of a few sources, fitted on the positions really driven.

Each pair of sources beats along the route (Karanam et al. 2018, equation 2). The beats' amplitudes
are linear and solved for, per route and band; only bearings and curvatures are iterated.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from wifi_tracking.aoa.routes import Route
from wifi_tracking.aoa.waves import NEAREST_M, advance_slopes, path_advance_m
from wifi_tracking.geometry import SPEED_OF_LIGHT

TREND_TERMS = 3  # a parabola follows the path loss along a route, but no beat
RIDGE = 1e-4  # two pairs can beat alike
WIDEST_HZ = 25e6  # one wavelength serves for bands within this span
CURVATURE_SPREAD = 0.2  # of the prior, in 1/m
LONGEST_STEP = np.array([[0.05], [0.08]])  # in bearing and in curvature


@dataclass(frozen=True, eq=False)
class Array:
    """One route, on bands that share a wavelength."""

    at: np.ndarray
    wavenumber: float
    power: np.ndarray
    trend: np.ndarray  # (elements, terms): the level, and its slow change along the route
    band_hz: np.ndarray
    antenna: np.ndarray  # (bands,): which one each is from


def arrays_of(route: Route, middle: complex) -> list[Array]:
    along = np.linspace(-1, 1, len(route.at))
    trend = np.polynomial.legendre.legvander(along, TREND_TERMS - 1)
    groups = np.array_split(
        np.arange(len(route.band_hz)), int(np.ptp(route.band_hz) // WIDEST_HZ) + 1
    )
    antenna = np.zeros(len(route.band_hz)) if route.antenna is None else route.antenna
    return [
        Array(
            route.at - middle,
            route.wavenumber + 2 * np.pi * route.band_hz[bands].mean() / SPEED_OF_LIGHT,
            route.power[:, bands],
            trend,
            route.band_hz[bands],
            antenna[bands],
        )
        for bands in groups
        if len(bands)
    ]


@cache
def pairs_of(sources: int, dominant: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each fitted beat's two ends, and its sign for each source. The reference's come first."""
    first, second = np.triu_indices(sources, 1)
    if dominant:
        first, second = first[: sources - 1], second[: sources - 1]
    identity = np.eye(sources)
    return first, second, np.tile(identity[first] - identity[second], (2, 1)).T


@dataclass(frozen=True, eq=False)
class _Solved:
    waves: np.ndarray  # (sources, elements)
    design: np.ndarray  # (elements, terms)
    inverse: np.ndarray
    weights: np.ndarray  # (terms, bands)
    residual: np.ndarray  # (elements, bands)

    def beats(self) -> np.ndarray:
        """The power without its trend, and without the terms that follow from the fitted beats."""
        return np.asarray(self.residual + self.design[:, TREND_TERMS:] @ self.weights[TREND_TERMS:])


@dataclass(frozen=True, eq=False)
class Fit:
    """A least-squares fit of the power for given source parameters. Source 0 is the reference."""

    arrays: list[Array]
    place: np.ndarray  # (2, sources): bearings (rad), then curvatures (1/m)
    dominant: bool
    solved: list[_Solved]
    misfit: float  # the sum of the squared residuals

    @classmethod
    def at(cls, arrays: list[Array], place: np.ndarray, dominant: bool) -> "Fit":
        solved = [_solve(array, place, dominant) for array in arrays]
        misfit = sum(float(np.vdot(one.residual, one.residual)) for one in solved)
        return cls(arrays, place, dominant, solved, misfit)

    @property
    def count(self) -> int:
        return int(self.place.shape[1]) - 1

    def moved(self, place: np.ndarray) -> "Fit":
        return Fit.at(self.arrays, place, self.dominant)

    @cached_property
    def without(self) -> "list[Fit]":
        """The fit with each source left out in turn, from source 1 on."""
        return [self.moved(np.delete(self.place, 1 + s, axis=1)) for s in range(self.count)]

    def refined(self, free: np.ndarray, rounds: int = 8) -> "Fit":
        """Gauss-Newton on the entries of `place` that are `free`."""
        fit = self
        for _ in range(rounds if free.any() else 0):
            normal, gradient, _ = fit.normal_equations(free)
            step = np.zeros_like(fit.place)
            step[free] = np.linalg.solve(normal, gradient)
            if step[free] @ gradient < 2e-3 * fit.misfit:
                break
            step = np.clip(step, -LONGEST_STEP, LONGEST_STEP)
            for share in (1.0, 0.3):
                place = fit.place + share * step
                place[1] = np.where(free[1], np.clip(place[1], 0, 2 / NEAREST_M), place[1])
                if (trial := fit.moved(place)).misfit < fit.misfit:
                    break
            else:
                break
            fit = trial
        return fit

    def normal_equations(self, free: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The matrix; its right side; and the right side that a stretched route would give."""
        signs, rows = pairs_of(self.count + 1, self.dominant)[2], []
        for array, one in zip(self.arrays, self.solved, strict=True):
            cosine, sine = np.split(one.design[:, TREND_TERMS:], 2, axis=1)
            by_phase = np.hstack([-sine, cosine]) @ (signs[..., None] * one.weights[TREND_TERMS:])
            slopes = array.wavenumber * advance_slopes(array.at, *self.place)
            columns = (slopes[..., None] * by_phase)[free]
            columns -= one.design @ (one.inverse @ columns)
            phase = array.wavenumber * path_advance_m(array.at, *self.place)
            stretch = (phase[..., None] * by_phase).sum(axis=0)
            rows.append(
                np.vstack(
                    [columns.reshape(len(columns), -1), one.residual.ravel(), stretch.ravel()]
                )
            )
        stacked = np.hstack(rows)
        products = stacked[:-2] @ stacked.T
        variance = self.misfit / stacked.shape[1]
        prior = (variance / np.array([[1.0], [CURVATURE_SPREAD]]) ** 2 * np.ones(free.shape))[free]
        return products[:, :-2] + np.diag(prior + 1e-12), products[:, -2], products[:, -1]

    def noise(self) -> float:
        """The part of the misfit that changes faster than any beat."""
        fast = (np.diff(one.residual, 4, axis=0) for one in self.solved)
        return min(sum(float(np.vdot(one, one)) for one in fast) / 70, self.misfit)

    def std_rad(self, free: np.ndarray, odometry_error: float) -> np.ndarray:
        """Per source. What the model leaves, beyond noise, counts as alike on every band."""
        normal, _, stretch = self.normal_equations(free)
        noise, bands = self.noise(), self.arrays[0].power.shape[1]
        values = sum(array.power.size for array in self.arrays)
        variance = (noise + 2.5 * bands * (self.misfit - noise)) / values
        inverse = np.linalg.inv(normal)
        spread = variance * np.diag(inverse) + odometry_error**2 * (1 + (inverse @ stretch) ** 2)
        return np.sqrt(np.clip(spread[: self.count], 1e-10, 1.0))

    def correlations(self) -> np.ndarray:
        """Between each two sources' waves, on the route that parts them best: 0 to 1."""
        alike = [np.abs(one.waves @ one.waves.conj().T) / len(one.design) for one in self.solved]
        return np.asarray(np.min(alike, axis=0))

    def sines(self) -> np.ndarray:
        """Per source, of its angle to the routes. Its beam is as much narrower."""
        across = [advance_slopes(one.at, *self.place)[0, 1:].std(axis=1) for one in self.arrays]
        return np.asarray(np.sum(across, axis=0) / sum(one.at.std() for one in self.arrays))

    def with_sources(self, place: np.ndarray) -> "Fit":
        """The same reference, beside these sources instead."""
        return self.moved(np.column_stack([self.place[:, 0], place]))

    def strengths_db(self) -> np.ndarray:
        """Per source, over the reference."""
        weights = np.hstack([one.weights for one in self.solved])
        squares = np.add(*np.split(weights[TREND_TERMS:] ** 2, 2)).mean(axis=1) + 1e-12
        if self.dominant or self.count == 1:
            return np.asarray(10 * np.log10(squares / (2 * _reference_power(1.0, squares)) ** 2))
        ends = np.abs(pairs_of(self.count + 1, False)[2][:, : len(squares)]).T
        levels = np.linalg.lstsq(ends, 10 * np.log10(squares), rcond=None)[0]
        return np.asarray(levels[1:] - levels[0])


def _reference_power(level: np.ndarray | float, squares: np.ndarray) -> np.ndarray:
    """From the mean power, and the squared amplitudes of the beats with the reference."""
    level = np.maximum(level, 0.1)
    return np.asarray((level + np.sqrt(np.maximum(level**2 - squares.sum(axis=0), 0))) / 2)


def _solve(array: Array, place: np.ndarray, dominant: bool) -> _Solved:
    """Variable projection: ridge least squares for the amplitudes, at bearings held fixed."""
    first, second, _ = pairs_of(place.shape[1], dominant)
    waves = np.exp(1j * array.wavenumber * path_advance_m(array.at, *place))
    beats = (waves[first] * waves[second].conj()).T
    design = np.hstack([array.trend, beats.real, beats.imag])
    gram = design.T @ design
    gram.flat[:: len(gram) + 1] += RIDGE * len(design)
    inverse = np.linalg.inv(gram) @ design.T
    power = array.power
    weights = inverse @ power
    # Beside a dominant reference, the weak sources' beats with each other follow from their
    # beats with it. Left in, they would pass for further sources.
    for _ in range(4 if dominant and len(first) > 1 else 0):
        real, imaginary = weights[TREND_TERMS : -len(first)], weights[-len(first) :]
        squares = real**2 + imaginary**2
        among = np.abs(beats @ (real - 1j * imaginary)) ** 2 - squares.sum(axis=0)
        power = array.power - among / (4 * _reference_power(weights[0], squares))
        weights = inverse @ power
    return _Solved(waves, design, inverse, weights, power - design @ weights)
