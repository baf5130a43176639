"""From snapshots to labels: online step by step, or offline for a whole campaign."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from wifi_tracking.mpc.clustering.clusters import assign_clusters, choose_cursors
from wifi_tracking.mpc.clustering.peaks import find_candidates
from wifi_tracking.mpc.clustering.reach import Reach, ReachLearner, campaign_reach
from wifi_tracking.mpc.directions import length
from wifi_tracking.mpc.mapping import bounces
from wifi_tracking.mpc.records import AOA, AOD, LENGTH, NONE, Candidates, Labels, Snapshot
from wifi_tracking.mpc.settings import MpcSettings
from wifi_tracking.mpc.tracks.grid import Grid, Members, members_of, part
from wifi_tracking.mpc.tracks.mirror_search import LEAST_MEAN_ODDS, MirrorSearch, Path
from wifi_tracking.mpc.tracks.paper import PaperTracker, paper_tracks
from wifi_tracking.mpc.tracks.smoothing import reassociated
from wifi_tracking.mpc.tracks.stitch import stitched
from wifi_tracking.mpc.tracks.tracker import PathTracker

SMOOTHING_PASSES = 3

Progress = Callable[[Sequence[Any]], Iterable[Any]]


class OnlineLabeller:
    """Push a snapshot, get its labels. A new link, or time going back, starts afresh."""

    def __init__(self, settings: MpcSettings) -> None:
        self._settings = settings
        self._tracker: PathTracker | PaperTracker | None = None
        self._reach = ReachLearner(settings)
        self._link, self._stamp_ns = "", 0
        self._earlier_ids = self._highest_id = 0

    def push(self, snapshot: Snapshot) -> Labels:
        settings = self._settings
        if not self._tracker or snapshot.link != self._link or snapshot.stamp_ns < self._stamp_ns:
            self._tracker = (PaperTracker if settings.method == "paper" else PathTracker)(settings)
            self._earlier_ids = self._highest_id
        self._link, self._stamp_ns = snapshot.link, snapshot.stamp_ns
        reach = self._reach.push(snapshot)
        found = find_candidates(snapshot, settings, reach)
        track_id = self._tracker.push(found)
        track_id[track_id != NONE] += self._earlier_ids
        self._highest_id = int(track_id.max(initial=self._highest_id))
        return label_step(snapshot, found, track_id, np.full(len(found), NONE), settings, reach)


def label_campaign(
    snapshots: Sequence[Snapshot], settings: MpcSettings, progress: Progress = iter
) -> list[Labels]:
    """The offline result. A plane has one track over all the links that see it."""
    reach = campaign_reach(snapshots, settings)
    found = [find_candidates(one, settings, reach) for one in progress(snapshots)]
    grid = Grid(found)
    runs = [len(list(run)) for _, run in groupby(snapshots, lambda one: one.link)]
    link = np.repeat(np.arange(len(runs)), runs)
    if settings.method == "paper":
        paths = [
            Path((steps + start, columns))
            for start, count in zip(np.cumsum([0, *runs]), runs, strict=False)
            for steps, columns in paper_tracks(found[start : start + count], settings)
        ]
    else:
        paths = _default_paths(grid, _first_pass(found, link, settings, progress), link, settings)
    track_id, order = np.full((2, *grid.peak.shape), NONE)
    paths.sort(key=lambda one: (one.members[0][0], grid.rays[one.members][0, LENGTH]))
    for number, path in enumerate(paths, 1):
        track_id[path.members] = number
        order[path.members] = _order_of(path, grid, settings)
    has_direct = any(one.mirror and one.mirror.order == bounces.DIRECT for one in paths)
    return [
        label_step(
            snapshot, one, ids[: len(one)], orders[: len(one)], settings, reach, not has_direct
        )
        for snapshot, one, ids, orders in zip(snapshots, found, track_id, order, strict=True)
    ]


@dataclass(frozen=True, eq=False)
class _FirstPass:
    tracks: list[Members]
    odds: list[np.ndarray]
    noise: np.ndarray


def _first_pass(
    found: Sequence[Candidates], link: np.ndarray, settings: MpcSettings, progress: Progress
) -> _FirstPass:
    serials, odds, noises, earlier, highest = [], [], [], 0, 0
    for step, one in enumerate(progress(found)):
        if not step or link[step] != link[step - 1]:
            tracker, earlier = PathTracker(settings), highest + 1
        tracker.push(one)
        serials.append(tracker.serial + earlier)
        odds.append(tracker.odds)
        noises.append(tracker.noise)
        highest = serials[-1].max(initial=highest)
    tracks, kept = [], []
    for steps, columns in members_of(serials, 3):
        own = np.array([odds[step][at] for step, at in zip(steps, columns, strict=True)])
        if np.minimum(own, 8).sum() > 8:
            tracks.append((steps, columns))
            kept.append(own)
    return _FirstPass(tracks, kept, np.median(noises, axis=0))


def _default_paths(
    grid: Grid, first: _FirstPass, link: np.ndarray, settings: MpcSettings
) -> list[Path]:
    search = MirrorSearch(grid, settings)
    paths = search.run(first.tracks) if grid.posed.any() else []
    pieces = []
    for track, odds in zip(first.tracks, first.odds, strict=True):
        free = ~search.taken[track]
        span = track[0][-1] - track[0][0] + 1
        # What no mirror explains must be convincing by itself.
        strong = np.minimum(odds, 8).sum() - (span - len(odds)) > LEAST_MEAN_ODDS * len(odds)
        if free.mean() > 0.6 and strong and (not paths or grid.peak[track].mean() > 0.7):
            pieces.append(part(track, free))
    fewest = min(settings.shortest_track, grid.steps)
    joined = stitched(grid, pieces, first.noise, link)
    for _ in range(SMOOTHING_PASSES):
        joined = stitched(grid, reassociated(grid, joined, search.taken, link), first.noise, link)
    return paths + [Path(one) for one in joined if len(one[0]) >= fewest]


def _order_of(path: Path, grid: Grid, settings: MpcSettings) -> int:
    if path.mirror and (path.mirror.order != bounces.HIGHER or path.composite):
        return path.mirror.order
    seen = grid.seen(part(path.members, grid.posed[path.members[0]]))
    if not len(seen.rays):
        return NONE
    if path.mirror:  # no plane, but a pillar or an edge also gives a single bounce
        # Angles that err more than expected do so by a pattern's faults, which the chain absorbs.
        faults = 4 * np.maximum(path.mirror.noise - settings.variances, 0)
        noise = path.mirror.noise + settings.variances / 16 + faults
        misfit = np.median(bounces.single_bounce_misfit(seen.rays, seen.tx, seen.rx, noise))
        return bounces.SINGLE if misfit < seen.axes + 0.5 else bounces.HIGHER
    orders = bounces.ray_orders(seen.rays, seen.tx, seen.rx, settings.variances)
    return int(np.bincount(orders).argmax())


def label_step(
    snapshot: Snapshot,
    found: Candidates,
    track_id: np.ndarray,
    order: np.ndarray,
    settings: MpcSettings,
    reach: Reach,
    find_direct: bool = True,
) -> Labels:
    """Clusters around the tracked candidates and the other peaks. `order` may be `NONE`."""
    chosen = choose_cursors(found, track_id != NONE, settings, reach)
    chosen = chosen[np.argsort(found.rays[chosen, LENGTH], kind="stable")]
    rays, order, cursors = found.rays[chosen], order[chosen], found.index[chosen]
    tx, rx, variances, track_id = found.tx_m, found.rx_m, settings.variances, track_id[chosen]
    if tx is not None and rx is not None and not reach.diffuse:
        exact = bounces.exact_orders(rays, tx, rx)
        # A track is fitted with the noise of a sounder, and so takes a grazing ray for direct.
        mistaken = (order != NONE) & ((order == bounces.DIRECT) != (exact == bounces.DIRECT))
        order = np.where((order == NONE) | mistaken | (exact == bounces.SINGLE), exact, order)
        track_id = np.where(mistaken, NONE, track_id)
    elif tx is not None and rx is not None:
        guess = bounces.ray_orders(rays, tx, rx, variances)
        direct = guess == bounces.DIRECT
        guess[direct] = bounces.SINGLE  # a grazing bounce can pass for direct, but only one is
        if find_direct and direct.any():
            guess[np.flatnonzero(direct)[found.loss_db[chosen][direct].argmin()]] = bounces.DIRECT
        order = np.where(order == NONE, guess, order)
    elif len(chosen):
        # Without poses only the direct path shows: first, and with opposite angles.
        opposite = length(rays[:, AOD] + rays[:, AOA]) ** 2 < 12 * variances[1:].sum()
        first = np.flatnonzero(opposite & (rays[:, LENGTH] < rays[0, LENGTH] + 0.3))
        order[first[:1]] = bounces.DIRECT
    cluster = assign_clusters(snapshot, cursors, order == bounces.DIRECT, reach)
    is_cursor = np.zeros(len(snapshot), bool)
    is_cursor[cursors] = True
    orders = np.r_[order, NONE][cluster].astype(np.int8)
    bounce = np.full((len(snapshot), 3), np.nan, np.float32)
    single = np.flatnonzero(orders == bounces.SINGLE)
    if tx is not None and rx is not None and len(single):
        bounce[single] = bounces.bounce_points(snapshot.rays(single), tx, rx, variances)
    ids = np.r_[track_id, NONE][cluster].astype(np.int32)
    return Labels(cluster.astype(np.int32), is_cursor, ids, orders, bounce)
