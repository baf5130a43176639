"""Algorithm 1 of Karanam et al. 2018: the sets of cosines that have given pairwise distances."""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np

MOST_SETS = 2000  # partial solutions kept, so that a noisy spectrum cannot hang the search
MOST_DISTANCES = 80


def fewest_sources(distances: int) -> int:
    """The reference included (section 3.1.2)."""
    return math.ceil((1 + math.sqrt(1 + 8 * distances)) / 2)


def turn_range(reference_rad: float, largest_distance: float) -> tuple[float, float]:
    """The turns away from the sources that keep them all on one side of the next route."""
    return -reference_rad, math.pi - math.acos(max(math.cos(reference_rad) - largest_distance, -1))


def possible_cosines(
    distances: Sequence[float] | np.ndarray,
    reference: float,
    most: int,
    tolerance: float,
    slack: int = 0,
) -> list[np.ndarray]:
    """Every set of up to `most` cosines, descending from the reference's, that fits.

    A distance may stand for several pairs. With `slack`, so many may be lost and so many false.
    """
    ordered = np.sort(np.asarray(distances, float))[::-1][:MOST_DISTANCES]
    found = []
    for dropped in range(min(slack + 1, len(ordered))):  # the largest may be the false one
        if reference - ordered[dropped] >= -1 - tolerance:
            found += _offsets(ordered[dropped:], most, tolerance, slack, slack - dropped)
    return [np.maximum(reference - offsets, -1) for offsets in found]


def _offsets(q: np.ndarray, most: int, tolerance: float, lost: int, false: int) -> list[np.ndarray]:
    # A point lies at some distance from one of the two ends. Most are found from both.
    from_far_end = [one for one in q[0] - q[1:] if np.abs(q - one).min() > tolerance]
    points = np.array([0, *q, *from_far_end])
    apart = np.abs(points[:, None] - points)
    explains = np.abs(apart[..., None] - q) <= tolerance  # (point, point, distance)
    missing = (~explains.any(axis=2) + (lost + 1) * (apart <= tolerance)).tolist()
    partial: list[tuple[tuple[int, ...], int]] = [((0, 1), 0)]
    for point in range(2, len(points)):
        row = missing[point]
        partial += [
            ((*members, point), total)
            for members, misses in partial
            if len(members) < most and (total := misses + sum(row[m] for m in members)) <= lost
        ]
        if len(partial) > MOST_SETS:
            partial = sorted(partial, key=lambda one: (one[1], -len(one[0])))[:MOST_SETS]
    solutions = []
    for members, _ in partial:
        first, second = zip(*combinations(members, 2), strict=True)
        if len(q) - explains[first, second].any(axis=0).sum() <= false:
            solutions.append(np.sort(points[list(members)]))
    return solutions
