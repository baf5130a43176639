"""Data association: the cost of a candidate as a path's cursor, and the best assignment."""

import math

import numpy as np
from scipy.optimize import linear_sum_assignment

from wifi_tracking.mpc.directions import dot
from wifi_tracking.mpc.records import AOA, AOD, LENGTH

GATE = 30.0  # squared standard deviations over the five dimensions
FORBIDDEN = 1e3  # a cost that no match can pay, but finite for the assignment solver
LOSS_SPREAD_DB = 4.5  # the scale of a cursor's loss about its track's
# Exact rays still differ from their model, by rounding and by the value taken for c.
LEAST_VARIANCES = np.array([0.01, math.radians(0.1), math.radians(0.1)]) ** 2


def squared_offsets(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Between rays (..., 7), which broadcast: in length (m²), AoD and AoA (rad²), as (..., 3)."""
    ends = [np.maximum(2 - 2 * dot(first[..., e], second[..., e]), 0) for e in (AOD, AOA)]
    return np.stack([(first[..., LENGTH] - second[..., LENGTH]) ** 2, *ends], -1)


def degrees_of_freedom(axes: int) -> np.ndarray:
    return np.array([1, axes, axes])


def typical_variances(squares: np.ndarray, axes: int) -> np.ndarray:
    """Per dimension, from the median of `squared_offsets`, so that outliers do not count."""
    of_one = 0.455  # the medians of chi-squared
    return np.asarray(np.median(squares, axis=0) / [of_one, *[of_one if axes == 1 else 1.386] * 2])


def gaussian_cost(squares: np.ndarray, variances: np.ndarray, axes: int) -> np.ndarray:
    """The negative log-likelihood of `squared_offsets` (..., 3); `FORBIDDEN` outside the gate."""
    distance = dot(squares, 1 / variances)
    volume = np.log(2 * np.pi * variances) @ degrees_of_freedom(axes)
    return np.where(distance < GATE, 0.5 * (distance + volume), FORBIDDEN)


def loss_cost(change_db: np.ndarray) -> np.ndarray:
    """The negative log-likelihood of a change in loss, as Student's t with 4 degrees of freedom.

    Its tails are heavy because rough walls and partial blockage move a cursor's gain a long way.
    """
    return np.asarray(2.5 * np.log1p((change_db / LOSS_SPREAD_DB) ** 2 / 4) - 0.4)


def best_matches(cost: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Global nearest neighbour: the matched rows and columns. Leaving one unmatched costs 0."""
    rows, columns = linear_sum_assignment(np.minimum(cost, 0))
    worthwhile = cost[rows, columns] < 0
    return rows[worthwhile], columns[worthwhile]
