"""Error against a timed truth. It runs after the estimators, which never see the truth."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from wifi_tracking.formats.ros import messages
from wifi_tracking.formats.ros.bag import bag_topics, read_messages
from wifi_tracking.formats.tables.track_table import ROW, track_rows

GOSPA_CUTOFF_M = 1.0
WIDEST_GAP = 5  # usual intervals; a target with a longer gap is absent during it


def recorded_truth(bag: Path | None, origin_ns: int) -> np.ndarray | None:
    """The track table on a bag's `truth` topic, if it has one."""
    for topic, (type_name, _) in (bag_topics(bag) if bag else {}).items():
        if bag and topic.endswith("/truth") and type_name == messages.TRACK_ARRAY:
            frames = map(messages.track_frame, read_messages(bag, type_name, topic))
            return np.fromiter((row for f in frames for row in track_rows(f, origin_ns)), ROW)
    return None


def positions_at(table: np.ndarray, time_s: np.ndarray, bridge_gaps: bool) -> np.ndarray:
    """Each identity's position, shaped (times, identities, 2); NaN while it is absent."""
    identities = np.unique(table["track_id"])
    positions = np.full((len(time_s), len(identities), 2), np.nan)
    for place, track_id in enumerate(identities):
        rows = np.sort(table[table["track_id"] == track_id], order="time_s")
        own = rows["time_s"]
        usual = float(np.median(np.diff(own))) if len(own) > 1 else 0.0
        here = (time_s >= own[0] - usual / 2 - 1e-6) & (time_s <= own[-1] + usual / 2 + 1e-6)
        if not bridge_gaps:
            after = np.clip(np.searchsorted(own, time_s), 0, len(own) - 1)
            nearest = np.minimum(abs(own[after] - time_s), abs(own[after - 1] - time_s))
            here &= nearest <= WIDEST_GAP * usual / 2 + 1e-6
        for axis, name in enumerate(("x_m", "y_m")):
            positions[here, place, axis] = np.interp(time_s[here], own, rows[name])
    return positions


def position_errors(tracks: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """Each row's offset from its track's true target, shaped (rows, 2); NaN while there is none.

    A track keeps one target for life, the nearest on average, so a swap of identities costs.
    """
    true = positions_at(truth, tracks["time_s"], bridge_gaps=True)
    offsets = np.column_stack([tracks["x_m"], tracks["y_m"]])[:, None] - true
    distance = np.nan_to_num(np.linalg.norm(offsets, axis=2), nan=2 * GOSPA_CUTOFF_M)
    chosen = np.zeros(len(tracks), int)
    for track_id in np.unique(tracks["track_id"]):
        rows = tracks["track_id"] == track_id
        chosen[rows] = distance[rows].mean(axis=0).argmin()
    return np.asarray(offsets[np.arange(len(tracks)), chosen])


def gospa(found: np.ndarray, true: np.ndarray, cutoff_m: float = GOSPA_CUTOFF_M) -> float:
    """Rahmathullah, Garcia-Fernandez and Svensson 2017, with p = 2 and alpha = 2."""
    cost = np.minimum(cdist(found, true), cutoff_m) ** 2
    unmatched = abs(len(found) - len(true))
    return float(np.sqrt(cost[linear_sum_assignment(cost)].sum() + unmatched * cutoff_m**2 / 2))


def snapshots(tracks: np.ndarray, truth: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The found and the true positions, every 0.1 s from the first row of either to the last."""
    times = np.concatenate([tracks["time_s"], truth["time_s"]])
    time_s = np.linspace(times.min(), times.max(), min(int(np.ptp(times) / 0.1) + 1, 100_000))
    both = positions_at(tracks, time_s, bridge_gaps=False), positions_at(truth, time_s, True)
    for found, true in zip(*both, strict=True):
        yield found[np.isfinite(found[:, 0])], true[np.isfinite(true[:, 0])]


def error_summary(
    tracks: np.ndarray, truth: np.ndarray | None, cutoff_m: float = GOSPA_CUTOFF_M
) -> dict[str, Any] | None:
    """None where no track and no true target exist at the same time."""
    if truth is None or not len(truth) or not len(tracks):
        return None
    offsets = position_errors(tracks, truth)
    paired = np.isfinite(offsets[:, 0])
    if not paired.any():
        return None
    x, y = offsets[paired].T
    xx, xy, yy = (tracks[f"cov_{name}_m2"][paired] for name in ("xx", "xy", "yy"))
    inside = yy * x * x - 2 * xy * x * y + xx * y * y < -2 * np.log(0.05) * (xx * yy - xy * xy)
    distance = np.hypot(x, y)
    sets = [
        (gospa(*pair, cutoff_m), len(pair[0]) == len(pair[1])) for pair in snapshots(tracks, truth)
    ]
    mean_gospa, count_right = np.mean(sets, axis=0)
    return {
        "mean_m": float(distance.mean()),
        "mse_m2": float(np.mean(distance**2)),
        "median_m": float(np.median(distance)),
        "p90_m": float(np.quantile(distance, 0.9)),
        "inside_95_percent_ellipse": float(inside.mean()) if (xx > 0).all() else None,
        "gospa_m": float(mean_gospa),
        "count_right": float(count_right),
    }
