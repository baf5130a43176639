"""Offline, without a mirror to go by: join the pieces of a path across its gaps."""

import numpy as np

from wifi_tracking.mpc.directions import unit
from wifi_tracking.mpc.records import AOA, AOD, LENGTH
from wifi_tracking.mpc.tracks import matching, motion
from wifi_tracking.mpc.tracks.grid import Grid, Members, part

END_STEPS, OVERLAP_STEPS = 6, 4  # fitted at a piece's end; shared by two pieces at most
LONGEST_GAP_STEPS, LONGEST_GAP_M = 1000, 4.0
SAME_PATH = 16.0  # squared standard deviations


def stitched(
    grid: Grid, pieces: list[Members], noise: np.ndarray, link: np.ndarray
) -> list[Members]:
    """Track stitching: extrapolate each piece across its gap, and join the likeliest pairs first.

    `noise` holds the variances of length (m²), AoD and AoA (rad²). `link` (steps,) numbers each
    step's link; pieces of different links are never joined.
    """
    if len(pieces) < 2:
        return pieces
    heads = [_line(grid, part(one, np.arange(len(one[0]))[:END_STEPS])) for one in pieces]
    tails = [_line(grid, part(one, np.arange(len(one[0]))[-END_STEPS:])) for one in pieces]
    first, last = (np.array([one[0][end] for one in pieces]) for end in (0, -1))
    head, head_rate = (np.array([line[at] for line in heads]) for at in (0, 2))
    loss = np.array([np.median(grid.loss_db[one]) for one in pieces])
    stride = max(float(np.quantile(np.abs(head_rate[:, LENGTH]), 0.9)), 1e-3)
    longest = np.clip(LONGEST_GAP_M / stride, 10, LONGEST_GAP_STEPS)
    joins = []
    for before, (_, tail, rate) in enumerate(tails):
        gap = first - last[before]
        # A dying track may hold on to diffuse rays after its successor has begun.
        follows = (gap > -OVERLAP_STEPS) & (first > first[before]) & (last > last[before])
        after = np.flatnonzero(follows & (gap <= longest) & (link[first] == link[last[before]]))
        span = gap[after, None]
        # The mean of the two rates is exact for a path that bends evenly.
        bridged = tail + span * (rate + head_rate[after]) / 2
        bridged[:, AOD], bridged[:, AOA] = unit(bridged[:, AOD]), unit(bridged[:, AOA])
        variance = 2 * noise + motion.motion_variances(bridged, stride) * (0.5 + (span / 4) ** 2)
        variance[:, :1] += (span * (rate - head_rate[after])[:, :1] / 4) ** 2  # a corner between
        distance = (matching.squared_offsets(bridged, head[after]) / variance).sum(axis=1)
        distance += ((loss[after] - loss[before]) / 3) ** 2
        cost = distance + np.log(variance).sum(axis=1)
        joins += [(cost[at], before, after[at]) for at in np.flatnonzero(distance < SAME_PATH)]
    following: dict[int, int] = {}
    joined = set()
    for _, before, later in sorted(joins):
        if before not in following and later not in joined:
            following[before] = later
            joined.add(later)
    tracks = []
    for start in sorted(set(range(len(pieces))) - joined):
        chain = [start]
        while chain[-1] in following:
            chain.append(following[chain[-1]])
        steps, columns = (np.concatenate([pieces[at][side] for at in chain]) for side in (0, 1))
        once = len(steps) - 1 - np.unique(steps[::-1], return_index=True)[1]  # the later piece's
        tracks.append((steps[once], columns[once]))
    return tracks


def _line(grid: Grid, members: Members) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A straight line through a few rays: its first ray, its last, and its rate."""
    time, rays = members[0] - members[0].mean(), grid.rays[members]
    rate = time @ rays / max(time @ time, 1e-9)
    ends = rays.mean(axis=0) + time[[0, -1], None] * rate
    ends[:, AOD], ends[:, AOA] = unit(ends[:, AOD]), unit(ends[:, AOA])
    return ends[0], ends[1], rate
