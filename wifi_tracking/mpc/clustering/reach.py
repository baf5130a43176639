"""How far a cluster's diffuse rays lie from its cursor, learnt from the data.

The settings suit a lecture room. Outdoors, diffuse rays can trail their cursor ten times as long,
and a ray tracer's output often has none at all.
"""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wifi_tracking.geometry import SPEED_OF_LIGHT
from wifi_tracking.mpc.mapping.bounces import exact_single_bounces
from wifi_tracking.mpc.records import AOA, AOD, LENGTH, Snapshot
from wifi_tracking.mpc.settings import MpcSettings

SAMPLED_RAYS, SAMPLED_STEPS, FEWEST_SAMPLES = 60, 40, 15
NEIGHBOURHOOD_RAD = math.radians(30)  # of both ends together
# With diffuse rays, about nine rays in ten have a stronger neighbour; without, under four in ten.
CROWDED = 0.7
# The median offsets from a stronger neighbour that the default reach is right for. NIST's lecture
# room gives 0.06 to 0.08 m, allowing for the drop in gain as the reach does, and 8 to 10 degrees.
USUAL_DELAY_M, USUAL_ANGLE_RAD = 0.12, math.radians(10)
# A ray tracer's discrete paths obey geometry to its last digit, which diffuse rays do by chance.
EXACT_BOUNCES, EXACT_ELEVATIONS = 0.1, 0.6  # shares; among diffuse rays they are below 0.05
MOST_FOLLOWERS = 0.7  # of the rays; beyond it, even exact single bounces are a rough surface's


@dataclass(frozen=True)
class Reach:
    """The extent of a cluster in delay and angle, relative to the settings."""

    delay_scale: float = 1.0  # times `cluster_delay_ns`
    angle_scale: float = 1.0  # times `cluster_angle_deg`
    diffuse: bool = True  # False: every MPC is a path of its own

    def covers(
        self, apart_m: np.ndarray, angle_rad: np.ndarray, drop_db: np.ndarray, settings: MpcSettings
    ) -> np.ndarray:
        """Whether a ray belongs with one `drop_db` stronger. Weaker rays stray farther."""
        drop = np.maximum(drop_db, 0)
        reach_m = self.delay_scale * settings.cluster_delay_ns * 1e-9 * SPEED_OF_LIGHT
        reach_rad = self.angle_scale * math.radians(settings.cluster_angle_deg)
        inside = (apart_m < reach_m * (1 + drop / 3)) & (angle_rad < reach_rad * (1 + drop / 20))
        return np.asarray(inside & self.diffuse)


@dataclass(frozen=True, eq=False)
class _Sample:
    """What one step's strongest rays show."""

    offsets: np.ndarray  # (rays with a stronger neighbour, 2): in length (m) and angle (rad)
    # The rays; the followers, which lie within the default reach of a stronger ray; and the
    # followers that are exact single bounces, and that have exactly mirrored elevations.
    counts: tuple[int, int, int, int]


class ReachLearner:
    """Push each snapshot, and get the reach that the latest steps show."""

    def __init__(self, settings: MpcSettings) -> None:
        self._settings = settings
        self._samples: deque[_Sample] = deque(maxlen=SAMPLED_STEPS)

    def push(self, snapshot: Snapshot) -> Reach:
        if self._settings.learn_reach and len(snapshot):
            self._samples.append(_sample(snapshot, self._settings))
        return _estimate(self._samples, self._settings)


def campaign_reach(snapshots: Sequence[Snapshot], settings: MpcSettings) -> Reach:
    """From steps spread over the whole campaign."""
    filled = [one for one in snapshots if len(one) and settings.learn_reach]
    spread = filled[:: len(filled) // SAMPLED_STEPS + 1]
    return _estimate([_sample(one, settings) for one in spread], settings)


def _estimate(samples: Sequence[_Sample], settings: MpcSettings) -> Reach:
    if not samples:
        return Reach()
    rays, followers, bounces, mirrored = np.sum([one.counts for one in samples], axis=0)
    offsets = np.vstack([one.offsets for one in samples])
    crowded = len(offsets) >= max(FEWEST_SAMPLES, CROWDED * rays)
    delay_m, angle_rad = np.median(offsets, axis=0) if crowded else (0.0, 0.0)
    exact = bounces > max(EXACT_BOUNCES * followers, 2) or (
        mirrored > max(EXACT_ELEVATIONS * followers, 4)
    )
    # Beside wide clusters the default reach holds few diffuse rays, so its shares mean nothing.
    if exact and followers < MOST_FOLLOWERS * rays and delay_m < 2 * USUAL_DELAY_M:
        return Reach(diffuse=False)
    usual = MpcSettings()  # a reach that the user has widened is not widened again
    delay_scale = delay_m / USUAL_DELAY_M * usual.cluster_delay_ns / settings.cluster_delay_ns
    angle_scale = angle_rad / USUAL_ANGLE_RAD * usual.cluster_angle_deg / settings.cluster_angle_deg
    # The neighbourhood cuts off the widest rays, so the median understates a wide spread. Rays that
    # stray in angle alone are a sounder's errors, and no reason to merge paths.
    delay_scale = max(float(delay_scale), 1.0)
    return Reach(delay_scale, float(np.clip(angle_scale**2, 1, delay_scale)))


def _sample(snapshot: Snapshot, settings: MpcSettings) -> _Sample:
    usable = snapshot.usable
    if snapshot.acquisition is not None and usable.any():  # pooled ones repeat each cursor
        usable = usable & (snapshot.acquisition == snapshot.acquisition[usable][0])
    index = np.flatnonzero(usable)
    index = index[np.argsort(-snapshot.gain_db[index], kind="stable")][:SAMPLED_RAYS]
    gain = snapshot.gain_db[index]
    index = index[gain >= gain.max(initial=-np.inf) - settings.dynamic_range_db]
    if not len(index) or snapshot.one_sided:
        return _Sample(np.zeros((0, 2)), (0, 0, 0, 0))
    gain, rays = snapshot.gain_db[index], snapshot.rays(index)
    stronger = np.tri(len(rays), k=-1, dtype=bool)
    apart, drop = np.abs(rays[:, [LENGTH]] - rays[:, LENGTH]), np.abs(gain - gain[:, None])
    angle = np.sqrt(np.maximum(4 - 2 * rays[:, 1:] @ rays[:, 1:].T, 0))
    near = stronger & (angle < NEIGHBOURHOOD_RAD)
    rows = np.flatnonzero(near.any(axis=1))
    pairs = rows, np.where(near, apart, np.inf).argmin(axis=1)[rows]
    offsets = np.column_stack([apart[pairs] / (1 + drop[pairs] / 3), angle[pairs]])

    followers = rays[(stronger & Reach().covers(apart, angle, drop, settings)).any(axis=1)]
    bounces = mirrored = 0
    if snapshot.tx_m is not None and snapshot.rx_m is not None:
        bounces = int(exact_single_bounces(followers, snapshot.tx_m, snapshot.rx_m).sum())
    # Upright and level planes keep a ray's slope, however many it meets.
    rise, fall = np.abs(followers[:, AOD][:, 2]), np.abs(followers[:, AOA][:, 2])
    mirrored = int(((np.abs(rise - fall) < math.radians(0.02)) & (rise > 1e-3)).sum())
    return _Sample(offsets, (len(rays), len(followers), bounces, mirrored))
