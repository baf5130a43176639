"""The sounder's ends, the latest rays and the map, for RViz."""

from collections.abc import Sequence

import numpy as np

from wifi_tracking.mpc.locating.locator import Location
from wifi_tracking.mpc.mapping.bounces import DIRECT, SINGLE
from wifi_tracking.mpc.mapping.reflectors import Reflector
from wifi_tracking.mpc.records import NONE, Labels, Snapshot
from wifi_tracking.ros.display import markers

TEXT_M, CLEAR_M = 0.6, 0.9  # legible in a view of a whole room, and clear of what it names


def draw_ends(drawing: markers.Drawing, snapshot: Snapshot) -> None:
    for number, (name, at) in enumerate((("TX", snapshot.tx_m), ("RX", snapshot.rx_m))):
        if at is not None:
            colour = markers.GREY if number else markers.RED
            drawing.shape("mpc_ends", number, markers.CUBE_LIST, [at], 0.3, colour)
            drawing.text("mpc_end_names", number, name, at + [0, CLEAR_M, 0.3], TEXT_M)
    if snapshot.simulated and snapshot.tx_m is not None:
        drawing.text("mpc_source", 0, "simulated", snapshot.tx_m + [0, -CLEAR_M, 0.3], TEXT_M)


def draw_location(drawing: markers.Drawing, location: Location) -> None:
    """The heading, and the ellipse of two standard deviations."""
    at, turn = location.position_m, np.linspace(0, 2 * np.pi, 33)
    variances, axes = np.linalg.eigh(location.covariance[:2, :2])
    outline = (axes * 2 * np.sqrt(np.abs(variances))) @ [np.cos(turn), np.sin(turn)]
    ellipse = at + np.column_stack([*outline, 0 * turn])
    ahead = at + 0.7 * np.array([np.cos(location.yaw_rad), np.sin(location.yaw_rad), 0])
    for number, line in enumerate((ellipse, [at, ahead])):
        drawing.shape("mpc_location", number, markers.LINE_STRIP, line, 0.05, markers.RED)


def draw_rays(drawing: markers.Drawing, snapshot: Snapshot, labels: Labels) -> None:
    if not snapshot.has_poses:
        return
    for at in np.flatnonzero(labels.is_cursor & np.isin(labels.order, (DIRECT, SINGLE))):
        via = [labels.bounce_m[at]] if labels.order[at] == SINGLE else []
        track_id = int(labels.track_id[at])
        colour = markers.GREY if track_id == NONE else markers.colour_of(track_id)
        ray = [snapshot.tx_m, *via, snapshot.rx_m]
        drawing.shape("mpc_rays", labels.cluster[at], markers.LINE_STRIP, ray, 0.04, colour)


def draw_reflectors(drawing: markers.Drawing, reflectors: Sequence[Reflector]) -> None:
    named = set()
    for one in reflectors:
        number, colour, corners = one.track_id, markers.colour_of(one.track_id), one.outline()
        drawing.shape("mpc_bounces", number, markers.SPHERE_LIST, one.points_m, 0.08, colour)
        edge = [*corners, corners[0]]
        drawing.shape("mpc_planes", number, markers.LINE_STRIP, edge, 0.06, colour)
        if one.name not in named:
            named.add(one.name)
            drawing.text("mpc_names", number, one.name, _label_place(one, corners), TEXT_M)


def _label_place(reflector: Reflector, corners: np.ndarray) -> np.ndarray:
    """A wall's is behind it. Seen from above, floor and ceiling overlap, so theirs are apart."""
    middle = corners.mean(axis=0)
    if reflector.kind == "wall":
        return np.asarray(middle - CLEAR_M * (1 + abs(reflector.normal[0])) * reflector.normal)
    side = 1 if reflector.kind == "ceiling" else -1
    return np.asarray(middle + [0, side * (np.ptp(corners[:, 1]) / 2 + TEXT_M), 0])
