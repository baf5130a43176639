"""The `layout` job: a site in; where it can see out."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from wifi_tracking.formats.results import results_folder, write_summary
from wifi_tracking.plots.layout import plot_layout
from wifi_tracking.site import Site
from wifi_tracking.tracking.observability import layout_warnings, observability


def layout_job(site: Site, folder: Path, force: bool) -> dict[str, Any]:
    seen = observability(site)
    with results_folder(folder, ("layout.csv", "layout.png", "summary.json"), force) as staging:
        sigmas = seen.velocity_sigma_mps, seen.position_sigma_m, seen.calibrated_sigma_m
        columns = (*np.meshgrid(seen.x_m, seen.y_m), *sigmas)
        header = "x_m,y_m,velocity_sigma_mps,position_sigma_m,calibrated_sigma_m"
        table = np.column_stack([one.ravel() for one in columns])
        np.savetxt(staging / "layout.csv", table, "%.5g", ",", header=header, comments="")
        plot_layout(staging / "layout.png", site, seen)
        summary = {
            "result": f"a track can be followed in {seen.velocity_share:.0%} of the area, "
            f"and found without a start in {seen.position_share:.0%}; "
            f"calibrated, in up to {seen.calibrated_share:.0%}",
            "velocity_share": seen.velocity_share,
            "position_share": seen.position_share,
            "calibrated_share": seen.calibrated_share,
            "warnings": layout_warnings(site, start_known=False),
            "site": asdict(site),
        }
        return write_summary(staging, "layout", summary)
