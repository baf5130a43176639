"""`bearings.csv` and `sources.csv`."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from wifi_tracking.aoa.records import Estimate, SourcePosition
from wifi_tracking.formats.mac import format_mac
from wifi_tracking.formats.tables.table import write_table
from wifi_tracking.records import SECOND_NS

BEARING_COLUMNS = (
    *("transmitter", "rank", "bearing_deg", "alternative_deg", "x_m", "y_m"),
    *("strength_db", "std_deg", "other_alternatives_deg", "time_s", "aperture_id", "model"),
    "simulated",
)
SOURCE_COLUMNS = (
    *("transmitter", "x_m", "y_m", "var_x_m2", "cov_xy_m2", "var_y_m2", "bearings", "simulated"),
)


def write_bearings(path: Path, estimates: Iterable[Estimate]) -> None:
    rows = []
    for estimate in estimates:
        for one in estimate.bearings:
            others = [f"{way:.3f}" for way in np.degrees(one.alternatives_rad)]
            rows.append(
                (
                    format_mac(one.transmitter),
                    one.rank,
                    f"{np.degrees(one.bearing_rad):.3f}",
                    "".join(others[:1]),
                    *(f"{value:.4f}" for value in one.position_m),
                    f"{one.strength_db:.1f}",
                    f"{np.degrees(one.std_rad):.3f}",
                    " ".join(others[1:]),
                    f"{one.stamp_ns / SECOND_NS:.3f}",
                    estimate.aperture_id,
                    estimate.model,
                    int(estimate.simulated),
                )
            )
    write_table(path, [BEARING_COLUMNS, *rows])


def write_sources(path: Path, sources: Iterable[SourcePosition], simulated: bool) -> None:
    rows = [
        (
            format_mac(one.transmitter),
            *(f"{value:.4f}" for value in one.position_m),
            *(f"{value:.6g}" for value in one.covariance[np.triu_indices(2)]),
            one.bearings,
            int(simulated),
        )
        for one in sources
    ]
    write_table(path, [SOURCE_COLUMNS, *rows])
