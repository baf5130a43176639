"""Data association: the likelihood of one target, given where the others are.

A person's echo is no single line. Limbs lie beside it, and echoes by way of the walls lie between
it and zero, often as strong as another person's torso. So each bin is described by features: its
shape, how it lies to the others' lines, and whether it has their phases. A small network turns
those into the log likelihood ratio of "one more target at this path speed" against "nobody else",
and into the gains of that bin's angle, delay and level. `scripts/fit_association.py` fits it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wifi_tracking.tracking.likelihoods import association_weights as fitted
from wifi_tracking.tracking.likelihoods.gridded import MOVING_SHARE, GriddedFrame
from wifi_tracking.tracking.likelihoods.table import (
    GRID,
    EchoTerms,
    TabledLikelihood,
    bell,
    bins_of,
)
from wifi_tracking.tracking.models.angle_delay import CHANNELS, DELAY, cells_of

NEIGHBOURS = (-12, -6, -3, -1, 1, 3, 6, 12)  # bins that describe a line's shape, outwards from zero
# Roughly how much power another target accounts for, against its own line. This only picks the
# bins whose phases are averaged.
LINE_CLAIM, SKIRT_CLAIM, BROAD_SKIRT_CLAIM, PHASE_CLAIM = 3.0, 0.15, 0.4, 0.7


def _between(low: float, high: float, edge: float) -> np.ndarray:
    """Per line and bin: 1 between `low` and `high` times the line's speed, fading outside."""
    ends = np.sort([low * GRID, high * GRID], axis=0)[..., None]
    outside = np.maximum(np.maximum(ends[0] - GRID, GRID - ends[1]), 0)
    return (1 / (1 + (outside / edge) ** 2) ** 2).astype(np.float32)


_FINE, _NARROW = (bell(sigma) / bell(sigma)[len(GRID) // 2].sum() for sigma in (0.05, 0.1))
_AROUND_LINE = np.hstack([bell(0.15), _between(0, 1, 0.3), _between(1, 2, 0.3)])
_OUTWARDS = np.where(GRID < 0, -1, 1)
_NEIGHBOURS = np.clip(np.arange(len(GRID)) + np.outer(NEIGHBOURS, _OUTWARDS), 0, len(GRID) - 1)
_FASTER = (GRID[:, None] * _OUTWARDS > np.abs(GRID) + 0.2).astype(np.float32)
_SPEED = np.minimum(np.abs(GRID), 3)
_HIDDEN, _OUTPUT = np.array(fitted.HIDDEN, np.float32), np.array(fitted.OUTPUT, np.float32)


@dataclass(frozen=True, eq=False)
class _Claim:
    """What one target would make of each bin. Arrays are shaped (links, grid), or (links, 1)."""

    line: np.ndarray  # 0 to 1: at its own speed
    slower: np.ndarray  # between that and zero
    faster: np.ndarray  # among its limbs
    height: np.ndarray  # the power at its line
    spreading: np.ndarray  # the power that spreading loss alone gives it
    angle_fit: np.ndarray  # how well the bin's angle suits its position
    likeness: np.ndarray  # (links, 2, grid): of the bin's angle and delay to those at its line


class Association:
    def __init__(self, grid: GriddedFrame) -> None:
        self._grid = grid
        self._claims: dict[bytes, _Claim] = {}

    def likelihood(self, others: Sequence[np.ndarray]) -> TabledLikelihood:
        """`others` holds samples of each other target's state, shaped (4, count)."""
        grid = self._grid
        features, phasors, level_db, share = self.describe(others)
        outputs = network(features, _HIDDEN, _OUTPUT) * grid.heard[:, None, None]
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
        parts = [
            one.height
            * (LINE_CLAIM * one.line + skirt * np.maximum(one.slower, one.faster / 2) + 1e-3)
            * np.exp(PHASE_CLAIM * one.angle_fit)
            for one in claims
        ]
        claimed = np.sum(parts, axis=0)
        share = (power / (power + claimed)) ** 2
        # Each bin is set against the others in proportion to their claims on it.
        rows = [
            np.concatenate(
                [
                    np.stack([one.line, one.slower, one.faster, one.angle_fit / 2], axis=1),
                    np.stack([one.line[:, ::-1], np.log10(power / one.height)], axis=1),
                    one.likeness,
                ],
                axis=1,
            )
            * (part / claimed)[:, None]
            for one, part in zip(claims, parts, strict=True)
        ]
        features = [self._own_features, np.sum(rows, axis=0), np.log10(power / claimed)[:, None]]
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
        features[:, 11:] = level[:, _NEIGHBOURS] - level[:, None]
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

    def _claim(self, samples: np.ndarray) -> _Claim:
        if (key := samples.tobytes()) not in self._claims:
            self._claims[key] = self._new_claim(samples)
        return self._claims[key]

    def _new_claim(self, samples: np.ndarray) -> _Claim:
        grid, model, links = self._grid, self._grid.model, len(self._power)
        places = bins_of(model, samples) + len(GRID) * np.arange(links)[:, None]
        chance = np.bincount(places.ravel(), minlength=links * len(GRID)) / samples.shape[1]
        shapes = (chance.astype("f4").reshape(links, -1) @ _AROUND_LINE).reshape(links, 3, -1)
        if not grid.signed.all():
            shapes = np.maximum(shapes, shapes[..., ::-1] * ~grid.signed[:, None, None])
        line, slower, faster = shapes.swapaxes(0, 1)
        own = line * self._power
        height = own.max(axis=1, keepdims=True) / line.max(axis=1, keepdims=True)
        rows = np.arange(links * CHANNELS).reshape(links, CHANNELS, 1) * grid.response.mean.shape[2]
        mean = grid.response.mean.take(rows + cells_of(model, samples)).mean(axis=2, keepdims=True)
        product = (self._phasors * mean.conj())[:, :DELAY]
        angle_fit = (product.real - 0.5 * np.abs(product) ** 2).sum(axis=1)
        at_line = (self._phasors * own[:, None]).sum(axis=2) / own.sum(axis=1, keepdims=True)
        alike = (self._phasors * at_line.conj()[..., None]).real
        likeness = np.stack([alike[:, :DELAY].mean(axis=1), alike[:, DELAY]], axis=1)
        spreading = 10 ** (model.level_db(samples).mean(axis=1, keepdims=True) / 10)
        return _Claim(line, slower, faster, height, spreading, angle_fit, likeness)


def network(features: np.ndarray, hidden: np.ndarray, output: np.ndarray) -> np.ndarray:
    """One layer of tanh units, along the last axis but one. A weight matrix ends in its biases."""
    units = np.tanh(hidden[:, :-1] @ features + hidden[:, -1:])
    return np.asarray(output[:, :-1] @ units + output[:, -1:])
