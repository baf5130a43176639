"""One answer from a cloud of particles."""

import numpy as np

MODE_RADIUS_M = 0.6
CANDIDATES = 64
CLEAR_MAJORITY = 0.9
LOYALTY = 1.5  # how much heavier another mode must be before the estimate jumps to it


def strongest_mode(
    particles: np.ndarray, weights: np.ndarray, previous: np.ndarray | None = None
) -> np.ndarray:
    """Which particles make up the heaviest cluster. Their mean never lies between two modes."""
    if previous is not None:
        inside = _squared_distance(*particles[:2], *previous[:2]) < MODE_RADIUS_M**2
        if weights @ inside > CLEAR_MAJORITY * weights.sum():  # no rival can exist
            return inside
    total = np.cumsum(weights)
    picks = np.searchsorted(total, (np.arange(CANDIDATES) + 0.5) * (total[-1] / CANDIDATES))
    x, y = particles[:2, picks]
    support = (_squared_distance(x, y, x[:, None], y[:, None]) < MODE_RADIUS_M**2).sum(axis=1)
    if previous is not None:
        near = _squared_distance(x, y, *previous[:2]) < MODE_RADIUS_M**2
        support = support * np.where(near, LOYALTY, 1.0)
    centre = particles[:2, picks[support.argmax()]]
    for _ in range(2):  # mean shift, from a member of the cluster to its middle
        inside = _squared_distance(*particles[:2], *centre) < MODE_RADIUS_M**2
        centre = weighted_mean(particles[:2], weights * inside)
    return inside


def weighted_mean(particles: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return particles @ weights / weights.sum()


def spread_about(centre: np.ndarray, particles: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The second moment about `centre`, so that modes left out of an estimate still widen it."""
    offsets = particles - centre[:, None]
    moment = ((offsets * weights) @ offsets.T).astype(float)
    return (moment + moment.T) / 2


def _squared_distance(
    x: np.ndarray, y: np.ndarray, to_x: np.ndarray, to_y: np.ndarray
) -> np.ndarray:
    return (x - to_x) ** 2 + (y - to_y) ** 2
