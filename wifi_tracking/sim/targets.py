"""The targets of a scenario, and the truth about them."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from wifi_tracking.errors import InputError, suggest
from wifi_tracking.formats.tables.track_table import TrackWriter, read_track_table
from wifi_tracking.plots.track import plot_track
from wifi_tracking.records import TrackFrame, TrackState, to_ns
from wifi_tracking.settings import Declaration, known_keys, number
from wifi_tracking.sim.body import BODIES, Part
from wifi_tracking.sim.route import Pace, Route, Waypoint, parse_waypoints
from wifi_tracking.site import Site

TRUTH_STEP_S = 0.05


@dataclass(frozen=True)
class MovingTarget:
    body: str
    route: Route
    enters_s: float = 0.0
    leaves_s: float = math.inf

    @property
    def parts(self) -> tuple[Part, ...]:
        return BODIES[self.body]

    def present(self, time_s: np.ndarray | float) -> np.ndarray:
        return np.asarray((time_s >= self.enters_s) & (time_s <= self.leaves_s))


def parse_targets(content: Any, rng: np.random.Generator, where: str) -> list[MovingTarget]:
    if not isinstance(content or [], list):
        raise InputError(f"{where} must be a list; begin each target with '- '")
    targets = []
    for one in content or []:
        values = known_keys(
            one, ("body", "waypoints", "enters_s", "leaves", *Pace.declarations()), where
        )
        body = str(values.pop("body", "person"))
        if body not in BODIES:
            raise InputError(f"{where}: unknown body '{body}'; {suggest(body, BODIES)}")
        waypoints = parse_waypoints(values.pop("waypoints", None), f"{where}: waypoints")
        enters_s = max(0.0, number(f"{where}: enters_s", values.pop("enters_s", 0)))
        leaves = Declaration(False, "").check(f"{where}: leaves", values.pop("leaves", False))
        first = Waypoint(waypoints[0].position, waypoints[0].wait_s + enters_s)
        route = Route((first, *waypoints[1:]), Pace.from_mapping(values, where), rng)
        targets.append(
            MovingTarget(body, route, enters_s, route.duration_s if leaves else math.inf)
        )
    return targets


def truth_frames(targets: list[MovingTarget], duration_s: float) -> Iterator[TrackFrame]:
    time_s = np.arange(0, duration_s, TRUTH_STEP_S)
    paths = [np.hstack([t.route.position(time_s), t.route.velocity(time_s)]) for t in targets]
    for step, now in enumerate(time_s):
        states = (
            TrackState(track_id, path[step], np.zeros((4, 4)), bool(path[step, 2:].any()))
            for track_id, path in enumerate(paths, 1)
            if targets[track_id - 1].present(now)
        )
        yield TrackFrame(to_ns(now), tuple(states), simulated=True)


def write_truth(folder: Path, site: Site, frames: Iterable[TrackFrame]) -> None:
    with TrackWriter(folder / "truth.csv") as table:
        for frame in frames:
            table.write(frame, origin_ns=0)
    truth = read_track_table(folder / "truth.csv")
    plot_track(folder / "scene.png", site, truth[:0], truth, "Simulated scene")
