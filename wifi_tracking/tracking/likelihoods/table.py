"""A likelihood tabled over path speed, so that a particle costs a few look-ups per link."""

from dataclasses import dataclass

import numpy as np

from wifi_tracking.tracking.compiled import kernels
from wifi_tracking.tracking.models.angle_delay import (
    CELLS,
    CHANNELS,
    DELAY,
    PENALTY,
    AngleDelayResponse,
    cells_of,
)
from wifi_tracking.tracking.models.doppler import PathSpeedModel

# Path speeds at which likelihoods are tabled, in typical target speeds.
GRID_STEP = 0.05
GRID = np.arange(-90, 91) * GRID_STEP
# Among others, a state at rest would live on the power that every link has near zero. So it pays
# this much, and one that walks at least this fast pays nothing.
STANDING_COST, SLOWEST_WALK = 2.5, 0.5
LEVEL_UNIT_DB, MOST_LEVEL_MISS = 10.0, 2.0


def bins_of(model: PathSpeedModel, states: np.ndarray) -> np.ndarray:
    """Each state's place on the grid, shaped (links, states)."""
    places = model.predict(states) * np.float32(1 / (GRID_STEP * model.speed_mps)) + len(GRID) / 2
    return np.clip(places, 0, len(GRID) - 1).astype(np.intp)


def bell(sigma: float) -> np.ndarray:
    """The matrix that blurs a row on the grid, with a peak of 1."""
    offsets = (GRID[:, None] - GRID) / sigma
    return (np.exp(-0.5 * offsets**2) * (np.abs(offsets) <= 4)).astype(np.float32)


@dataclass(frozen=True, eq=False)
class EchoTerms:
    """What the echo at each path speed says of the position. Arrays end in the grid's axis."""

    response: AngleDelayResponse
    phasors: np.ndarray  # (links, CHANNELS, grid); about 1 in size, or 0 where there is none
    gains: np.ndarray  # (links, 4, grid): of angle, of delay, of the level's miss and its square
    level_db: np.ndarray  # (links, grid), on the scale of `PathSpeedModel.level_db`
    clarity: np.ndarray  # (links, grid), 0 to 1: how far that echo is this target's alone


@dataclass(frozen=True, eq=False)
class TabledLikelihood:
    model: PathSpeedModel
    doppler: np.ndarray  # (links, grid) float32 log likelihoods; a silent link's row is zeros
    echo: EchoTerms | None = None
    shared: bool = False  # with other targets, which makes it a ratio against there being no more

    def __call__(self, states: np.ndarray) -> np.ndarray:
        """The log likelihood of each column of `states`."""
        total = self._look_up(states)
        if self.shared:
            squared = states[2] ** 2 + states[3] ** 2
            slowest = (SLOWEST_WALK * self.model.speed_mps) ** 2
            total -= np.maximum(slowest - squared, 0) * (STANDING_COST / slowest)
        return total

    def _look_up(self, states: np.ndarray) -> np.ndarray:
        """A measured phasor f is taken as complex Gaussian about the response's mean m. Against a
        phasor from anywhere, whose mean is 0, its log likelihood ratio is Re(f m*) - |m|^2 / 2, but
        see `PENALTY`.
        """
        model, echo, compiled = self.model, self.echo, kernels()
        if compiled and states.dtype == np.float32:
            ends, states = model.ends[..., 0].astype("f4", "C"), np.ascontiguousarray(states)
            per_mps = 1 / (GRID_STEP * model.speed_mps)
            if echo is None:
                return compiled.weigh_doppler(states, ends, per_mps, self.doppler)
            tables = self.doppler, echo.phasors, echo.gains, echo.level_db, echo.response.terms
            return compiled.weigh_echo(states, ends, per_mps, *tables)
        bins = bins_of(model, states)
        total = np.take_along_axis(self.doppler, bins, axis=1)
        if echo:
            gains = np.take_along_axis(echo.gains, bins[:, None], axis=2)
            total = total + (gains * self.statistics(echo, states, bins)).sum(axis=1)
        return np.asarray(total.sum(axis=0))

    def statistics(self, echo: EchoTerms, states: np.ndarray, bins: np.ndarray) -> np.ndarray:
        """What the echo's gains multiply, shaped (links, 4, states)."""
        rows = np.arange(len(bins) * CHANNELS).reshape(-1, CHANNELS, 1)
        measured = echo.phasors.take(rows * len(GRID) + bins[:, None])
        cells = rows * CELLS + cells_of(self.model, states)
        product = measured * echo.response.mean.take(cells).conj()
        fit = product.real - PENALTY * (product.real**2 + product.imag**2)
        fit *= echo.response.confidence.take(cells)
        miss = np.take_along_axis(echo.level_db, bins, axis=1) - self.model.level_db(states)
        miss = np.clip(miss / LEVEL_UNIT_DB, -MOST_LEVEL_MISS, MOST_LEVEL_MISS)
        return np.stack([fit[:, :DELAY].sum(axis=1), fit[:, DELAY], miss, miss * miss], axis=1)
