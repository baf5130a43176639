"""What one target would make of each bin of a frame, for data association."""

from dataclasses import dataclass

import numpy as np

from wifi_tracking.tracking.compiled import table_kernels
from wifi_tracking.tracking.likelihoods.gridded import GriddedFrame
from wifi_tracking.tracking.likelihoods.table import GRID, GRID_STEP, bell, bins_of
from wifi_tracking.tracking.models.angle_delay import CHANNELS, DELAY, EXCESS_CELL_M, cells_of


def _between(low: float, high: float, edge: float) -> np.ndarray:
    """Per line and bin: 1 between `low` and `high` times the line's speed, fading outside."""
    ends = np.sort([low * GRID, high * GRID], axis=0)[..., None]
    outside = np.maximum(np.maximum(ends[0] - GRID, GRID - ends[1]), 0)
    return (1 / (1 + (outside / edge) ** 2) ** 2).astype(np.float32)


_AROUND_LINE = np.hstack([bell(0.15), _between(0, 1, 0.3), _between(1, 2, 0.3)])


@dataclass(frozen=True, eq=False)
class Claim:
    rows: np.ndarray  # (links, 8, grid): see `claim_rows`
    height: np.ndarray  # (links, 1): the power at its line
    spreading: np.ndarray  # (links, 1): the power that spreading loss alone gives it


def claim_of(
    samples: np.ndarray, grid: GriddedFrame, power: np.ndarray, phasors: np.ndarray
) -> Claim:
    """`samples` of the target's state are shaped (4, count). `power` is nowhere zero."""
    if compiled := table_kernels():
        chance, mean, spreading = compiled.expected(
            np.ascontiguousarray(samples, np.float32),
            grid.model.ends[..., 0].astype(np.float32, "C"),
            np.ascontiguousarray(grid.response.mean, np.complex64),
            1 / (GRID_STEP * grid.model.speed_mps),
            EXCESS_CELL_M,
            len(GRID),
        )
    else:
        chance, mean, spreading = expected(samples, grid)
    rows, height = (compiled.claim_rows if compiled else claim_rows)(
        chance, mean, _AROUND_LINE, grid.signed, power, phasors
    )
    return Claim(rows, height[:, None], spreading[:, None])


def expected(samples: np.ndarray, grid: GriddedFrame) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each link: the chance of each bin, the mean of each phasor, and the spreading loss."""
    model, response, links = grid.model, grid.response.mean, len(grid.power)
    places = bins_of(model, samples) + len(GRID) * np.arange(links)[:, None]
    chance = np.bincount(places.ravel(), minlength=links * len(GRID)) / samples.shape[1]
    rows = np.arange(links * CHANNELS).reshape(links, CHANNELS, 1) * response.shape[2]
    mean = response.take(rows + cells_of(model, samples)).mean(axis=2)
    spreading = 10 ** (model.level_db(samples).mean(axis=1) / 10)
    return chance.astype("f4").reshape(links, -1), mean, spreading


def claim_rows(
    chance: np.ndarray,
    mean: np.ndarray,
    around_line: np.ndarray,
    signed: np.ndarray,
    power: np.ndarray,
    phasors: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Each bin's features against the target, and the power at the target's line.

    The first three run from 0 to 1: the bin is at its speed, between that and zero, or among its
    limbs. Then come how well the bin's angle suits its position, its line's mirror image, the bin's
    level against that line, and the likeness of the bin's angle and delay to those at the line.
    """
    shapes = (chance @ around_line).reshape(len(chance), 3, -1)
    shapes = np.maximum(shapes, shapes[..., ::-1] * ~signed[:, None, None])
    line, slower, faster = shapes.swapaxes(0, 1)
    own = line * power
    height = own.max(axis=1) / line.max(axis=1)
    product = (phasors * mean.conj()[..., None])[:, :DELAY]
    angle_fit = (product.real - 0.5 * np.abs(product) ** 2).sum(axis=1)
    at_line = (phasors * own[:, None]).sum(axis=2) / own.sum(axis=1, keepdims=True)
    alike = (phasors * at_line.conj()[..., None]).real
    level = np.log10(power / height[:, None])
    likeness = alike[:, :DELAY].mean(axis=1), alike[:, DELAY]
    rows = line, slower, faster, angle_fit / 2, line[:, ::-1], level, *likeness
    return np.stack(rows, axis=1), height
