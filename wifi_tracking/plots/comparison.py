"""Several runs side by side, each with its truth and each method's tracks."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wifi_tracking.plots.figure import new_figure, plain
from wifi_tracking.plots.track import draw_site
from wifi_tracking.site import Site

COLUMNS = 4
COLOURS = {"paper": "C1", "default": "C0"}


@dataclass(frozen=True, eq=False)
class Panel:
    title: str
    site: Site
    truth: np.ndarray  # a track table, or a route shaped (points, 2)
    tracks: dict[str, np.ndarray]  # by method


def plot_panels(path: Path, panels: list[Panel], title: str) -> None:
    rows = max(1, -(-len(panels) // COLUMNS))
    figure = new_figure(11, 2.9 * rows + 0.6)
    for place, panel in enumerate(panels, 1):
        axes = figure.add_subplot(rows, COLUMNS, place)
        draw_site(axes, panel.site)
        for name, table in {"truth": panel.truth, **panel.tracks}.items():
            style = {"color": COLOURS.get(name, "k"), "ls": "--" if name == "truth" else "-"}
            axes.plot(*_lines(table).T, lw=1.2, label=name, **style)
        axes.set_title(plain(panel.title), fontsize=9)
        axes.set_aspect("equal")
        if place == 1:
            figure.legend(loc="upper right", ncol=5, fontsize=8, frameon=False)
    figure.suptitle(f"{title}; metres", x=0.01, ha="left")
    figure.savefig(path)


def _lines(table: np.ndarray) -> np.ndarray:
    """Points with a NaN between identities, which breaks the line."""
    if table.dtype.names is None:
        return table
    rows = np.sort(table, order=["track_id", "time_s"])
    breaks = np.flatnonzero(np.diff(rows["track_id"])) + 1
    return np.insert(np.column_stack([rows["x_m"], rows["y_m"]]), breaks, np.nan, axis=0)
