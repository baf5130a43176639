"""Pictures of clusters and of path tracks, after Figures 2 and 6 of Lai et al. (2019)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from wifi_tracking.geometry import SPEED_OF_LIGHT
from wifi_tracking.mpc.directions import to_vectors
from wifi_tracking.mpc.locating.locator import Location
from wifi_tracking.mpc.mapping.bounces import DIRECT, SINGLE
from wifi_tracking.mpc.mapping.room import Room
from wifi_tracking.mpc.records import NONE, Labels, Snapshot
from wifi_tracking.plots.figure import new_figure, plain

SHOWN_RANGE_DB, MOST_STEPS = 40.0, 600
ORIGINS = {True: " (simulated)", False: " (measured)", None: ""}
SYMBOLS = "os^vD<>P*Xph"  # one for each track that is named
# The columns of a table of tracked cursors.
_TRACK, _ORDER, _STEP, _GAIN, _DELAY = range(5)
_SPACE, _FLOOR = slice(4, 7), slice(7, 9)  # delay and both azimuths; x and y


@dataclass(frozen=True, eq=False)
class CampaignPlots:
    steps: Sequence[Snapshot]
    labels: Sequence[Labels]
    names: Mapping[int, str]  # of the reflectors, by track
    room: Room | None
    simulated: bool | None  # None if the input does not say

    def save_clusters(self, path: Path) -> None:
        """One step: its MPCs by gain, its clusters, and where they lie on the map."""
        steps, names = self.steps, self.names
        tracked = [int((one.is_cursor & (one.track_id != NONE)).sum()) for one in self.labels]
        at = max(range(len(steps)), key=lambda k: (tracked[k], steps[k].usable.any()))
        step, label = steps[at], self.labels[at]
        strongest_db = step.gain_db[step.usable].max(initial=-1e9)
        shown = step.usable & (step.gain_db > strongest_db - SHOWN_RANGE_DB)
        figure = self._figure(f"MPCs and clusters at step {at}")
        plan = _map(figure.add_subplot(1, 3, 1), [step], self.room)
        raw, clustered = _space(figure, 2), _space(figure, 3)
        space, places = _coordinates(step), _places(step, label)
        dots = raw.scatter(*space[shown].T, c=step.gain_db[shown], s=10, depthshade=False)
        figure.colorbar(dots, ax=raw, label="gain (dB)", shrink=0.5, location="bottom")
        named = 0
        for cursor in np.flatnonzero(label.is_cursor & shown):
            cluster, track_id = label.cluster[cursor], int(label.track_id[cursor])
            own = shown & (label.cluster == cluster)
            name = "direct" if label.order[cursor] == DIRECT else names.get(track_id)
            colour = f"C{named % 10}" if name else "0.75" if names else f"C{cluster % 10}"
            mark = {"marker": SYMBOLS[named % len(SYMBOLS)] if name else "o", "edgecolors": "black"}
            clustered.scatter(*space[own].T, color=colour, s=8, depthshade=False)
            clustered.scatter(*space[[cursor]].T, color=colour, s=45 if name else 15, **mark)
            if name:
                plan.scatter(*places[own].T, color=colour, s=8)
                plan.scatter(
                    *places[cursor], color=colour, s=60, label=plain(name), zorder=3, **mark
                )
                named += 1
        _legend(plan)
        figure.savefig(path)

    def save_tracks(self, path: Path) -> None:
        """Tracked cursors in the MPC space, along the route and on the map."""
        table = self._tracked_cursors()
        figure = self._figure("Tracked cursors")
        space, history = _space(figure, 1), figure.add_subplot(1, 3, 2)
        history.set(xlabel="step", ylabel="delay (ns)")
        plan = _map(figure.add_subplot(1, 3, 3), self.steps, self.room)
        tracks = [table[table[:, _TRACK] == one] for one in np.unique(table[:, _TRACK])]
        tracks.sort(key=lambda own: (own[0, _ORDER] > SINGLE, -len(own)))
        gains = table[:, _GAIN]
        scale = {"vmin": gains.min(initial=np.inf), "vmax": gains.max(initial=-np.inf), "s": 14}
        for place, own in enumerate(tracks):
            track_id, order = own[0, [_TRACK, _ORDER]].astype(int).tolist()
            course = own[:, _STEP], own[:, _DELAY]
            if place >= len(SYMBOLS) or order > SINGLE:
                history.plot(*course, color="0.8", linewidth=0.8, zorder=1)
                continue
            name = "direct" if order == DIRECT else self.names.get(track_id, "track")
            style = {"marker": SYMBOLS[place], "c": own[:, _GAIN], **scale}
            dots = space.scatter(*own[:, _SPACE].T, depthshade=False, **style)
            history.plot(*course, SYMBOLS[place], markersize=3, label=f"{track_id} {plain(name)}")
            plan.scatter(*own[:, _FLOOR].T, zorder=3, **style)
            if not place:
                figure.colorbar(dots, ax=space, label="gain (dB)", shrink=0.5, location="bottom")
        _legend(history, columns=2)
        _legend(plan)
        figure.savefig(path)

    def _tracked_cursors(self) -> np.ndarray:
        rows = []
        for at in range(0, len(self.steps), len(self.steps) // MOST_STEPS + 1):
            step, label = self.steps[at], self.labels[at]
            columns = [label.track_id, label.order, np.full(len(step), at), step.gain_db]
            table = np.column_stack([*columns, _coordinates(step), _places(step, label)])
            rows.append(table[label.is_cursor & (label.track_id != NONE)])
        return np.concatenate(rows)

    def _figure(self, title: str) -> Any:
        figure = new_figure(15, 6)
        figure.suptitle(title + ORIGINS[self.simulated])
        return figure


def plot_locations(
    path: Path,
    steps: Sequence[Snapshot],
    locations: Sequence[Location | None],
    room: Room | None,
    simulated: bool | None,
) -> None:
    """The route with its 95 % ellipses and headings, and the clock offset along it."""
    figure = new_figure(10, 5)
    figure.suptitle("The receiver, located from multipath" + ORIGINS[simulated])
    plan, clock = _map(figure.add_subplot(1, 2, 1), steps, room), figure.add_subplot(1, 2, 2)
    clock.set(xlabel="step", ylabel="clock offset (ns), with two standard deviations")
    known = [(at, one) for at, one in enumerate(locations) if one][:: len(steps) // MOST_STEPS + 1]
    turn = np.linspace(0, 2 * np.pi, 25)
    for _, one in known:
        variances, axes = np.linalg.eigh(one.covariance[:2, :2])
        outline = (axes * np.sqrt(5.99 * np.abs(variances))) @ [np.cos(turn), np.sin(turn)]
        ahead = np.outer([np.cos(one.yaw_rad), np.sin(one.yaw_rad)], [0, 0.3])
        for line in (outline, ahead) if one.sure else (ahead,):
            plan.plot(*(one.position_m[:2, None] + line), color="C0" if one.sure else "0.7", lw=0.8)
    rows = [(at, one.clock_offset_s, one.covariance[4, 4] ** 0.5) for at, one in known]
    at, offset, std = (np.reshape(rows, (-1, 3)) * [1, 1e9, 1e9]).T
    clock.fill_between(at, offset - 2 * std, offset + 2 * std, alpha=0.3)
    clock.plot(at, offset)
    _legend(plan)
    figure.savefig(path)


def _coordinates(step: Snapshot) -> np.ndarray:
    azimuths = np.degrees([step.aod_rad[:, 0], step.aoa_rad[:, 0]]).T
    # An end with one antenna has no azimuth, and is drawn at 0.
    return np.column_stack([step.delay_s * 1e9, np.nan_to_num(azimuths, posinf=0, neginf=0) % 360])


def _places(step: Snapshot, label: Labels) -> np.ndarray:
    """The x and y of each bounce; for the direct path, where it puts the receiver."""
    places, direct = label.bounce_m.copy(), label.order == DIRECT
    if step.tx_m is not None:
        reach = step.delay_s[direct, None] * SPEED_OF_LIGHT
        places[direct] = step.tx_m + reach * to_vectors(step.aod_rad[direct])
    return places[:, :2]


def _space(figure: Any, place: int) -> Any:
    axes = figure.add_subplot(1, 3, place, projection="3d")
    axes.set(xlabel="delay (ns)", ylabel="AoD azimuth (deg)", zlabel="AoA azimuth (deg)")
    axes.set(ylim=(0, 360), zlim=(0, 360))
    axes.set_box_aspect(None, zoom=0.85)
    return axes


def _map(axes: Any, steps: Sequence[Snapshot], room: Room | None) -> Any:
    axes.set(xlabel="x (m)", ylabel="y (m)", aspect="equal", adjustable="datalim")
    if room is not None:
        for corners in room.triangles[np.abs(room.normals[:, 2]) < 0.7]:
            axes.plot(*corners[:, :2].T, color="0.4", linewidth=1)
    ends = np.array([[one.tx_m, one.rx_m] for one in steps if one.has_poses])
    if len(ends):
        axes.plot(*ends[:, 1, :2].T, "x", color="black", markersize=4, label="RX")
        axes.plot(*ends[:, 0, :2].T, "*", color="red", markersize=11, label="TX", zorder=4)
    else:
        axes.set_title("no poses, so no map")
    return axes


def _legend(axes: Any, columns: int = 1) -> None:
    if axes.get_legend_handles_labels()[0]:
        axes.legend(fontsize="x-small", ncol=columns)
