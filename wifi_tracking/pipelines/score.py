"""The `score` job: a track against the user's own truth."""

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from wifi_tracking.errors import InputError
from wifi_tracking.formats.results import all_warnings, results_folder, write_summary
from wifi_tracking.formats.tables.track_table import read_positions
from wifi_tracking.pipelines.scoring import error_summary, position_errors
from wifi_tracking.plots.errors import plot_error_cdf
from wifi_tracking.run_log import warn

PERCENTS = np.arange(101)
CUTOFFS_M = (0.01, 1000.0)  # the least and the most


def score_job(
    track: Path, truth: Path, offset_s: float, cutoff_m: float, folder: Path | None, force: bool
) -> dict[str, Any]:
    """`offset_s` is added to the truth's times."""
    skipped: Counter[str] = Counter()
    found, true = read_positions(track, skipped, estimated=True), read_positions(truth, skipped)
    true["time_s"] += offset_s
    error = error_summary(found, true, cutoff_m)
    if error is None:
        spans = (
            f"{one['time_s'].min():.13g} to {one['time_s'].max():.13g} s" for one in (found, true)
        )
        together_s = offset_s + found["time_s"].min() - true["time_s"].min()
        raise InputError(
            f"the track ({next(spans)}) and the truth ({next(spans)}) do not overlap in time; "
            f"if they begin together, add --time-offset {together_s:.3f}"
        )
    errors_m = np.hypot(*position_errors(found, true).T)
    if (paired := np.isfinite(errors_m).mean()) < 0.5:
        warn(f"the errors are of only {paired:.0%} of the track, where the truth has a target too")
    quantiles_m = np.nanpercentile(errors_m, PERCENTS)
    summary = {
        "simulated": bool(found["simulated"].any() or true["simulated"].any()),
        "mae_m": error.pop("mean_m"),
        **error,
        "cdf_m": {str(percent): float(quantiles_m[percent]) for percent in PERCENTS[10::10]},
        "settings": {"time_offset_s": offset_s, "gospa_cutoff_m": cutoff_m},
        "skipped": dict(+skipped),
        "inputs": [str(track), str(truth)],
    }
    if folder is None:
        return {**summary, "warnings": all_warnings(summary)}
    with results_folder(
        folder, ("cdf.csv", "cdf.png", "summary.json"), force, [track, truth]
    ) as staging:
        table = np.column_stack([quantiles_m, PERCENTS / 100])
        np.savetxt(staging / "cdf.csv", table, "%.5g", ",", header="error_m,share", comments="")
        title = "Simulated" if summary["simulated"] else "Measured"
        plot_error_cdf(staging / "cdf.png", {"track": quantiles_m}, title)
        return write_summary(staging, "score", summary)
