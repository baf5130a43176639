"""The map: a plane for each single-bounce track, and its name."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wifi_tracking.mpc.directions import unit
from wifi_tracking.mpc.mapping.bounces import SINGLE
from wifi_tracking.mpc.mapping.mirrors import SeenRays, fit_plane
from wifi_tracking.mpc.mapping.room import Room, kind_of
from wifi_tracking.mpc.records import AOA, AOD, NONE, Labels, Snapshot
from wifi_tracking.mpc.settings import MpcSettings

ON_SURFACE_M, PARALLEL = 0.5, np.cos(np.radians(15))


@dataclass(frozen=True, eq=False)
class Reflector:
    track_id: int
    name: str
    kind: str  # wall, floor or ceiling
    normal: np.ndarray  # towards the radios
    offset_m: float  # normal @ point, for points on the plane
    points_m: np.ndarray  # its cursors' bounce points

    def outline(self) -> np.ndarray:
        """Four corners, on the plane, around the part that was seen."""
        up = [1.0, 0, 0] if self.kind != "wall" else [0, 0, 1.0]
        first = unit(np.cross(self.normal, up))
        across = np.array([first, np.cross(self.normal, first)])
        low, high = np.quantile(self.points_m @ across.T, [0.02, 0.98], axis=0) + [[-0.1], [0.1]]
        corners = np.array([low, [high[0], low[1]], high, [low[0], high[1]]])
        return np.asarray(corners @ across + self.offset_m * self.normal)


def find_reflectors(
    snapshots: Sequence[Snapshot],
    labels: Sequence[Labels],
    settings: MpcSettings,
    room: Room | None = None,
) -> list[Reflector]:
    """Tracks that lie in one plane share its name."""
    rows: dict[int, list[np.ndarray]] = defaultdict(list)
    for snapshot, label in zip(snapshots, labels, strict=True):
        index = np.flatnonzero(label.is_cursor & (label.order == SINGLE) & (label.track_id != NONE))
        if snapshot.tx_m is not None and snapshot.rx_m is not None:
            for at, ray in zip(index, snapshot.rays(index), strict=True):
                row = np.concatenate([ray, snapshot.tx_m, snapshot.rx_m, label.bounce_m[at]])
                rows[int(label.track_id[at])].append(row)
    axes = 1 if all(one.planar for one in snapshots) else 2
    reflectors: list[Reflector] = []
    numbers: Counter[str] = Counter()
    for track_id in sorted(rows, key=lambda one: -len(rows[one])):
        rays, tx, rx, points = np.split(np.array(rows[track_id]), [7, 10, 13], axis=1)
        normal, offset = fit_plane(SeenRays(rays, tx, rx, axes), settings.variances).plane
        if np.median((rays[:, AOD] + rays[:, AOA]) @ normal) > 0:
            normal, offset = -normal, -offset
        kind = kind_of(normal)
        name = _surface(room, normal, points) or _twin(reflectors, normal, points)
        if not name:
            numbers[kind] += 1
            name = kind if kind != "wall" and numbers[kind] == 1 else f"{kind}_{numbers[kind]}"
        reflectors.append(Reflector(track_id, name, kind, normal, offset, points))
    return sorted(reflectors, key=lambda one: one.track_id)


def _surface(room: Room | None, normal: np.ndarray, points: np.ndarray) -> str:
    if room is None:
        return ""
    few = points[:: len(points) // 50 + 1]
    gaps = np.where(np.abs(room.normals @ normal) > PARALLEL, room.distances(few), np.inf)
    if np.median(gaps.min(axis=1)) > ON_SURFACE_M:
        return ""
    return Counter(room.names[at] for at in gaps.argmin(axis=1)).most_common(1)[0][0]


def _twin(known: list[Reflector], normal: np.ndarray, points: np.ndarray) -> str:
    for other in known:
        gap = abs(np.median(points @ other.normal) - other.offset_m)
        if other.normal @ normal > np.cos(np.radians(5)) and gap < 0.2:
            return other.name
    return ""
