"""Each link's learnt response: which bearings it has seen, and how the phases follow the place."""

from pathlib import Path
from typing import Any

import numpy as np

from wifi_tracking.plots.figure import new_figure, plain
from wifi_tracking.plots.track import draw_site
from wifi_tracking.site import Curve, Site
from wifi_tracking.tracking.models import angle_delay
from wifi_tracking.tracking.models.angle_delay import DELAY, AngleDelayResponse, cells_of
from wifi_tracking.tracking.models.doppler import PathSpeedModel

MOST_LINKS, GRID_CELLS = 8, 150


def plot_calibration(
    path: Path, site: Site, response: AngleDelayResponse, walk: np.ndarray, simulated: bool
) -> None:
    """`walk` has rows of time, x and y."""
    learnt = [(k, r, r.calibration) for k, r in enumerate(site.receivers) if r.calibration]
    figure = new_figure(12, 0.4 + 3.1 * max(1, min(len(learnt), MOST_LINKS)))
    figure.suptitle(f"{'Simulated' if simulated else 'Measured'}: dots are means, lines the fit")
    points = site.area.grid(GRID_CELLS)
    cells, seen = cells_of(PathSpeedModel(site), points), response.seen
    rows = figure.subplots(max(1, min(len(learnt), MOST_LINKS)), 3, squeeze=False)
    for (plan, angle, delay), (link, receiver, own) in zip(rows, learnt, strict=False):
        channel, what = (0, "bearings") if own.pairs else (DELAY, "path lengths")
        draw_site(plan, site)
        x, y, known = (
            one.reshape(GRID_CELLS, -1)
            for one in (*points, seen[link, channel, cells[link, channel]])
        )
        plan.contourf(x, y, known * 1.0, [-0.5, 0.5, 1.5], colors=["0.75", "#cfe8cf"], zorder=1.5)
        plan.plot(walk[:, 1], walk[:, 2], ".", color="C0", ms=1)
        plan.set(title=f"{plain(receiver.name)}: unseen {what} in grey", aspect="equal")
        fitted = np.where(seen[link], np.angle(response.mean[link]), np.nan)
        for place, (pair, curve) in enumerate(zip(own.pairs, own.angle, strict=True)):
            label = f"antennas {pair[0]} and {pair[1]}"
            _draw(angle, curve, np.degrees(angle_delay.BEARINGS_RAD), fitted[place], place, label)
        if own.pairs:
            angle.legend(fontsize="small")
        else:
            angle.text(0.5, 0.5, "one antenna: no angle", ha="center", transform=angle.transAxes)
        angle.set(xlabel="bearing from the receiver (degrees)", ylabel="phase (rad)")
        _draw(delay, own.delay, angle_delay.EXCESS_M, fitted[DELAY], DELAY, None)
        delay.set(xlabel="excess path length (m)")
        delay.set(ylabel=f"phase over {own.spacing_hz / 1e6:.1f} MHz (rad)")
    figure.savefig(path)


def _draw(
    axes: Any, curve: Curve, places: np.ndarray, fitted: np.ndarray, colour: int, label: str | None
) -> None:
    at, weight, _, phase = np.reshape(curve, (-1, 4)).T
    axes.scatter(at, phase, 25 * np.sqrt(weight / weight.max(initial=1)), f"C{colour}", alpha=0.5)
    wraps = np.abs(np.diff(fitted, append=np.nan)) > np.pi
    axes.plot(places, np.where(wraps, np.nan, fitted), color=f"C{colour}", label=label)
    axes.set_ylim(-np.pi, np.pi)
