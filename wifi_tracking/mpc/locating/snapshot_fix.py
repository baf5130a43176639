"""The receiver's state from one step's paths alone, by random sample consensus.

Given the yaw, the condition that a path bounced once is linear in the position and the clock
offset (Kaltiokallio et al., "Robust snapshot radio SLAM", arXiv:2404.10291). So small sets of
paths are solved at each yaw, and each solution is scored by the paths that agree with it.
"""

from itertools import combinations

import numpy as np

from wifi_tracking.geometry import wrap
from wifi_tracking.mpc.directions import dot, length, unit
from wifi_tracking.mpc.locating.geometry import (
    CLOCK,
    CONSTRAINT_ODDS,
    POSITION,
    STATE_SIZE,
    YAW,
    azimuth,
    prior_odds,
    rotated,
    single_bounce_residuals,
    too_short,
)
from wifi_tracking.mpc.mapping.bounces import direct_ray
from wifi_tracking.mpc.records import AOA, AOD, LENGTH
from wifi_tracking.mpc.tracks.matching import squared_offsets

YAWS = np.radians(np.arange(-180, 180, 6.0))  # within 3 degrees, about one path's own error
SAMPLED_RAYS, SCORED_RAYS = 6, 12  # the strongest
NEAREST_M = 0.3  # a fix this near to the transmitter is degenerate
SAME_FIX_M, SAME_FIX_RAD = 1.0, np.radians(15)  # non-maximum suppression among the fixes


def snapshot_fixes(
    measured: np.ndarray, tx: np.ndarray, variances: np.ndarray, axes: int, count: int
) -> np.ndarray:
    """Up to `count` distinct states (states, 6), best first. `measured` is strongest first."""
    measured = measured[:SCORED_RAYS]
    states = np.vstack([_with_direct_path(measured, tx), _without_direct_path(measured, tx)])
    states = np.column_stack([states, np.zeros(len(states))])  # no error of the TX heading
    states = states[length(states[:, POSITION] - tx) > NEAREST_M]
    states = states[too_short(measured, tx, states, variances) <= 1]
    odds = map_free_odds(measured, tx, states, 2 * variances, axes)
    fixes: list[np.ndarray] = []
    while len(fixes) < count and np.isfinite(odds).any():
        fixes.append(best := states[odds.argmax()])
        near = length(states[:, POSITION] - best[POSITION]) < SAME_FIX_M
        odds[near & (np.abs(wrap(states[:, YAW] - best[YAW])) < SAME_FIX_RAD)] = -np.inf
    return np.reshape(fixes, (-1, STATE_SIZE))


def map_free_odds(
    measured: np.ndarray, tx: np.ndarray, states: np.ndarray, variances: np.ndarray, axes: int
) -> np.ndarray:
    """Per state, the log odds of the constraints that it meets beyond those that any state can."""
    measured = measured[:SCORED_RAYS]
    residuals = single_bounce_residuals(measured, tx, states, variances)
    odds = np.maximum(axes * CONSTRAINT_ODDS - dot(residuals, residuals) / 2, 0)
    first = int(measured[:, LENGTH].argmin())
    direct = direct_ray(tx, states[:, POSITION])
    direct[:, LENGTH] += states[:, CLOCK]
    direct[:, AOA] = rotated(direct[:, AOA], -states[:, YAW])
    misfit = squared_offsets(direct, measured[first]) @ (1 / variances)
    odds[:, first] = np.maximum(odds[:, first], (1 + 2 * axes) * CONSTRAINT_ODDS - misfit / 2)
    unknowns = 3 + axes
    penalty = prior_odds(measured, tx, states, variances)
    return np.asarray(odds.sum(axis=1) + penalty - unknowns * CONSTRAINT_ODDS)


def _with_direct_path(measured: np.ndarray, tx: np.ndarray) -> np.ndarray:
    """The first arrival gives the yaw and the direction, and each other path then a range."""
    states = []
    for first in measured[list({0, int(measured[:, LENGTH].argmin())})]:
        yaw = azimuth(-first[AOD]) - azimuth(first[AOA])
        departure, arrival = measured[:, AOD], rotated(measured[:, AOA], yaw)
        axis, excess = unit(departure - arrival), measured[:, LENGTH] - first[LENGTH]
        slope = dot(first[AOD] + arrival, axis)
        ranges = -excess * dot(arrival, axis) / np.where(np.abs(slope) > 0.01, slope, np.nan)
        # With no other path to go by, the clocks are taken to agree.
        ranges = np.r_[np.clip(first[LENGTH], 1, 100), ranges[ranges > 0]]
        yaws = np.full(len(ranges), yaw)
        states.append(
            np.column_stack([tx + ranges[:, None] * first[AOD], yaws, first[LENGTH] - ranges])
        )
    return np.vstack(states)


def _without_direct_path(measured: np.ndarray, tx: np.ndarray) -> np.ndarray:
    """Least squares on every three rays, at every yaw."""
    rays, earliest = measured[:SAMPLED_RAYS], measured[:, LENGTH].min()
    if len(rays) < 3:
        return np.zeros((0, 5))
    arrival = rotated(rays[:, AOA], YAWS[:, None])  # (yaws, rays, 3)
    bisector = unit(rays[:, AOD] + arrival)
    across = np.eye(3) - bisector[..., :, None] * bisector[..., None, :]
    # Across the bisector, rx - tx + (length - clock) * arrival is zero.
    design = np.concatenate([across, -across @ arrival[..., None]], axis=-1)
    target = design[..., 3] * (rays[:, LENGTH] - earliest)[:, None]
    normal = design.swapaxes(-1, -2) @ design
    right = design.swapaxes(-1, -2) @ target[..., None]
    triples = np.array(list(combinations(range(len(rays)), 3)))
    solved = np.linalg.solve(
        normal[:, triples].sum(axis=2) + 1e-6 * np.eye(4), right[:, triples].sum(axis=2)
    ).reshape(-1, 4)
    yaws = np.repeat(YAWS, len(triples))
    return np.column_stack([tx + solved[:, :3], yaws, earliest + solved[:, 3]])
