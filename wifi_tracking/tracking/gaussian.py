"""A belief about a state of x, y, vx and vy."""

from typing import NamedTuple

import numpy as np


class Gaussian(NamedTuple):
    """One belief, or one per step along a first axis."""

    mean: np.ndarray
    covariance: np.ndarray
