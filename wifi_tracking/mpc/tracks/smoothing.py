"""Offline, without a mirror to go by: each track chooses its rays again, seeing both ways."""

import numpy as np

from wifi_tracking.mpc.directions import unit
from wifi_tracking.mpc.records import AOA, AOD, LENGTH
from wifi_tracking.mpc.tracks import matching
from wifi_tracking.mpc.tracks.grid import Grid, Members

NEIGHBOURS, REACH_STEPS = 6, 3  # steps in each local fit; steps by which a track may grow
KEPT_COST = -0.1  # a peak stays in its track unless a better ray or owner turns up


def reassociated(
    grid: Grid, tracks: list[Members], taken: np.ndarray, link: np.ndarray
) -> list[Members]:
    """Assign rays to the tracks again, against a local quadratic regression of each track.

    This fills holes, drops diffuse rays and extends the ends. Rays marked in `taken`, shaped
    (steps, candidates), are left alone.
    """
    offers = [_candidate_costs(grid, track, link) for track in tracks]
    if not offers:
        return []
    owner = np.repeat(np.arange(len(tracks)), [len(one[0]) for one in offers])
    step, column, cost = (np.concatenate(part) for part in zip(*offers, strict=True))
    # Best first. Few rays are contested, so this seldom differs from a full assignment.
    used, served, won = taken.copy(), set(), []
    for at in np.argsort(cost, kind="stable").tolist():
        if not used[step[at], column[at]] and (owner[at], step[at]) not in served:
            used[step[at], column[at]] = True
            served.add((owner[at], step[at]))
            won.append(at)
    order = np.sort(np.array(won, int))  # by owner, then step
    parts = np.split(order, np.flatnonzero(np.diff(owner[order])) + 1)
    return [(step[own], column[own]) for own in parts if len(own) >= 3]


def _candidate_costs(grid: Grid, track: Members, link: np.ndarray) -> tuple[np.ndarray, ...]:
    """Step, candidate and cost of each ray that the track would take."""
    known, rays = track[0], grid.rays[track]
    steps = np.unique(known[:, None] + np.arange(-REACH_STEPS, REACH_STEPS + 1))
    steps = steps[(steps >= 0) & (steps < grid.steps)]
    steps = steps[link[steps] == link[known[0]]]
    expected, leverage = _interpolate(known, rays, steps)
    own = np.searchsorted(steps, known)
    squares = matching.squared_offsets(expected[own], rays) / (1 + leverage[own, None])
    noise = matching.typical_variances(squares, grid.axes) * (1.2 + 6 / len(known))
    variance = np.maximum(noise, matching.LEAST_VARIANCES) * (1 + leverage[:, None])
    off = grid.rays[steps, :, LENGTH] - expected[:, :1]
    rows, columns = np.nonzero(off**2 < 4 * matching.GATE * variance[:, :1])
    near = steps[rows], columns
    squares = matching.squared_offsets(expected[rows], grid.rays[near])
    cost = np.full(off.shape, matching.FORBIDDEN)
    cost[rows, columns] = np.minimum(
        matching.gaussian_cost(squares, variance[rows], grid.axes),
        matching.gaussian_cost(squares, variance[rows] * [4, 2, 2], grid.axes) + 2,  # at a corner
    )
    cost[rows, columns] += grid.clutter[near] + matching.loss_cost(
        grid.loss_db[near] - np.median(grid.loss_db[track])
    )
    newcomer = np.ones(len(steps), bool)
    newcomer[own] = False
    cost[newcomer] += 1.5
    kept = own[grid.peak[track]], track[1][grid.peak[track]]
    cost[kept] = np.minimum(cost[kept], KEPT_COST)
    rows, columns = np.nonzero(cost < 0)
    return steps[rows], columns, cost[rows, columns]


def _interpolate(known: np.ndarray, rays: np.ndarray, steps: np.ndarray) -> tuple[np.ndarray, ...]:
    """A parabola through the nearest other steps, and its variance in units of the noise."""
    width = min(NEIGHBOURS + 1, len(known))
    first = np.clip(np.searchsorted(known, steps) - NEIGHBOURS // 2, 0, len(known) - width)
    near = first[:, None] + np.arange(width)
    time = known[near] - steps[:, None]
    terms = np.stack([time != 0, time, time**2], -1).astype(float)
    normal = terms.transpose(0, 2, 1) @ terms + np.diag([1e-6, 1e-3, 3.0])
    inverse = np.linalg.inv(normal)[:, 0]
    expected = ((terms @ inverse[:, :, None]) * rays[near]).sum(axis=1)
    expected[:, AOD], expected[:, AOA] = unit(expected[:, AOD]), unit(expected[:, AOA])
    return expected, inverse[:, 0]
