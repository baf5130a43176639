"""Tracks on the site's floor plan, beside the spectra they came from."""

from pathlib import Path
from typing import Any

import numpy as np

from wifi_tracking.geometry import covariance_ellipse
from wifi_tracking.plots.figure import new_figure, plain
from wifi_tracking.plots.spectrogram import Spectrogram
from wifi_tracking.site import Site

ELLIPSES = 12
OPEN_M = 0.5
MOST_NAMED = 8
PLAN_IN, SPECTRA_IN, HEIGHT_IN = 5.6, 5.4, 5.6
TITLE_LINE = 0.036  # of the height


def plot_track(
    path: Path,
    site: Site,
    tracks: np.ndarray,
    truth: np.ndarray | None,
    title: str,
    spectrogram: Spectrogram | None = None,
) -> None:
    """`tracks` and `truth` are track tables."""
    width_in = PLAN_IN + SPECTRA_IN * bool(spectrogram)
    figure, plan = new_figure(width_in, HEIGHT_IN, arranged=False), PLAN_IN / width_in
    if spectrogram:
        margins = {"left": plan + 0.06, "right": 0.985, "bottom": 0.09, "top": 0.945}
        spectrogram.draw(figure.add_gridspec(**margins)[0])
    top = 0.945 - TITLE_LINE * title.count("\n")
    axes = figure.add_axes((0.15 * plan, 0.22, 0.82 * plan, top - 0.22))
    draw_site(axes, site)
    if truth is not None:
        for place, track_id in enumerate(np.unique(truth["track_id"])):
            rows = truth[truth["track_id"] == track_id]
            axes.plot(rows["x_m"], rows["y_m"], "k--", lw=1, label=None if place else "truth")
    for place, track_id in enumerate(np.unique(tracks["track_id"])):
        label = f"track {track_id:.0f}" if place < MOST_NAMED else None
        _draw_track(
            axes, tracks[tracks["track_id"] == track_id], f"C{(track_id - 1) % 10:.0f}", label
        )
    axes.set_title(title, y=1)  # a given height saves measuring all else
    axes.set(xlabel="x (m)", ylabel="y (m)", aspect="equal")
    below = {"loc": "upper center", "bbox_to_anchor": (0.54 * plan, 0.135)}
    figure.legend(
        *axes.get_legend_handles_labels(), **below, ncol=4, frameon=False, columnspacing=1
    )
    figure.savefig(path)


def draw_site(axes: Any, site: Site) -> None:
    (left, right), (bottom, top) = site.area.x, site.area.y
    axes.fill([left, right, right, left], [bottom, bottom, top, top], color="0.96", ec="0.8")
    axes.plot(*site.transmitter.position, "^", color="C3", ms=13, label="transmitter")
    fixed = [one for one in site.receivers if not one.on_robot]
    for place, receiver in enumerate(fixed):
        axes.plot(*receiver.position, "s", color="0.2", ms=6, label=None if place else "receiver")
        axes.annotate(plain(receiver.name), receiver.position, (7, 7), textcoords="offset points")
    xs, ys = zip(*(device.position for device in (site.transmitter, *fixed)), strict=True)
    axes.set_xlim(min(left, *xs) - 0.5, max(right, *xs) + 0.5)
    axes.set_ylim(min(bottom, *ys) - 0.5, max(top, *ys) + 0.5)


def _draw_track(axes: Any, rows: np.ndarray, colour: str, label: str | None) -> None:
    for row in rows[:: max(1, len(rows) // ELLIPSES)]:
        xx, xy, yy = row["cov_xx_m2"], row["cov_xy_m2"], row["cov_yy_m2"]
        outline = covariance_ellipse(np.array([[xx, xy], [xy, yy]])) + [row["x_m"], row["y_m"]]
        if xx + yy < OPEN_M**2:
            axes.fill(*outline.T, color=colour, alpha=0.08, lw=0)
            axes.plot(*outline.T, color=colour, alpha=0.35, lw=0.6)
        else:  # filled, the ellipses of a place that is still open would cover the room
            axes.plot(*outline.T, ":", color=colour, alpha=0.35, lw=0.8)
    axes.plot(rows["x_m"], rows["y_m"], color=colour, lw=2, label=label)
    axes.plot(rows["x_m"][0], rows["y_m"][0], "o", color=colour)
