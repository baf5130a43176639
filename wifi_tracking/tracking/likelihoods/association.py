"""Data association: the likelihood of one target, given where the others are.

A person's echo is no single line. Limbs lie beside it, and echoes by way of the walls lie between
it and zero, often as strong as another person's torso. So each bin is described by features: its
shape, how it lies to the others' lines, and whether it has their phases. A small network turns
those into the log likelihood ratio of "one more target at this path speed" against "nobody else",
and into the gains of that bin's angle, delay and level. `scripts/fit_association.py` fits it.
"""

from collections.abc import Sequence
from functools import cached_property, reduce
from operator import add

import numpy as np

from wifi_tracking.tracking.likelihoods import association_weights as fitted
from wifi_tracking.tracking.likelihoods.claims import Claim, claim_of
from wifi_tracking.tracking.likelihoods.gridded import MOVING_SHARE, GriddedFrame
from wifi_tracking.tracking.likelihoods.table import GRID, EchoTerms, TabledLikelihood, bell
from wifi_tracking.tracking.models.angle_delay import DELAY

NEIGHBOURS = (-12, -6, -3, -1, 1, 3, 6, 12)  # bins that describe a line's shape, outwards from zero
# Roughly how much power another target accounts for, against its own line. This only picks the
# bins whose phases are averaged.
LINE_CLAIM, SKIRT_CLAIM, BROAD_SKIRT_CLAIM, PHASE_CLAIM = 3.0, 0.15, 0.4, 0.7
# Successive windows overlap, so a window's Doppler and level count for less than the fit says. The
# phases count for more, since they alone can mend a position. Chosen on recorded pairs of walks.
TEMPERING = np.array([0.8, 1.2, 1.2, 0.8, 0.8], np.float32)[:, None]

_FINE, _NARROW = (bell(sigma) / bell(sigma)[len(GRID) // 2].sum() for sigma in (0.05, 0.1))
_OUTWARDS = np.where(GRID < 0, -1, 1)
_NEIGHBOURS = np.clip(np.arange(len(GRID)) + np.outer(NEIGHBOURS, _OUTWARDS), 0, len(GRID) - 1)
_FASTER = (GRID[:, None] * _OUTWARDS > np.abs(GRID) + 0.2).astype(np.float32)
_SPEED = np.minimum(np.abs(GRID), 3)
_HIDDEN, _OUTPUT = np.array(fitted.HIDDEN, np.float32), np.array(fitted.OUTPUT, np.float32)


class Association:
    def __init__(self, grid: GriddedFrame) -> None:
        self._grid = grid
        self._claims: dict[bytes, Claim] = {}

    def likelihood(self, others: Sequence[np.ndarray]) -> TabledLikelihood:
        """`others` holds samples of each other target's state, shaped (4, count)."""
        grid = self._grid
        features, phasors, level_db, share = self.describe(others)
        outputs = network(features, _HIDDEN, _OUTPUT) * TEMPERING * grid.heard[:, None, None]
        doppler, gains = outputs[:, 0].astype("f4"), outputs[:, 1:].astype("f4")
        if not grid.model.passive:
            return TabledLikelihood(grid.model, doppler, shared=True)
        clarity = (grid.trust * grid.has_phases)[:, None] * MOVING_SHARE * share
        clarity = clarity / (1 + np.exp(-doppler))
        echo = EchoTerms(grid.response, phasors, gains, level_db, clarity)
        return TabledLikelihood(grid.model, doppler, echo, shared=True)

    def describe(self, others: Sequence[np.ndarray]) -> tuple[np.ndarray, ...]:
        """The features (links, features, grid); then the phasors, the level and the share of each
        bin's power that the others leave.
        """
        grid, power = self._grid, self._power
        claims = [self._claim(one) for one in others]
        skirt = SKIRT_CLAIM + BROAD_SKIRT_CLAIM * grid.breadth[:, None]
        parts = []
        for one in claims:
            line, slower, faster, half_fit = one.rows.swapaxes(0, 1)[:4]
            shape = LINE_CLAIM * line + skirt * np.maximum(slower, faster / 2) + 1e-3
            parts.append(one.height * shape * np.exp(2 * PHASE_CLAIM * half_fit))
        claimed = reduce(add, parts)
        share = (power / (power + claimed)) ** 2
        # Each bin is set against the others in proportion to their claims on it.
        rows = [one.rows * (own / claimed)[:, None] for one, own in zip(claims, parts, strict=True)]
        features = [self._own_features, reduce(add, rows), np.log10(power / claimed)[:, None]]
        # A link's gain is unknown, but the others' lines show it.
        gain = sum(one.height for one in claims) / sum(one.spreading for one in claims)
        level_db = (10 * np.log10(power / gain)).astype(np.float32)
        return np.concatenate(features, axis=1), grid.phasors(share), level_db, share

    @cached_property
    def _power(self) -> np.ndarray:
        """Smoothed, and held above the noise and above 30 dB under the peak."""
        power = self._grid.power @ _FINE
        return np.asarray(power + (0.2 + 1e-3 * power.max(axis=1, keepdims=True)))

    @cached_property
    def _phasors(self) -> np.ndarray:
        return self._grid.phasors(blur=_NARROW)

    @cached_property
    def _own_features(self) -> np.ndarray:
        grid, power = self._grid, self._power
        level = np.log10(power)
        peak, total = level.max(axis=1, keepdims=True), power.sum(axis=1, keepdims=True)
        features = np.empty((len(power), len(NEIGHBOURS) + 11, len(GRID)), np.float32)
        features[:, 11:] = level.take(_NEIGHBOURS, axis=1) - level[:, None]
        size = np.abs(grid.coherence)
        rows = (
            level - peak,
            level[:, ::-1] - level,
            np.minimum(level, 1.5),
            np.minimum(peak, 1.5),
            np.log10(total) - peak - 1,
            power @ _FASTER / total,
            _SPEED,
            grid.signed[:, None],
            size[:, 0] @ _NARROW,
            size[:, DELAY] @ _NARROW,
            (size[:, DELAY] * power).sum(axis=1, keepdims=True) / total,
        )
        for place, row in enumerate(rows):
            features[:, place] = row
        return features

    def _claim(self, samples: np.ndarray) -> Claim:
        if (key := samples.tobytes()) not in self._claims:
            self._claims[key] = claim_of(samples, self._grid, self._power, self._phasors)
        return self._claims[key]


def network(features: np.ndarray, hidden: np.ndarray, output: np.ndarray) -> np.ndarray:
    """One layer of tanh units, along the last axis but one. A weight matrix ends in its biases."""
    units = np.tanh(hidden[:, :-1] @ features + hidden[:, -1:])
    return np.asarray(output[:, :-1] @ units + output[:, -1:])
