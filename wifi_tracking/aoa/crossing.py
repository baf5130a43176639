"""Bearings from different places, crossed into positions."""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from wifi_tracking.aoa.records import Bearing, SourcePosition, unit
from wifi_tracking.geometry import wrap

GATE = 9.0  # squared standard deviations
NARROWEST_RAD = np.radians(8)  # rays nearer to parallel give no range
NEAREST_M = 0.3
# Of the apertures from up to twice as far as its own, so many must agree on a position.
AGREEING, NEIGHBOURHOOD = 0.6, 2.0
VAGUEST = 0.5  # a position's standard deviation, as a share of its range
MOST_RAYS = 32  # that are paired to propose positions; the latest


def cross_bearings(apertures: Sequence[Sequence[Bearing]]) -> list[SourcePosition]:
    """Triangulation: every two rays propose a position, and least squares refines the best.

    Each item holds one transmitter's bearings from one aperture. Alternatives count too. A position
    is given only if no other place fits its bearings about as well, and if most of the apertures
    agree on it. Among many wrong bearings, some two or three always cross by chance.
    """
    left = [list(aperture) for aperture in apertures if aperture]
    # Any two rays cross, so with several sources it takes a third to tell which belong together.
    fewest = 3 if any(len(aperture) > 1 for aperture in left) else 2
    found: list[SourcePosition] = []
    apertures, most = list(left), max(map(len, left), default=0)
    while len(found) < most and (points := _proposals(left)):
        matches = [_match(left, point) for point in points]
        costs = np.array([cost for cost, _ in matches])
        rays = matches[int(costs.argmin())][1]
        if len(rays) < fewest:
            break
        point, covariance = _intersection(points[int(costs.argmin())], rays)
        used = {id(bearing) for bearing, _ in rays}
        rivals = (
            other - point
            for other, (cost, own) in zip(points, matches, strict=True)
            if cost < costs.min() + GATE / 2 and len(used & {id(b) for b, _ in own}) > 1
        )
        ranges = [math.dist(point, aperture[0].position_m) for aperture in apertures]
        reach_m = NEIGHBOURHOOD * max(math.dist(point, bearing.position_m) for bearing, _ in rays)
        agreed = len(rays) > AGREEING * sum(one <= reach_m for one in ranges)
        sharp = np.trace(covariance) < (VAGUEST * min(ranges)) ** 2
        if (
            agreed
            and sharp
            and all(one @ np.linalg.solve(covariance, one) < 10 * GATE for one in rivals)
        ):
            found.append(SourcePosition(rays[0][0].transmitter, point, covariance, len(rays)))
        left = [[one for one in aperture if id(one) not in used] for aperture in left]
    return found


def _directions(bearing: Bearing) -> tuple[float, ...]:
    return (bearing.bearing_rad, *bearing.alternatives_rad)


def _proposals(apertures: list[list[Bearing]]) -> list[np.ndarray]:
    rays = [
        (b.position_m, direction)
        for aperture in apertures
        for b in aperture
        for direction in _directions(b)
    ][-MOST_RAYS:]
    points = []
    for (start, direction), (other_start, other_direction) in combinations(rays, 2):
        if abs(np.sin(direction - other_direction)) > np.sin(NARROWEST_RAD):
            ranges = np.linalg.solve(
                unit(np.array([direction, other_direction + np.pi])).T, other_start - start
            )
            if ranges.min() > NEAREST_M:
                points.append(start + ranges[0] * unit(direction))
    return points


def _match(
    apertures: list[list[Bearing]], point: np.ndarray
) -> tuple[float, list[tuple[Bearing, float]]]:
    """The cost of a source here, and from each aperture the ray that passes it, if one does."""
    cost, rays = 0.0, []
    for aperture in filter(None, apertures):
        x, y = (point - aperture[0].position_m).tolist()
        towards = math.atan2(y, x)
        misses = [
            ((wrap(w - towards) / b.std_rad) ** 2, b, w) for b in aperture for w in _directions(b)
        ]
        miss, bearing, direction = min(misses, key=lambda one: one[0])
        cost += min(miss, GATE)
        if miss < GATE:
            rays.append((bearing, direction))
    return cost, rays


def _intersection(
    point: np.ndarray, rays: list[tuple[Bearing, float]]
) -> tuple[np.ndarray, np.ndarray]:
    """Weighted least squares on the angles."""
    starts = np.array([bearing.position_m for bearing, _ in rays])
    directions, spreads = np.array([(direction, bearing.std_rad) for bearing, direction in rays]).T
    for _ in range(5):
        x, y = (point - starts).T
        slopes = np.column_stack([-y, x]) / ((x * x + y * y + 1e-6) * spreads)[:, None]
        covariance = np.linalg.inv(slopes.T @ slopes + 1e-6 * np.eye(2))
        point = point + covariance @ slopes.T @ (wrap(directions - np.arctan2(y, x)) / spreads)
    return point, covariance
