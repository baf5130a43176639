"""Pictures of clusters and of path tracks, after Figures 2 and 6 of Lai et al. (2019)."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from wifi_tracking.geometry import SPEED_OF_LIGHT
from wifi_tracking.mpc.bounces import DIRECT, SINGLE
from wifi_tracking.mpc.directions import to_vectors
from wifi_tracking.mpc.records import NONE, Labels, Snapshot
from wifi_tracking.mpc.room import Room
from wifi_tracking.plots.figure import new_figure, plain

SHOWN_RANGE_DB, MOST_NAMED, MOST_STEPS = 40.0, 12, 600
SYMBOLS = "os^vD<>P*Xph"


def plot_clusters(
    path: Path,
    steps: Sequence[Snapshot],
    labels: Sequence[Labels],
    names: Mapping[int, str],
    room: Room | None,
) -> None:
    """One step: its MPCs by gain, its clusters, and where they lie on the map."""
    tracked = [int((one.is_cursor & (one.track_id != NONE)).sum()) for one in labels]
    at = max(range(len(steps)), key=lambda k: (tracked[k], steps[k].usable.any()))
    step, label = steps[at], labels[at]
    shown = step.usable & (
        step.gain_db > step.gain_db[step.usable].max(initial=-1e9) - SHOWN_RANGE_DB
    )
    figure = _titled(steps, f"MPCs and clusters at step {at}")
    plan = _map(figure.add_subplot(1, 3, 1), [step], room)
    raw, clustered = _space(figure, 3, 2), _space(figure, 3, 3)
    space, places = _coordinates(step), _places(step, label)
    dots = raw.scatter(*space[shown].T, c=step.gain_db[shown], s=10, depthshade=False)
    figure.colorbar(dots, ax=raw, label="gain (dB)", shrink=0.5, location="bottom")
    named = 0
    for cursor in np.flatnonzero(label.is_cursor & shown):
        own = shown & (label.cluster == label.cluster[cursor])
        name = "direct" if label.order[cursor] == DIRECT else names.get(int(label.track_id[cursor]))
        colour = f"C{named % 10}" if name else "0.75" if names else f"C{label.cluster[cursor] % 10}"
        mark = {"marker": SYMBOLS[named % len(SYMBOLS)] if name else "o", "edgecolors": "black"}
        clustered.scatter(*space[own].T, color=colour, s=8, depthshade=False)
        clustered.scatter(*space[[cursor]].T, color=colour, s=45 if name else 15, **mark)
        if name:
            plan.scatter(*places[own, :2].T, color=colour, s=8)
            plan.scatter(
                *places[cursor, :2], color=colour, s=60, label=plain(name), zorder=3, **mark
            )
            named += 1
    _save(figure, plan, path)


def plot_tracks(
    path: Path,
    steps: Sequence[Snapshot],
    labels: Sequence[Labels],
    names: Mapping[int, str],
    room: Room | None,
) -> None:
    """Tracked cursors in the MPC space, along the route and on the map."""
    rows = [np.zeros((0, 10))]
    for at in range(0, len(steps), len(steps) // MOST_STEPS + 1):
        step, label = steps[at], labels[at]
        columns = [label.track_id, label.order, np.full(len(step), at), step.gain_db]
        table = np.column_stack([*columns, _coordinates(step), _places(step, label)])
        rows.append(table[label.is_cursor & (label.track_id != NONE)])
    table = np.concatenate(rows)
    figure = _titled(steps, "Tracked cursors")
    space, history = _space(figure, 3, 1), figure.add_subplot(1, 3, 2)
    history.set(xlabel="step", ylabel="delay (ns)")
    plan = _map(figure.add_subplot(1, 3, 3), steps, room)
    tracks = [table[table[:, 0] == one] for one in np.unique(table[:, 0])]
    tracks.sort(key=lambda own: (own[0, 1] > SINGLE, -len(own)))
    scale = {"vmin": table[:, 3].min(initial=0), "vmax": table[:, 3].max(initial=-1e3), "s": 14}
    for place, own in enumerate(tracks):
        if place >= MOST_NAMED or own[0, 1] > SINGLE:
            history.plot(own[:, 2], own[:, 4], color="0.8", linewidth=0.8, zorder=1)
            continue
        name = "direct" if own[0, 1] == DIRECT else names.get(int(own[0, 0]), "track")
        style = {"marker": SYMBOLS[place], "c": own[:, 3], **scale}
        dots = space.scatter(*own[:, 4:7].T, depthshade=False, **style)
        history.plot(
            own[:, 2],
            own[:, 4],
            SYMBOLS[place],
            markersize=3,
            label=f"{own[0, 0]:.0f} {plain(name)}",
        )
        plan.scatter(*own[:, 7:9].T, zorder=3, **style)
        if not place:
            figure.colorbar(dots, ax=space, label="gain (dB)", shrink=0.5, location="bottom")
    if history.get_legend_handles_labels()[0]:
        history.legend(fontsize="x-small", ncols=2)
    _save(figure, plan, path)


def _coordinates(step: Snapshot) -> np.ndarray:
    azimuths = np.degrees([step.aod_rad[:, 0], step.aoa_rad[:, 0]]).T
    with np.errstate(invalid="ignore"):
        return np.column_stack([step.delay_s * 1e9, azimuths % 360])


def _places(step: Snapshot, label: Labels) -> np.ndarray:
    """Bounce points; for the direct path, where it puts the receiver."""
    places, direct = label.bounce_m.copy(), label.order == DIRECT
    if step.tx_m is not None:
        reach = step.delay_s[direct, None] * SPEED_OF_LIGHT
        places[direct] = step.tx_m + reach * to_vectors(step.aod_rad[direct])
    return places


def _titled(steps: Sequence[Snapshot], title: str) -> Any:
    figure = new_figure(15, 6)
    figure.suptitle(f"{title} ({'simulated' if any(s.simulated for s in steps) else 'measured'})")
    return figure


def _space(figure: Any, columns: int, place: int) -> Any:
    axes = figure.add_subplot(1, columns, place, projection="3d")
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


def _save(figure: Any, plan: Any, path: Path) -> None:
    if plan.get_legend_handles_labels()[0]:
        plan.legend(fontsize="x-small")
    figure.savefig(path)
