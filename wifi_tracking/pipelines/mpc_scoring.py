"""Path tracks and extracted MPCs against their truth."""

import json
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment

from wifi_tracking.formats.mpc.room_file import read_room
from wifi_tracking.geometry import SPEED_OF_LIGHT, wrap
from wifi_tracking.mpc.locating.locator import Location, Locator
from wifi_tracking.mpc.records import LENGTH, NONE, Labels, Snapshot
from wifi_tracking.mpc.settings import MpcSettings
from wifi_tracking.mpc.tracks.matching import squared_offsets
from wifi_tracking.sim.mpc.channel import Truth, box_images, image_rays

IMAGE_TOLERANCES = np.array([6e-4, np.radians(0.02), np.radians(0.02)])  # metres (2 ps) and radians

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
    # Pooled acquisitions repeat a cursor, and any one copy stands for it.
    wanted = len({(key[0], path) for key, path in truth.items() if path[0] <= highest_order})
    return float(
        2 * table[linear_sum_assignment(table, maximize=True)].sum() / (len(found) + wanted)
    )


def simulated_identities(truths: Sequence[Truth]) -> Identities:
    return {
        (step, int(at)): (int(np.abs(one.image[at]).sum()), tuple(one.image[at]))
        for step, one in enumerate(truths)
        for at in np.flatnonzero(one.is_cursor)
    }


def imaged_identities(steps: Sequence[Snapshot], size_m: np.ndarray) -> Identities:
    """For NIST's output in a box room: the rays that match a mirror image of the transmitter."""
    images = box_images(2)
    truth = {}
    for step, one in enumerate(steps):
        assert one.tx_m is not None
        assert one.rx_m is not None
        index = np.flatnonzero(one.usable)
        rays = one.rays(index)
        rays[:, LENGTH] *= 3e8 / SPEED_OF_LIGHT  # as the ray tracer takes it
        expected = image_rays(images, size_m, one.tx_m, one.rx_m)
        matches = (squared_offsets(rays[:, None], expected) < IMAGE_TOLERANCES**2).all(axis=2)
        for row in np.flatnonzero(matches.any(axis=1)):
            own = images[matches[row]]  # several, if the transmitter lies in a surface
            image = own[np.abs(own).sum(axis=1).argmin()]
            truth[step, int(index[row])] = int(np.abs(image).sum()), tuple(image.tolist())
    return truth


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


def location_errors_m(steps: Sequence[Snapshot], true_m: np.ndarray) -> tuple[float, float]:
    """The RMSE of the receiver's x and y over every step: online, then offline."""
    locator = Locator(MpcSettings(locate=True))
    online = [locator.push(one) for one in steps]

    def rmse(locations: Sequence[Location | None]) -> float:
        found = np.array([one.position_m if one else np.full(3, np.inf) for one in locations])
        return float(np.sqrt(((found - true_m)[:, :2] ** 2).sum(axis=1).mean()))

    return rmse(online), rmse(locator.smooth(steps))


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
