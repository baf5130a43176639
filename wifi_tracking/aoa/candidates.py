"""The strongest single paths beside a dominant reference, be they sources or echoes.

A path has one bearing, one range and one delay. Holding it to one delay across the bands parts it
from the echoes that share its beam, which a fit with an amplitude for each band cannot do.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wifi_tracking.aoa.power_model import Array, Fit
from wifi_tracking.aoa.search import SAME_WAVE, Search
from wifi_tracking.aoa.waves import GRID, curvature_grid, steering

EXTRA_PATHS, SWEEPS = 6, 2  # weaker paths are fitted too, so that they do not bias the candidates
DELAYS_S = np.array(sorted(np.arange(-140, 141, 7), key=abs)) * 1e-9  # of equals the shortest wins
# The echoes in one beam: their mean delay, and the share that is taken to be alike on no two bands.
ECHO_DELAY_S, WHITE_SHARE = 30e-9, 0.3
NEARNESS_COST_M = 1.0  # a curved wave spans several beams, and so gathers echoes by chance
NUDGE = 4  # steps of the grid by which a sweep may move a path


@dataclass(frozen=True, eq=False)
class Candidates:
    fit: Fit  # with every path as a source
    contrast: np.ndarray  # the power that each explains, over the clutter that none does
    delay_s: np.ndarray  # between it and the reference, either way

    @cached_property
    def sine(self) -> np.ndarray:
        return self.fit.sines()


def strongest_paths(search: Search, fit: Fit, count: int) -> Candidates:
    """RELAX (Li and Stoica, 1996) on the beats with the reference of a dominant `fit`."""
    prior = search.prior
    everywhere = np.concatenate([array.at for array in fit.arrays])
    curvatures = curvature_grid(everywhere, fit.arrays[0].wavenumber)
    places = np.array(np.meshgrid(GRID[prior > 0], curvatures, indexing="ij")).reshape(2, -1)
    weight = np.repeat(prior[prior > 0] ** 0.1, len(curvatures))  # the prior only breaks ties
    weight *= np.exp(-NEARNESS_COST_M * places[1])
    # On the grid, a strong source would leave a residue that passes for another.
    places, weight = np.hstack([places, fit.place[:, 1:]]), np.r_[weight, np.ones(fit.count)]
    channels = [
        _Channel(array, places, one.waves[0], one.beats(), array.antenna == antenna)
        for array, one in zip(fit.arrays, fit.solved, strict=True)
        for antenna in np.unique(array.antenna)
    ]
    weight *= np.min([one.like_reference for one in channels], axis=0) < SAME_WAVE

    def take_strongest(rows: slice) -> _Path:
        gain = sum(one.gains(rows) for one in channels) * weight[rows, None].astype(np.float32)
        row, delay = np.unravel_index(np.argmax(gain), np.shape(gain))
        place = int(row) + rows.start
        return _Path(place, int(delay), [one.take(place, int(delay)) for one in channels])

    def put_back(path: _Path) -> None:
        for channel, beat in zip(channels, path.beats, strict=True):
            channel.rest += beat

    paths = [take_strongest(slice(0, None)) for _ in range(count + EXTRA_PATHS)]
    reach = NUDGE * len(curvatures)
    for index in list(range(len(paths))) * SWEEPS:
        put_back(path := paths[index])
        paths[index] = take_strongest(slice(max(path.place - reach, 0), path.place + reach + 1))
    paths.sort(key=lambda path: -path.energy)
    for path in paths[count:]:
        put_back(path)
    clutter = sum(float(np.vdot(one.rest, one.rest)) for one in channels) - fit.noise()
    clutter = max(clutter, 0.1 * fit.noise(), 1e-12)
    return Candidates(
        fit.with_sources(places[:, [path.place for path in paths[:count]]]),
        np.array([path.energy for path in paths[:count]]) / clutter * search.resolution,
        np.abs(DELAYS_S[[path.delay for path in paths[:count]]]),
    )


@dataclass(frozen=True, eq=False)
class _Path:
    place: int
    delay: int
    beats: list[np.ndarray]  # per channel: (elements, bands)

    @property
    def energy(self) -> float:
        return sum(float(np.vdot(one, one)) for one in self.beats)


class _Channel:
    """One antenna's bands on one route, over which a path keeps its amplitude."""

    def __init__(
        self,
        array: Array,
        places: np.ndarray,
        reference: np.ndarray,
        beats: np.ndarray,
        bands: np.ndarray,
    ) -> None:
        self.rest = beats[:, bands].astype(np.float32)  # what no path explains yet
        self._waves = steering(array.at, -array.wavenumber, *places)
        self._waves *= reference.astype(np.complex64)
        self.like_reference = np.abs(self._waves.mean(axis=1))
        band_hz = array.band_hz[bands]
        self._tones = np.exp(-2j * np.pi * band_hz[:, None] * DELAYS_S)
        # Capon's filter for each delay, against the echoes' covariance across the bands.
        echoes = 1 / (1 + 2j * np.pi * ECHO_DELAY_S * (band_hz[:, None] - band_hz))
        filters = np.linalg.solve(echoes + WHITE_SHARE * np.eye(len(band_hz)), self._tones).conj()
        self._precision = (filters * self._tones).sum(axis=0).real.astype(np.float32)
        self._filters = (filters * 2 / len(array.at) / self._precision).astype(np.complex64)

    def gains(self, rows: slice) -> np.ndarray:
        """For these places and every delay, how far a path stands out of the echoes."""
        amplitude = self._waves[rows] @ self.rest @ self._filters
        return np.asarray((amplitude.real**2 + amplitude.imag**2) * self._precision)

    def take(self, place: int, delay: int) -> np.ndarray:
        """Subtracts this path's beat from the rest, and returns it."""
        amplitude = self._waves[place] @ self.rest @ self._filters[:, delay]
        beat = np.outer(amplitude * self._waves[place].conj(), self._tones[:, delay]).real
        self.rest -= beat
        return np.asarray(beat)
