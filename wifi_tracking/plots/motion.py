"""Each link's state and evidence over time, kept small however long the recording is."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from wifi_tracking.csi.motion import MOVING, STATES, STILL, UNKNOWN, Motion
from wifi_tracking.plots.figure import new_figure, plain

MOST_COLUMNS = 1500
MOST_LINKS = 6
COLOURS = {MOVING: "#f4a582", STILL: "#d1e5f0", UNKNOWN: "#d9d9d9"}


class MotionPicture:
    def __init__(self, step_s: float) -> None:
        self._width_s = step_s
        # By receiver and column: the rows in each state, and the highest margin.
        self._links: dict[str, dict[int, list[float]]] = {}

    def add(self, time_s: float, motion: Motion) -> None:
        if motion.receiver not in self._links and len(self._links) == MOST_LINKS:
            return
        columns = self._links.setdefault(motion.receiver, {})
        states = [float(motion.state == state) for state in STATES]
        _merge(columns, math.floor(time_s / self._width_s - 1e-6), [*states, motion.margin_db])
        if len(columns) > MOST_COLUMNS:
            self._width_s *= 2
            for name, narrow in self._links.items():
                self._links[name] = {}
                for at, column in narrow.items():
                    _merge(self._links[name], at // 2, column)

    def save(self, path: Path, title: str) -> None:
        figure = new_figure(10, 1.2 + 2 * max(1, len(self._links)))
        panels = figure.subplots(max(1, len(self._links)), 1, sharex=True, squeeze=False)[:, 0]
        for axes, (name, columns) in zip(panels, self._links.items(), strict=False):
            self._draw(axes, columns)
            axes.set_title(plain(name), loc="left", fontsize=10)
        panels[-1].set_xlabel("time (s)")
        if self._links:
            panels[0].legend(loc="lower right", bbox_to_anchor=(1, 1), ncol=4, frameon=False)
        figure.suptitle(plain(title), wrap=True)
        figure.savefig(path)

    def _draw(self, axes: Any, columns: dict[int, list[float]]) -> None:
        # An unknown column after each stretch keeps a silence from taking its neighbour's state.
        places = sorted({*columns, *(at + 1 for at in columns)})
        values = np.array([columns.get(at, [0, 0, 1, math.nan]) for at in places])
        time_s = np.array(places) * self._width_s
        shares = values[:, :3] / values[:, :3].sum(axis=1, keepdims=True)
        tops = shares.cumsum(axis=1)
        for state, share, top in zip(STATES, shares.T, tops.T, strict=True):
            style = {"color": COLOURS[state], "linewidth": 0, "label": state, "step": "post"}
            axes.fill_between(
                time_s, top - share, top, transform=axes.get_xaxis_transform(), **style
            )
        axes.plot(time_s + self._width_s / 2, values[:, 3], "k", linewidth=0.8, label="evidence")
        axes.axhline(0, color="k", linewidth=0.6, linestyle=":")
        axes.set(ylabel="margin (dB)", ylim=(-20, 25), xmargin=0)


def _merge(columns: dict[int, list[float]], at: int, new: list[float]) -> None:
    old = columns.get(at, [0, 0, 0, math.nan])
    highest = new[3] if math.isnan(old[3]) or new[3] > old[3] else old[3]
    columns[at] = [old[0] + new[0], old[1] + new[1], old[2] + new[2], highest]
