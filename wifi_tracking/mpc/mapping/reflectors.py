"""The map: a plane for each surface that single-bounce tracks have met, and its name."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np

from wifi_tracking.mpc.directions import length, unit
from wifi_tracking.mpc.mapping.bounces import SINGLE
from wifi_tracking.mpc.mapping.mirrors import Mirror, SeenRays, fit_plane
from wifi_tracking.mpc.mapping.room import Room, kind_of
from wifi_tracking.mpc.records import AOA, AOD, LENGTH, NONE, Labels, Snapshot
from wifi_tracking.mpc.settings import MpcSettings

ON_SURFACE_M, PARALLEL = 0.5, np.cos(np.radians(15))  # to be named after a room's surface
# Planes this close in offset and in direction are one surface.
COPLANAR_M, COPLANAR_COS = 0.2, np.cos(np.radians(5))
EXPLAINED = 8.0  # squared standard deviations; five dimensions of noise alone give a median of 4.4
SINGLE_SHARE, FEWEST_POINTS = 0.25, 2
SAME_TIME = 0.2  # a surface gives one path a step, so a track that shares more steps is not its own
# A bounce this near to a radio, on a path this little longer than the direct one, is an artefact.
NEAREST_M = 0.3
MOST_PAIRED = 10  # the best seen planes, whose pairs may explain another


@dataclass(frozen=True, eq=False)
class Reflector:
    track_ids: tuple[int, ...]  # the longest first
    name: str
    kind: str  # wall, floor or ceiling
    normal: np.ndarray  # towards the radios
    offset_m: float  # normal @ point, for points on the plane
    points_m: np.ndarray  # its cursors' bounce points

    @property
    def track_id(self) -> int:
        return self.track_ids[0]

    def outline(self) -> np.ndarray:
        """Four corners, on the plane, around the part that was seen."""
        up = [1.0, 0, 0] if self.kind != "wall" else [0, 0, 1.0]
        first = unit(np.cross(self.normal, up))
        across = np.array([first, np.cross(self.normal, first)])
        low, high = np.quantile(self.points_m @ across.T, [0.02, 0.98], axis=0) + [[-0.1], [0.1]]
        corners = np.array([low, [high[0], low[1]], high, [low[0], high[1]]])
        return np.asarray(corners @ across + self.offset_m * self.normal)


@dataclass(frozen=True, eq=False)
class _Plane:
    track_ids: tuple[int, ...]
    table: np.ndarray  # a row per cursor: ray (7), both ends (3 each), bounce point (3), step
    seen: SeenRays
    mirror: Mirror

    @classmethod
    def fit(
        cls, track_ids: tuple[int, ...], table: np.ndarray, axes: int, noise: np.ndarray
    ) -> "_Plane":
        seen = SeenRays(table[:, :7], table[:, 7:10], table[:, 10:13], axes).thinned()
        return cls(track_ids, table, seen, fit_plane(seen, noise))

    def misfit(self, mirror: Mirror, noise: np.ndarray) -> float:
        """The median of its rays' squared distances from those of another mirror."""
        return float(np.median(self.seen.squares(mirror) @ (1 / (mirror.noise + noise))))


def find_reflectors(
    snapshots: Sequence[Snapshot],
    labels: Sequence[Labels],
    settings: MpcSettings,
    room: Room | None = None,
) -> list[Reflector]:
    """One for each surface, however many tracks have met it."""
    axes, noise = 1 if all(one.planar for one in snapshots) else 2, settings.variances
    planes: list[_Plane] = []
    for track_id, table in _single_bounce_tracks(snapshots, labels):
        new = _Plane.fit((track_id,), table, axes, noise)
        at = next((at for at, old in enumerate(planes) if _same_surface(old, new, noise)), None)
        if at is None:
            planes.append(new)
        elif np.isin(table[:, -1], planes[at].table[:, -1]).mean() < SAME_TIME:
            both = np.vstack([planes[at].table, table])
            planes[at] = _Plane.fit((*planes[at].track_ids, track_id), both, axes, noise)
    planes = [one for one in planes if len(one.table) >= FEWEST_POINTS and not _at_an_end(one)]
    planes.sort(key=lambda one: -len(one.table))
    reflectors = []
    numbers: Counter[str] = Counter()
    for plane in planes:
        if _double_bounce(plane, planes[:MOST_PAIRED], noise):
            continue
        (normal, offset), rays, points = plane.mirror.plane, plane.seen.rays, plane.table[:, 13:16]
        if np.median((rays[:, AOD] + rays[:, AOA]) @ normal) > 0:
            normal, offset = -normal, -offset
        kind = kind_of(normal)
        if not (name := _surface(room, normal, points)):
            numbers[kind] += 1
            name = kind if kind != "wall" and numbers[kind] == 1 else f"{kind}_{numbers[kind]}"
        reflectors.append(Reflector(plane.track_ids, name, kind, normal, offset, points))
    return sorted(reflectors, key=lambda one: one.track_id)


def names_by_track(reflectors: Sequence[Reflector]) -> dict[int, str]:
    return {track_id: one.name for one in reflectors for track_id in one.track_ids}


def _single_bounce_tracks(
    snapshots: Sequence[Snapshot], labels: Sequence[Labels]
) -> list[tuple[int, np.ndarray]]:
    """Longest first. Online, noise makes a double bounce pass for a single one now and then."""
    rows: dict[int, list[np.ndarray]] = defaultdict(list)
    cursors: Counter[int] = Counter()
    for step, (snapshot, label) in enumerate(zip(snapshots, labels, strict=True)):
        if snapshot.tx_m is not None and snapshot.rx_m is not None:
            tracked = label.is_cursor & (label.track_id != NONE)
            cursors.update(label.track_id[tracked].tolist())
            index = np.flatnonzero(tracked & (label.order == SINGLE))
            for at, ray in zip(index, snapshot.rays(index), strict=True):
                row = np.r_[ray, snapshot.tx_m, snapshot.rx_m, label.bounce_m[at], step]
                rows[int(label.track_id[at])].append(row)
    kept = [one for one in rows if len(rows[one]) > SINGLE_SHARE * cursors[one]]
    return [(one, np.array(rows[one])) for one in sorted(kept, key=lambda one: -len(rows[one]))]


def _same_surface(old: _Plane, new: _Plane, noise: np.ndarray) -> bool:
    normal, offset = old.mirror.plane
    gap = abs(np.median(new.table[:, 13:16] @ normal) - offset)
    coplanar = abs(normal @ new.mirror.plane[0]) > COPLANAR_COS and gap < COPLANAR_M
    return bool(coplanar or new.misfit(old.mirror, noise) < EXPLAINED)


def _at_an_end(plane: _Plane) -> bool:
    """A sidelobe's copy of the direct path has its delay, and so seems to bounce at an antenna."""
    table = plane.table
    legs = [length(table[:, 13:16] - table[:, end : end + 3]) for end in (7, 10)]
    excess = table[:, LENGTH] - length(table[:, 7:10] - table[:, 10:13])
    return bool(np.median(np.minimum(*legs)) < NEAREST_M and np.median(excess) < NEAREST_M)


def _double_bounce(plane: _Plane, known: Sequence[_Plane], noise: np.ndarray) -> bool:
    """From a fixed transmitter, a wall and then the ceiling look like one tilted plane."""
    seen = plane.seen
    shorter = [
        one.mirror
        for one in known
        if one is not plane
        and np.median(seen.rays[:, LENGTH] - one.mirror.rays(seen.tx, seen.rx)[:, LENGTH]) > 0
    ]
    own = plane.misfit(replace(plane.mirror, noise=0 * noise), noise)
    return any(
        plane.misfit(first.then(second), noise) < min(EXPLAINED, 2 * own + 2)
        for first, second in permutations(shorter, 2)
    )


def _surface(room: Room | None, normal: np.ndarray, points: np.ndarray) -> str:
    if room is None:
        return ""
    few = points[:: len(points) // 50 + 1]
    gaps = np.where(np.abs(room.normals @ normal) > PARALLEL, room.distances(few), np.inf)
    if np.median(gaps.min(axis=1)) > ON_SURFACE_M:
        return ""
    return Counter(room.names[at] for at in gaps.argmin(axis=1)).most_common(1)[0][0]
