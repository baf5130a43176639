"""The spatial moving average that ends Algorithm 2 of Karanam et al. 2018."""

import numpy as np

from wifi_tracking.tracking.gaussian import Gaussian
from wifi_tracking.tracking.track import Track

WIDTH_M = 0.5


def moving_average(track: Track, count: int, reach: int) -> tuple[Gaussian, Gaussian]:
    """Over `reach` steps on either side, and fewer at the ends. With 0, nothing changes."""
    beliefs = [step.belief for step in track.steps[:count]]
    filtered = Gaussian(*map(np.array, zip(*beliefs, strict=True)))
    reaches = (min(reach, k, count - 1 - k) for k in range(count))
    means = [filtered.mean[k - n : k + n + 1].mean(axis=0) for k, n in enumerate(reaches)]
    return Gaussian(np.array(means), filtered.covariance), filtered
