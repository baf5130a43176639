"""Error against a timed truth. It runs after the estimators, which never see the truth."""

from pathlib import Path

import numpy as np

from wifi_tracking.formats import messages
from wifi_tracking.formats.bag import bag_topics, read_messages
from wifi_tracking.formats.track_table import ROW, track_rows


def recorded_truth(bag: Path | None, origin_ns: int) -> np.ndarray | None:
    """The track table on a bag's `truth` topic, if it has one."""
    for topic, (type_name, _) in (bag_topics(bag) if bag else {}).items():
        if bag and topic.endswith("/truth") and type_name == messages.TRACK_ARRAY:
            frames = map(messages.track_frame, read_messages(bag, type_name, topic))
            return np.fromiter((row for f in frames for row in track_rows(f, origin_ns)), ROW)
    return None


def position_errors(tracks: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """Each row's offset from the middle of the nearest true target, shaped (rows, 2)."""
    offsets = np.full((len(tracks), 2), np.inf)
    for track_id in np.unique(truth["track_id"]):
        rows = truth[truth["track_id"] == track_id]
        offset = np.column_stack(
            [
                tracks[k] - np.interp(tracks["time_s"], rows["time_s"], rows[k])
                for k in ("x_m", "y_m")
            ]
        )
        nearer = np.hypot(*offset.T) < np.hypot(*offsets.T)
        offsets[nearer] = offset[nearer]
    return offsets


def error_summary(tracks: np.ndarray, truth: np.ndarray | None) -> dict[str, float] | None:
    if truth is None or not len(truth) or not len(tracks):
        return None
    x, y = position_errors(tracks, truth).T
    xx, xy, yy = tracks["cov_xx_m2"], tracks["cov_xy_m2"], tracks["cov_yy_m2"]
    squared_sigmas = (yy * x * x - 2 * xy * x * y + xx * y * y) / (xx * yy - xy * xy)
    distance = np.hypot(x, y)
    return {
        "mean_m": float(distance.mean()),
        "median_m": float(np.median(distance)),
        "p90_m": float(np.quantile(distance, 0.9)),
        "inside_95_percent_ellipse": float(np.mean(squared_sigmas < -2 * np.log(0.05))),
    }
