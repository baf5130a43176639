"""Scenes of several people on random routes."""

from typing import Any

import numpy as np

from wifi_tracking.sim.csi_scene import CsiScene
from wifi_tracking.sim.scenario import read_scenario

DURATION_S = 20.0
WALL_GAP_M = 0.8


def crowd_scene(people: int, seed: int, body: str = "person", **content: Any) -> CsiScene:
    """Each walks a loop of their own in the room of `walk`. The loops overlap, so paths cross.

    `content` holds further sections of the scenario, or others in place of these.
    """
    rng = np.random.default_rng([people, seed])
    site = content.get("site") or read_scenario("walk").content["site"]
    low, high = np.array([site["area"]["x"], site["area"]["y"]]).T
    targets = [_walker(low + WALL_GAP_M, high - WALL_GAP_M, rng) for _ in range(people)]
    targets = [{"body": body, **one} for one in targets]
    content = {"site": site, "targets": targets, "duration_s": DURATION_S, **content}
    return CsiScene(content, seed, "crowd")


def _walker(low: np.ndarray, high: np.ndarray, rng: np.random.Generator) -> dict[str, Any]:
    radii, corners = rng.uniform(0.9, 1.5, 2), int(rng.choice([4, 5, 12]))
    angle = 2 * np.pi * (rng.random() + rng.choice([-1, 1]) * np.arange(5 * corners) / corners)
    loop = rng.uniform(low + radii, high - radii) + radii * np.column_stack(
        [np.cos(angle), np.sin(angle)]
    )
    first, *rest = loop.tolist()
    return {
        "speed_mps": rng.uniform(0.7, 1.2),
        "unevenness": 0.15,
        "corner_m": 0.25,
        "waypoints": [{"at": first, "wait_s": 0.5}, *rest],
    }
