"""Path tracks and extracted MPCs against their truth."""

import json
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment

from wifi_tracking.formats.mpc.room_file import read_room
from wifi_tracking.formats.tables.table import Table
from wifi_tracking.geometry import wrap
from wifi_tracking.mpc.records import NONE, Labels, Snapshot
from wifi_tracking.sim.mpc.channel import Truth

# By step and MPC index: each true cursor's number of bounces, and its identity.
Identities = Mapping[tuple[int, int], tuple[int, Hashable]]


def idf1(labels: Sequence[Labels], truth: Identities, highest_order: int = 1) -> float:
    """Identity F1 of the tracked cursors. True paths of higher orders count for nothing."""
    found = {
        (step, int(at)): int(label.track_id[at])
        for step, label in enumerate(labels)
        for at in np.flatnonzero(label.is_cursor & (label.track_id != NONE))
        if truth.get((step, int(at)), (0, 0))[0] <= highest_order
    }
    overlap = Counter((truth[key], track) for key, track in found.items() if key in truth)
    paths = {name: at for at, name in enumerate({pair[0] for pair in overlap})}
    tracks = {name: at for at, name in enumerate({pair[1] for pair in overlap})}
    table = np.zeros((len(paths), len(tracks)))
    for (path, track), count in overlap.items():
        table[paths[path], tracks[track]] = count
    wanted = sum(order <= highest_order for order, _ in truth.values())
    return float(
        2 * table[linear_sum_assignment(table, maximize=True)].sum() / (len(found) + wanted)
    )


def simulated_identities(truths: Sequence[Truth]) -> Identities:
    return {
        (step, int(at)): (int(np.abs(one.image[at]).sum()), tuple(one.image[at]))
        for step, one in enumerate(truths)
        for at in np.flatnonzero(one.is_cursor)
    }


def tabled_identities(path: Path) -> Identities:
    """From a table of step, mpc_index, nx, ny and nz."""
    columns = Table(path).named(("step", "mpc_index", "nx", "ny", "nz")).values
    rows = np.column_stack(list(columns.values())).astype(int).tolist()
    return {(step, at): (sum(map(abs, image)), tuple(image)) for step, at, *image in rows}


def traced_identities(scenario: Path) -> Identities:
    """For link 0,1 of a Q-D scenario without diffuse rays: the planes that each ray meets."""
    folder = scenario / "Output/Visualizer"
    room = read_room(folder / "RoomCoordinates.csv")
    entries = [json.loads(line) for line in (folder / "Mpc.json").read_text().splitlines()]
    truth, counts = {}, Counter[int]()
    for entry in sorted(entries, key=lambda one: one["Rorder"]):
        order = entry["Rorder"]
        for step, rays in enumerate(entry["MPC"] if (entry["TX"], entry["RX"]) == (0, 1) else ()):
            for corners in np.array(rays, float).reshape(-1, order + 2, 3):
                if np.isfinite(corners).all():
                    met = room.distances(corners[1:-1]).argmin(axis=1)
                    truth[step, counts[step]] = order, tuple(room.names[at] for at in met)
                    counts[step] += 1
    return truth


def extraction_errors(true: Snapshot, found: Snapshot, wanted: np.ndarray) -> np.ndarray:
    """A row per wanted path: errors of delay (ns), gain (dB) and four angles (deg).

    Paths are paired one to one. One with nothing within 1 ns and 30 degrees is a row of NaN.
    """
    ours, theirs = (
        np.column_stack([one.delay_s * 1e9, one.gain_db, one.aod_rad, one.aoa_rad])
        for one in (found, true)
    )
    offset = ours - theirs[wanted, None]
    offset[..., 2:] = np.degrees(wrap(offset[..., 2:]))
    near = (np.abs(offset) < [1, np.inf, 30, 30, 30, 30]).all(axis=2)
    cost = np.where(near, ((offset / [0.3, 5, 8, 8, 8, 8]) ** 2).sum(axis=2), 1e6)
    rows, columns = linear_sum_assignment(cost)
    paired = near[rows, columns]
    errors = np.full((len(offset), 6), np.nan)
    errors[rows[paired]] = np.abs(offset[rows[paired], columns[paired]])
    return errors
