"""The default smoother: trace the surviving particles back, then refine their path."""

import numpy as np

from wifi_tracking.tracking.filters.modes import strongest_mode
from wifi_tracking.tracking.filters.particle import ParticleFilter
from wifi_tracking.tracking.gaussian import Gaussian
from wifi_tracking.tracking.smoothers import rts
from wifi_tracking.tracking.smoothers.refinement import refine
from wifi_tracking.tracking.track import Track

LINEAGES = 200
ONE_MODE_M = 1.0  # ancestors within this of each other need no choosing between


def backward_smoother(track: Track, count: int, steady: bool) -> tuple[Gaussian, Gaussian]:
    """Smoothed and filtered beliefs for the track's first `count` steps."""
    ancestors = trace_back(track, len(track.steps))[:count]
    path, doubt = _strongest_path(ancestors)
    smoothed, filtered = rts.smooth(*refine(path, track.steps[:count], track.prior, steady)[1])
    return Gaussian(smoothed.mean, smoothed.covariance + doubt), filtered


def trace_back(track: Track, steps: int, lineages: int = LINEAGES) -> np.ndarray:
    """The ancestors of the present particles, shaped (steps, 4, lineages), oldest first."""
    assert isinstance(track.filter, ParticleFilter)
    columns, ancestors = track.filter.picks(lineages), []
    for step in track.steps[: -steps - 1 : -1]:
        assert step.generation
        particles, parents = step.generation
        ancestors.append(particles.take(columns, axis=1))
        columns = columns if parents is None else parents.take(columns)
    return np.array(ancestors[::-1], float)


def _strongest_path(ancestors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean path of the strongest mode, and per step the spread of its rivals about it."""
    kept = np.ones_like(ancestors[:, 0])
    for k in np.flatnonzero(np.ptp(ancestors[:, :2], axis=2).max(axis=1) > ONE_MODE_M)[::-1]:
        # Lineages only ever leave, so the path cannot hop between modes.
        if np.ptp(ancestors[k][:2, kept[k] > 0], axis=1).max() > ONE_MODE_M:
            kept[: k + 1] *= strongest_mode(ancestors[k], kept[k])
    path = np.einsum("sil,sl->si", ancestors, kept) / kept.sum(axis=1, keepdims=True)
    rivals = (ancestors - path[..., None]) * (1 - kept[:, None])
    return path, rivals @ rivals.swapaxes(1, 2) / kept.shape[1]
