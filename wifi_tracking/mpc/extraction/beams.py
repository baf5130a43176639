"""The direction of one wave, from what an array's elements heard of it."""

import math

import numpy as np

from wifi_tracking.mpc.directions import unit
from wifi_tracking.mpc.extraction.arrays import AntennaArray

DIFFERENCE_STEP_RAD, LONGEST_STEP_RAD = (
    1e-3,
    0.03,
)  # for finite differences; under a phase lobe's width
# So many other lobes, over 5 degrees away, are climbed if their fit is within `RIVAL` of the best.
LOBES, LOBE_COS, RIVAL = 3, math.cos(math.radians(5.0)), 0.985


def best_lobe(
    array: AntennaArray, direction: np.ndarray, heard: np.ndarray, thorough: bool
) -> np.ndarray:
    """The unit vector (3,) of the grating lobe that best fits `heard`, complex (elements,).

    Elements many wavelengths apart leave lobes too nearly equal for a grid to rank, so with
    `thorough` the best few are refined first.
    """
    grid, weights = array.sectors[int(np.abs(heard).argmax())]
    fit = np.abs(weights @ heard.astype(np.complex64))
    steering = array.steering(direction)
    best = abs(np.vdot(steering, heard)) / norm(steering)
    if not thorough:
        return grid[fit.argmax()] if fit.max(initial=0) > best else direction
    if best >= RIVAL * fit.max(initial=0):  # its own lobe needs no second look
        fit[grid @ direction > LOBE_COS] = 0
    for _ in range(LOBES):
        if fit.max(initial=0) <= RIVAL * best:
            break
        start = grid[fit.argmax()]
        fit[grid @ start > LOBE_COS] = 0
        top, steering = refine_direction(array, refine_direction(array, start, heard)[0], heard)
        if (height := abs(np.vdot(steering, heard)) / norm(steering)) > best:
            direction, best = top, height
    return direction


def norm(values: np.ndarray) -> float:
    return math.sqrt(np.vdot(values, values).real) + 1e-30


def refine_direction(
    array: AntennaArray, direction: np.ndarray, heard: np.ndarray
) -> tuple[np.ndarray, ...]:
    """One Gauss-Newton step on the sphere: the better direction and its steering vector."""
    x, y, z = direction
    level = math.hypot(x, y)
    cos, sin = (x / level, y / level) if level > 1e-9 else (1.0, 0.0)
    across = np.array([[0, 0, 0], [-sin, cos, 0], [-z * cos, -z * sin, level]])
    across[2] *= not array.fan
    tried = array.steering(direction + DIFFERENCE_STEP_RAD * across)
    here, size = tried[0], norm(tried[0]) ** 2
    gain = np.vdot(here, heard) / size
    slopes = (tried[1:] - here) * (gain / DIFFERENCE_STEP_RAD)
    slopes -= np.outer(slopes @ here.conj() / size, here)
    (a, b), (_, d) = (slopes.conj() @ slopes.T).real
    u, v = (slopes.conj() @ (heard - gain * here)).real
    a, d = a + 1e-4 * (a + d) + 1e-100, d + 1e-4 * (a + d) + 1e-100
    step = np.array([d * u - b * v, a * v - b * u]) / (a * d - b * b)
    step /= max(1.0, math.hypot(*step) / LONGEST_STEP_RAD)
    moved = direction + step @ across[1:]
    moved /= math.sqrt(moved @ moved)
    there = array.steering(moved)
    better = abs(np.vdot(there, heard)) / norm(there) >= abs(gain) * math.sqrt(size)
    return (moved, there) if better else (direction, here)


def posterior_mean(array: AntennaArray, best: np.ndarray, heard: np.ndarray) -> np.ndarray:
    """The minimum mean square error direction (3,), from `heard` (elements,) in unit noise.

    A weak path is heard by one horn and fits a wide patch, whose middle errs least.
    """
    grid, weights = array.sectors[int(np.abs(heard).argmax())]
    if not len(grid):
        return best
    fit, steering = np.abs(weights @ heard) ** 2, array.steering(best)
    if abs(np.vdot(steering, heard)) ** 2 / norm(steering) ** 2 > fit.max() + 1:
        return best  # sharper than the grid
    # Paths are likelier where the array is sensitive, or they would not have been detected.
    odds = np.exp(fit - fit.max())
    wide = odds > 1e-3
    odds = odds[wide] * (np.abs(array.steering(grid[wide])) ** 2).sum(axis=1) ** 0.5
    return unit(odds @ grid[wide] / odds.sum()) if odds.sum() > 3 * odds.max() else best
