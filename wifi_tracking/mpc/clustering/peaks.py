"""Which MPCs of a step could be cursors: the peaks, and rays that stand out beside one."""

import math

import numpy as np

from wifi_tracking.mpc.clustering.reach import Reach
from wifi_tracking.mpc.records import AOA, AOD, LENGTH, Candidates, Snapshot
from wifi_tracking.mpc.settings import MpcSettings

MOST_COMPARED = 600  # the strongest MPCs; every two are compared, so this bounds the cost
MOST_CANDIDATES, MOST_DISCRETE_PATHS = 80, 300  # per step, with diffuse rays and without
COPY_WITHIN_DB = 5.0  # of a cursor, for its copy in another acquisition
# How diffuse rays lie around a stronger ray, and how many there are.
DIFFUSE_LENGTH_M, DIFFUSE_ANGLE_RAD, DIFFUSE_RAYS = 0.6, math.radians(3.0), 6.0
GAIN_BLUR_DB = 1.5  # softens the test of which of two rays is the stronger
BACKGROUND = 0.02  # rays that belong to nothing, per metre and unit of angle


def find_candidates(snapshot: Snapshot, settings: MpcSettings, reach: Reach) -> Candidates:
    """Non-maximum suppression in delay and angle, and a kernel estimate of the clutter density.

    A peak is an MPC that lies within the reach of no stronger one. The clutter is the diffuse rays
    that stronger neighbours would put at an MPC's place.
    """
    index = np.flatnonzero(snapshot.usable)
    index = index[np.argsort(-snapshot.gain_db[index], kind="stable")][:MOST_COMPARED]
    gain = snapshot.gain_db[index]
    if reach.diffuse:
        index = index[gain >= gain.max(initial=-np.inf) - settings.dynamic_range_db]
    gain, rays = snapshot.gain_db[index], snapshot.rays(index)
    axes = 1 if snapshot.planar else 2

    # Pairs of a ray and a neighbour that is stronger or nearly so. Most are far apart in angle.
    widest = math.radians(max(30.0, 3 * settings.cluster_angle_deg * reach.angle_scale))
    near = (rays[:, 1:] @ rays[:, 1:].T > 2 - widest**2 / 2) & (
        gain[None, :] > gain[:, None] - 5 * GAIN_BLUR_DB
    )
    np.fill_diagonal(near, False)
    own, other = np.nonzero(near)
    offset, drop = rays[own] - rays[other], gain[other] - gain[own]
    apart = np.abs(offset[:, LENGTH])
    aod, aoa = (np.sqrt(np.einsum("ij,ij->i", offset[:, e], offset[:, e])) for e in (AOD, AOA))
    within = reach.covers(apart, np.hypot(aod, aoa), drop, settings)
    peak = np.bincount(own[within & (other < own)], minlength=len(index)) == 0

    length_m, angle_rad = (
        DIFFUSE_LENGTH_M * reach.delay_scale,
        DIFFUSE_ANGLE_RAD * reach.angle_scale,
    )
    density = reach.diffuse * np.exp(-apart / length_m - (aod + aoa) / angle_rad)
    density /= 1 + np.exp(-drop / GAIN_BLUR_DB)
    keep = np.ones(len(index), bool)
    if snapshot.acquisition is not None and len(index):
        # Pooled acquisitions repeat each cursor. The fullest speaks for all, and the others add
        # only the peaks that it lacks.
        source = np.unique(snapshot.acquisition[index], return_inverse=True)[1]
        leads = source == np.bincount(source).argmax()
        density *= source[own] == source[other]
        keep = leads | (peak & (np.bincount(own[within & leads[other]], minlength=len(index)) == 0))
        peak |= leads & (
            np.bincount(own[within & (other < own) & leads[other]], minlength=len(index)) == 0
        )
        # A cursor shows in most acquisitions, and a stray diffuse ray in one.
        copies = within & (np.abs(drop) < COPY_WITHIN_DB) & (source[own] != source[other])
        shown = np.zeros((len(index), source.max() + 1), bool)
        shown[own[copies], source[other[copies]]] = True
        peak &= (shown.sum(axis=1) >= source.max() // 2) | (not reach.diffuse)
    angle_area = 2 * np.pi * angle_rad**2 if axes == 2 else 2 * angle_rad
    scale = DIFFUSE_RAYS / (2 * length_m * angle_area**2)
    clutter = np.log(BACKGROUND + scale * np.bincount(own, density, len(index)))

    loss = -gain - 20 * np.log10(rays[:, LENGTH])
    rank = np.flatnonzero(keep)
    rank = rank[np.argsort((loss / 2 + 2 * clutter - 10 * peak)[rank], kind="stable")]
    best = np.sort(rank[: MOST_CANDIDATES if reach.diffuse else MOST_DISCRETE_PATHS])
    return Candidates(
        index[best],
        rays[best],
        loss[best],
        clutter[best],
        peak[best],
        axes,
        snapshot.tx_m if snapshot.has_poses else None,
        snapshot.rx_m if snapshot.has_poses else None,
    )
