"""The quasi-deterministic model of Lai et al. (2019), equations 1 to 5."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from wifi_tracking.geometry import wrap
from wifi_tracking.mpc.mapping.bounces import DIRECT, SINGLE
from wifi_tracking.mpc.model.materials import SIDES, USUAL_RAYS, Material, Rician
from wifi_tracking.mpc.records import Labels, Snapshot, free_space_gain_db
from wifi_tracking.mpc.settings import MpcSettings

DB = 10 / math.log(10)  # decibels per unit of natural-log power
RELATIVE_BEYOND_DB = 6.0  # gains are relative if the direct path is this far off free space
COPY_WITHIN_NS = 0.25  # of the cursor, for its copy in another small-scale acquisition
_SIDED = ("k_{}_db", "gamma_{}_ns", "sigma_s_{}_db", "lambda_{}_per_ns", "k_ray_{}_db", "rays_{}")
QUANTITIES = (
    "reflection_loss_db",
    *(name.format(side) for name in _SIDED for side in ("pre", "post")),
    *(f"{kind}_{axis}_deg" for kind in ("spread", "ray_spread") for axis in ("az", "el")),
    "diffuse_share",
)


@dataclass(frozen=True)
class Statistic:
    mean: float = math.nan  # NaN with too little data
    deviation: float = math.nan
    count: int = 0


def gain_offset_db(
    snapshots: Sequence[Snapshot], labels: Sequence[Labels], carrier_hz: float, power: str
) -> float:
    """What to take from the gains to make them absolute; NaN if that cannot be known."""
    excess = [
        snapshot.gain_db[at] - free_space_gain_db(snapshot.delay_s[at], carrier_hz)
        for snapshot, label in zip(snapshots, labels, strict=True)
        for at in np.flatnonzero(label.is_cursor & (label.order == DIRECT))
    ]
    offset = float(np.median(excess)) if excess else math.nan
    relative = power == "relative" or (power == "auto" and abs(offset) > RELATIVE_BEYOND_DB)
    return offset if relative else 0.0


def fit_cluster(
    snapshot: Snapshot, members: np.ndarray, cursor: int, carrier_hz: float, fewest_rays: int
) -> dict[str, float]:
    """Those of `QUANTITIES` that this cluster has the rays for."""
    late_ns = (snapshot.delay_s[members] - snapshot.delay_s[cursor]) * 1e9
    source = np.zeros(len(members), int)
    if snapshot.acquisition is not None:
        source = np.unique(snapshot.acquisition[members], return_inverse=True)[1]
    # Each pooled acquisition has its own copy of the cursor, which is no diffuse ray.
    specular = members == cursor
    for other in set(source) - set(source[specular]):
        close = np.flatnonzero((source == other) & (np.abs(late_ns) < COPY_WITHIN_NS))
        specular[close[np.argsort(-snapshot.gain_db[members[close]])[:1]]] = True
    cursor_db = snapshot.gain_db[members[specular]].mean()
    level_db = snapshot.gain_db[members] - cursor_db
    power = np.exp(np.minimum(level_db, 100) / DB)
    free_space = free_space_gain_db(snapshot.delay_s[cursor], carrier_hz)
    values = {"reflection_loss_db": float(free_space - cursor_db)}  # equation 2
    scattered = power[~specular].sum() / (source.max() + 1)
    values["diffuse_share"] = scattered / (1 + scattered)  # section V-B
    for side, sign in (("pre", -1), ("post", 1)):
        rays = ~specular & (sign * late_ns > 0)
        values[f"rays_{side}"] = rays.sum() / (source.max() + 1)
        if rays.sum() >= fewest_rays:
            if (diffuse := power[rays].sum() / (source.max() + 1)) > 1e-10:
                values[f"k_{side}_db"] = -DB * math.log(diffuse)  # equation 3
            values |= _fit_side(side, sign * late_ns[rays], level_db[rays], source[rays])
    if (~specular).sum() >= fewest_rays:
        for axis, name in enumerate(("az",) if snapshot.planar else ("az", "el")):
            angles = np.array([snapshot.aod_rad[:, axis], snapshot.aoa_rad[:, axis]])
            angles = angles[np.isfinite(angles[:, cursor])]
            off = np.degrees(wrap(angles[:, members] - angles[:, [cursor]]))
            centred = off - (off @ power / power.sum())[:, None]
            values[f"spread_{name}_deg"] = np.sqrt(centred**2 @ power / power.sum()).mean()  # eq. 1
            # A Laplacian's deviation, from the mean distance, which a stray ray hardly moves.
            values[f"ray_spread_{name}_deg"] = math.sqrt(2) * np.abs(off[:, ~specular]).mean()
    return values


def _fit_side(
    side: str, away_ns: np.ndarray, level_db: np.ndarray, source: np.ndarray
) -> dict[str, float]:
    """Equations 4 and 5. Rays far off the line belong to another cluster, and are left out."""
    first, second = np.triu_indices(min(len(away_ns), 64), 1)
    run = away_ns[second] - away_ns[first]
    if not (run != 0).any():
        return {}
    slope = np.median((level_db[second] - level_db[first])[run != 0] / run[run != 0])
    off = level_db - slope * away_ns
    off = np.abs(off - np.median(off))
    own = (off <= max(6 * np.median(off), 1.0)) | (len(off) < 6)
    away_ns, level_db, source = away_ns[own], level_db[own], source[own]
    if len(away_ns) < 3 or np.ptp(away_ns) == 0:
        return {}
    span_ns = sum(away_ns[source == one].max() for one in set(source))
    values = {f"lambda_{side}_per_ns": (len(away_ns) - 1) / span_ns}  # unbiased for a count
    centred = away_ns - away_ns.mean()
    slope = centred @ level_db / (centred @ centred)
    # Over too short a span the line says nothing, and gamma would be huge or negative.
    if -slope * np.ptp(away_ns) > 2.0:
        residual = level_db - level_db.mean() - slope * centred
        values[f"gamma_{side}_ns"] = -DB / slope
        values[f"k_ray_{side}_db"] = slope * away_ns.mean() - level_db.mean()
        values[f"sigma_s_{side}_db"] = math.sqrt(residual @ residual / (len(residual) - 2))
    return values


def fit_clusters(
    snapshots: Sequence[Snapshot],
    labels: Sequence[Labels],
    names: dict[int, str],
    carrier_hz: float,
    offset_db: float,
    settings: MpcSettings,
) -> Iterable[tuple[Snapshot, str, dict[str, float]]]:
    """Every single-bounce cluster whose track has a name, with that name."""
    for snapshot, label in zip(snapshots, labels, strict=True):
        for cursor in np.flatnonzero(label.is_cursor & (label.order == SINGLE)).tolist():
            if name := names.get(int(label.track_id[cursor])):
                members = np.flatnonzero(label.cluster == label.cluster[cursor])
                values = fit_cluster(snapshot, members, cursor, carrier_hz, settings.fewest_rays)
                values["reflection_loss_db"] += offset_db
                yield snapshot, name, values


def summarise(clusters: Iterable[dict[str, float]], fewest: int) -> dict[str, Statistic]:
    """Each quantity's mean and deviation over the clusters; NaN if fewer than `fewest` show it."""
    samples = defaultdict(list)
    for values in clusters:
        for name, value in values.items():
            if math.isfinite(value):
                samples[name].append(value)
    for name, own in samples.items():
        # A cluster that took in another's rays gives values that no Rician tail reaches.
        low, middle, high = np.quantile(own, [0.1, 0.5, 0.9])
        if len(own) >= 10 and not name.startswith(
            ("reflection", "rays", "k_pre", "k_post", "diffuse")
        ):
            samples[name] = [one for one in own if abs(one - middle) <= 2 * (high - low)]
    return {
        name: Statistic(float(np.mean(own)), float(np.std(own, ddof=1)), len(own))
        if len(own := samples[name]) >= fewest
        else Statistic(count=len(own))
        for name in QUANTITIES
    }


def to_material(name: str, table: dict[str, Statistic]) -> Material | None:
    """In the generator's terms: K and the spreads per ray, sigmaS in the exponent.

    A side that lacks a value, or that few clusters show, gets no rays. Without a reflection
    loss there is no material.
    """

    def pair(quantity: str, scale: float = 1.0) -> Rician:
        one = table[quantity]
        known = math.isfinite(one.mean)
        return Rician.with_moments(one.mean * scale, one.deviation * scale) if known else Rician()

    loss = table["reflection_loss_db"]
    if not math.isfinite(loss.mean):
        return None
    pairs = {
        "RL": pair("reflection_loss_db"),
        "sigmaAlphaAz": pair("ray_spread_az_deg"),
        "sigmaAlphaEl": pair("ray_spread_el_deg"),
    }
    rays = []
    for side, title, usual in zip(("pre", "post"), SIDES, USUAL_RAYS, strict=True):
        gamma = table[f"gamma_{side}_ns"]
        shown = math.isfinite(gamma.mean) and gamma.count >= 0.2 * loss.count
        rays.append(usual if shown else 0)
        for key, quantity, scale in (
            ("K", "k_ray_{}_db", 1.0),
            ("gamma", "gamma_{}_ns", 1.0),
            ("sigmaS", "sigma_s_{}_db", 1 / DB),
            ("lambda", "lambda_{}_per_ns", 1.0),
        ):
            pairs[f"{key}_{title}"] = pair(quantity.format(side), scale) if shown else Rician()
    return Material(name, pairs, loss.mean, (rays[0], rays[1]))
