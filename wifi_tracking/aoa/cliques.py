"""First guesses for sources of like strength: sets in which every two beat, on every route.

Adding sources one by one goes astray where beats coincide. This is the test of Algorithm 1, that
all pairwise distances be present, made soft and freed from straight routes.
"""

from collections.abc import Iterator

import numpy as np

from wifi_tracking.aoa.power_model import Fit
from wifi_tracking.aoa.waves import GRID, path_advance_m

MOST_CANDIDATES = 100  # bearings of the grid; the cost grows with their square
BEAM = 60  # sets kept of each size
CHECKED = 16  # of those, by least squares
GUESSES = 2  # of each size
FLOOR = 0.03  # of the loudest beat: two that coincide can cancel
SAME_WAVE = 0.5  # steering vectors that correlate more than this are one source


def likely_sets(
    empty: Fit, gain: np.ndarray, curvature: np.ndarray, most: int
) -> Iterator[tuple[float, np.ndarray]]:
    """Beam search for cliques: yields a rough misfit and a `Fit.place` for sets of each size.

    `gain` and `curvature`, both (360,), are the result of `Search.scan` on `empty`.
    """
    nodes = np.sort(np.argsort(-gain)[:MOST_CANDIDATES])
    nodes = nodes[gain[nodes] > FLOOR * gain.max()]
    places = np.column_stack([empty.place, [GRID[nodes], curvature[nodes]]])
    # Every second element is enough for a guess.
    waves = [
        np.exp(1j * a.wavenumber * path_advance_m(a.at[::2], *places)).astype(np.complex64)
        for a in empty.arrays
    ]
    powers = [one.residual[::2].astype(np.float32) for one in empty.solved]
    heard = _pair_scores(waves, powers)
    adjacent = np.r_[False, np.diff(nodes) == 1]  # to the node before
    sets, scores = np.zeros((1, 1), int), np.zeros(1)
    for _ in range(most):
        extended = heard[sets].sum(axis=1)[:, 1:]
        before = np.where(adjacent, np.roll(extended, 1, axis=1), -np.inf)
        after = np.where(np.roll(adjacent, -1), np.roll(extended, -1, axis=1), -np.inf)
        rows, added = np.nonzero((extended > before) & (extended >= after))
        if not len(rows):
            return
        scores = scores[rows] + extended[rows, added]
        sets, first = np.unique(np.sort(np.c_[sets[rows], added + 1]), axis=0, return_index=True)
        order = np.argsort(-scores[first], kind="stable")[:BEAM]
        sets, scores = sets[order], scores[first][order]
        each = [_unexplained(w, p, sets[:CHECKED]) for w, p in zip(waves, powers, strict=True)]
        left = np.sum(each, axis=0) / sum(np.vdot(power, power) for power in powers)
        for best in np.argsort(left)[:GUESSES]:
            yield float(left[best]) * empty.misfit, places[:, sets[best]]
        if left.min() < 0.05:
            return


def _pair_scores(waves: list[np.ndarray], powers: list[np.ndarray]) -> np.ndarray:
    total, same = 0.0, True
    for wave, power in zip(waves, powers, strict=True):
        beats = (np.abs((wave * power.T[:, None]) @ wave.conj().T) ** 2).sum(axis=0)
        total += np.log(beats / (beats.max() + 1e-30) + FLOOR)
        same &= np.abs(wave @ wave.conj().T) > SAME_WAVE * wave.shape[1]
    return np.where(same, -np.inf, total)


def _unexplained(waves: np.ndarray, power: np.ndarray, sets: np.ndarray) -> np.ndarray:
    first, second = np.triu_indices(sets.shape[1], 1)
    beats = waves[sets[:, first]] * waves[sets[:, second]].conj()
    design = np.concatenate([beats.real, beats.imag], axis=1)
    gram = design @ design.transpose(0, 2, 1) + 1e-2 * len(power) * np.eye(design.shape[1])
    projected = design @ power
    explained = (projected * np.linalg.solve(gram, projected)).sum(axis=(1, 2))
    return np.asarray(np.vdot(power, power) - explained)
