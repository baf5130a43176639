"""Error against a timed truth. It runs after the estimators, which never see the truth."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from wifi_tracking.formats.ros import messages
from wifi_tracking.formats.ros.bag import bag_topics, read_messages
from wifi_tracking.formats.tables.track_table import ROW, track_rows

GOSPA_CUTOFF_M = 1.0
TIMES_AT_ONCE = 200  # so that memory grows with the identities, not with their product with time
WIDEST_GAP = 5  # usual intervals; a target with a longer gap is absent during it


def recorded_truth(bag: Path | None, origin_ns: int) -> np.ndarray | None:
    """The track table on a bag's `truth` topic, if it has one."""
    for topic, (type_name, _) in (bag_topics(bag) if bag else {}).items():
        if bag and topic.endswith("/truth") and type_name == messages.TRACK_ARRAY:
            frames = map(messages.track_frame, read_messages(bag, type_name, topic))
            return np.fromiter((row for f in frames for row in track_rows(f, origin_ns)), ROW)
    return None


class _Identity:
    """One identity's rows of a track table."""

    def __init__(self, table: np.ndarray, rows: np.ndarray) -> None:
        self.rows = rows
        self.time_s, self._x_m, self._y_m = (table[name][rows] for name in ("time_s", "x_m", "y_m"))
        self._usual_s = float(np.median(np.diff(self.time_s))) if len(rows) > 1 else 0.0
        margin_s = self._usual_s / 2 + 1e-6
        self.first_s, self.last_s = self.time_s[0] - margin_s, self.time_s[-1] + margin_s

    def at(self, time_s: np.ndarray, bridge_gaps: bool) -> np.ndarray:
        """Its position, shaped (times, 2); NaN while it is absent."""
        own = self.time_s
        here = (time_s >= self.first_s) & (time_s <= self.last_s)
        if not bridge_gaps:
            after = np.clip(np.searchsorted(own, time_s), 0, len(own) - 1)
            nearest = np.minimum(abs(own[after] - time_s), abs(own[after - 1] - time_s))
            here &= nearest <= WIDEST_GAP * self._usual_s / 2 + 1e-6
        position = np.column_stack([np.interp(time_s, own, one) for one in (self._x_m, self._y_m)])
        return np.where(here[:, None], position, np.nan)


def _identities(table: np.ndarray) -> list[_Identity]:
    order = np.lexsort((table["time_s"], table["track_id"]))
    parts = np.split(order, np.flatnonzero(np.diff(table["track_id"][order])) + 1)
    return [_Identity(table, rows) for rows in parts if len(rows)]


def _present(identities: list[_Identity], time_s: np.ndarray) -> list[_Identity]:
    """Those that exist during some ascending times."""
    first_s, last_s = time_s[0], time_s[-1]
    return [one for one in identities if one.first_s <= last_s and one.last_s >= first_s]


def _positions(identities: list[_Identity], time_s: np.ndarray, bridge_gaps: bool) -> np.ndarray:
    positions = np.empty((len(time_s), len(identities), 2))
    for place, one in enumerate(identities):
        positions[:, place] = one.at(time_s, bridge_gaps)
    return positions


def positions_at(table: np.ndarray, time_s: np.ndarray, bridge_gaps: bool) -> np.ndarray:
    """Each identity's position, shaped (times, identities, 2); NaN while it is absent."""
    return _positions(_identities(table), time_s, bridge_gaps)


def position_errors(tracks: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """Each row's offset from its track's true target, shaped (rows, 2); NaN while there is none.

    A track keeps one target for life, the nearest on average, so a swap of identities costs.
    """
    targets, offsets = _identities(truth), np.full((len(tracks), 2), np.nan)
    for track in _identities(tracks):
        least = np.inf
        found = np.column_stack([tracks["x_m"][track.rows], tracks["y_m"][track.rows]])
        for target in _present(targets, track.time_s):
            offset = found - target.at(track.time_s, bridge_gaps=True)
            distance = np.nan_to_num(np.hypot(*offset.T), nan=2 * GOSPA_CUTOFF_M).mean()
            if distance < least:
                offsets[track.rows], least = offset, distance
    return offsets


def gospa(found: np.ndarray, true: np.ndarray, cutoff_m: float = GOSPA_CUTOFF_M) -> float:
    """Rahmathullah, Garcia-Fernandez and Svensson 2017, with p = 2 and alpha = 2."""
    from scipy.optimize import linear_sum_assignment  # slow to load, and most jobs have no truth

    cost = np.minimum(np.linalg.norm(found[:, None] - true, axis=2), cutoff_m) ** 2
    unmatched = abs(len(found) - len(true))
    return float(np.sqrt(cost[linear_sum_assignment(cost)].sum() + unmatched * cutoff_m**2 / 2))


def snapshots(tracks: np.ndarray, truth: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The found and the true positions, every 0.1 s from the first row of either to the last."""
    times = np.concatenate([tracks["time_s"], truth["time_s"]])
    time_s = np.linspace(times.min(), times.max(), min(int(np.ptp(times) / 0.1) + 1, 100_000))
    tracked, targets = _identities(tracks), _identities(truth)
    for some in np.array_split(time_s, len(time_s) // TIMES_AT_ONCE + 1):
        found_at = _positions(_present(tracked, some), some, bridge_gaps=False)
        true_at = _positions(_present(targets, some), some, bridge_gaps=True)
        for found, true in zip(found_at, true_at, strict=True):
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
