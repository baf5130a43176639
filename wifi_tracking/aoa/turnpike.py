"""Algorithm 1 of Karanam et al. 2018: the sets of cosines that have given pairwise distances."""

import math
from collections.abc import Sequence

import numpy as np

MOST_SETS = 20_000  # partial solutions kept, so that a noisy spectrum cannot hang the search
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
    inner = [*q[1:], *(one for one in q[0] - q[1:] if np.abs(q - one).min() > tolerance)]
    points = np.array([0, q[0], *sorted(inner, key=lambda one: -abs(one - q[0] / 2))])
    apart = np.abs(points[:, None] - points)
    fits = np.abs(apart[..., None] - q) <= tolerance  # (point, point, distance)
    explained = [list(map(_bits, row)) for row in fits]
    # Each partial solution: its points, also as bits; its lost distances; those it explains.
    partial: list[tuple[tuple[int, ...], int, int, int]] = [((0, 1), 3, 0, explained[0][1])]
    for point in range(2, len(points)):
        # No later point spans more than this one, so longer distances must be explained by now.
        due = _bits(q > max(apart[point, :2]) + tolerance)
        partial = [one for one in partial if (due & ~one[3]).bit_count() <= false]
        missing, same = _bits(~fits[point].any(axis=1)), _bits(apart[point] <= tolerance)
        for members, bits, misses, covered in partial[:]:
            misses += (bits & missing).bit_count()
            if len(members) < most and misses <= lost and not bits & same:
                for member in members:
                    covered |= explained[point][member]
                partial.append(((*members, point), bits | 1 << point, misses, covered))
        if len(partial) > MOST_SETS:
            partial = sorted(partial, key=lambda one: (one[2], len(one[0])))[:MOST_SETS]
    whole = (members for members, _, _, covered in partial if len(q) - covered.bit_count() <= false)
    return [np.sort(points[list(members)]) for members in whole]


def _bits(flags: np.ndarray) -> int:
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")
