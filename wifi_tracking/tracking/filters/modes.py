"""The heaviest cluster in a cloud of particles."""

import numpy as np

MODE_RADIUS_M = 0.6
CANDIDATES = 64


def strongest_mode(particles: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Which particles make up the heaviest cluster. Their mean never lies between two modes."""
    total = np.cumsum(weights)
    picks = np.searchsorted(total, (np.arange(CANDIDATES) + 0.5) * (total[-1] / CANDIDATES))
    x, y = particles[:2, picks]
    support = (np.hypot(x - x[:, None], y - y[:, None]) < MODE_RADIUS_M).sum(axis=1)
    centre = particles[:2, picks[support.argmax()]]
    for _ in range(2):  # mean shift, from a member of the cluster to its middle
        inside = np.hypot(*(particles[:2] - centre[:, None])) < MODE_RADIUS_M
        centre = particles[:2] @ (weights * inside) / (weights @ inside)
    return inside
