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
VALUES_AT_ONCE = 1 << 14
WIDEST_GAP = 5  # usual intervals; a target with a longer gap is absent during it


def recorded_truth(bag: Path | None, origin_ns: int) -> np.ndarray | None:
    """The track table on a bag's `truth` topic, if it has one."""
    for topic, (type_name, _) in (bag_topics(bag) if bag else {}).items():
        if bag and topic.endswith("/truth") and type_name == messages.TRACK_ARRAY:
            frames = map(messages.track_frame, read_messages(bag, type_name, topic))
            return np.fromiter((row for f in frames for row in track_rows(f, origin_ns)), ROW)
    return None


class _Identities:
    """A track table's identities, laid end to end in time so that one search serves them all."""

    def __init__(self, table: np.ndarray) -> None:
        order = np.lexsort((table["time_s"], table["track_id"]))
        parts = np.split(order, np.flatnonzero(np.diff(table["track_id"][order])) + 1)
        self.rows = [rows for rows in parts if len(rows)]
        times = [table["time_s"][rows] for rows in self.rows]
        self._usual_s = np.array([np.median(np.diff(one)) if len(one) > 1 else 0 for one in times])
        self._first_s, self._last_s = (np.array([one[at] for one in times]) for at in (0, -1))
        self._margin_s = self._usual_s / 2 + 1e-6
        spans_s = self._last_s - self._first_s + 1
        self._start_s = np.cumsum(spans_s) - spans_s
        own = np.repeat(np.arange(len(times)), [len(one) for one in times])
        self._laid_s = table["time_s"][order] - self._first_s[own] + self._start_s[own]
        self._x_m, self._y_m = table["x_m"][order], table["y_m"][order]

    def present(self, time_s: np.ndarray) -> np.ndarray:
        """The numbers of those that exist during some ascending times."""
        begun = self._first_s - self._margin_s <= time_s[-1]
        return np.flatnonzero(begun & (self._last_s + self._margin_s >= time_s[0]))

    def at(self, which: np.ndarray, time_s: np.ndarray, bridge_gaps: bool) -> np.ndarray:
        """The positions of some, shaped (times, identities, 2); NaN while one is absent."""
        if not len(which):
            return np.empty((len(time_s), 0, 2))
        first_s, last_s = self._first_s[which, None], self._last_s[which, None]
        within_s = np.clip(time_s, first_s, last_s)
        here = np.abs(time_s - within_s) <= self._margin_s[which, None]
        laid_s, own = within_s - first_s + self._start_s[which, None], self._laid_s
        after = np.minimum(own.searchsorted(laid_s), len(own) - 1)
        before = np.maximum(after - 1, 0)
        since_s, until_s = laid_s - own[before], own[after] - laid_s
        if not bridge_gaps:
            nearest_s = np.minimum(since_s, until_s)
            here &= nearest_s <= WIDEST_GAP * self._usual_s[which, None] / 2 + 1e-6
        part = np.where(here, until_s / np.maximum(since_s + until_s, 1e-12), np.nan)
        axes = [one[after] + part * (one[before] - one[after]) for one in (self._x_m, self._y_m)]
        return np.stack(axes).T


def positions_at(table: np.ndarray, time_s: np.ndarray, bridge_gaps: bool) -> np.ndarray:
    """Each identity's position, shaped (times, identities, 2); NaN while it is absent."""
    identities = _Identities(table)
    return identities.at(np.arange(len(identities.rows)), time_s, bridge_gaps)


def position_errors(tracks: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """Each row's offset from its track's true target, shaped (rows, 2); NaN while there is none.

    A track keeps one target for life, the nearest on average, so a swap of identities costs.
    """
    targets, offsets = _Identities(truth), np.full((len(tracks), 2), np.nan)
    for rows in _Identities(tracks).rows:
        time_s, least = tracks["time_s"][rows], np.inf
        found = np.column_stack([tracks["x_m"][rows], tracks["y_m"][rows]])
        present, count = targets.present(time_s), max(1, VALUES_AT_ONCE // len(rows))
        for first in range(0, len(present), count):
            offset = found[:, None] - targets.at(present[first : first + count], time_s, True)
            apart = np.sqrt(offset[..., 0] ** 2 + offset[..., 1] ** 2)
            distance = np.where(np.isnan(apart), 2 * GOSPA_CUTOFF_M, apart).mean(axis=0)
            if distance.min() < least:
                offsets[rows], least = offset[:, distance.argmin()], distance.min()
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
    tracked, targets = _Identities(tracks), _Identities(truth)
    for some in np.array_split(time_s, len(time_s) // TIMES_AT_ONCE + 1):
        found_at = tracked.at(tracked.present(some), some, bridge_gaps=False)
        true_at = targets.at(targets.present(some), some, bridge_gaps=True)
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
