"""Fit `wifi_tracking.aoa.counting.Odds` to simulated rooms, by maximum likelihood of the count.

It takes a few minutes. Its seeds are not those of `wifi-tracking reproduce`.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.optimize import minimize

from wifi_tracking.aoa.candidates import Candidates
from wifi_tracking.aoa.counting import ODDS, Odds, log_odds, rival_subsets
from wifi_tracking.aoa.estimate import middle_of
from wifi_tracking.aoa.packets import Packets, join
from wifi_tracking.aoa.referenced import clear_fit
from wifi_tracking.aoa.routes import make_route
from wifi_tracking.aoa.settings import AoaSettings
from wifi_tracking.geometry import SPEED_OF_LIGHT
from wifi_tracking.records import SECOND_NS
from wifi_tracking.sim.aoa.layouts import random_layout
from wifi_tracking.sim.aoa.scene import AoaScene
from wifi_tracking.sim.scenario import read_scenario

ROUNDS, FIRST_SEED, CARRIER_HZ = 40, 50_000, 5.18e9
RADIO = {"rate_hz": 60, "subcarriers": 12}  # as informative as the usual one, and quicker
USUAL_ECHOES = {"count": 30, "power_db": -10}
TABLES = [f"aoa_{kind}_{row}" for kind in ("dominant", "passive") for row in range(1, 6)]


def rooms(rng: np.random.Generator) -> Iterator[dict[str, Any]]:
    """The paper's tables; then near sources, unlike ones in other rooms, and none at all."""
    yield from (read_scenario(name).content for name in TABLES)
    for count in rng.integers(1, 5, 2):
        near, unlike = random_layout(count, True, rng), random_layout(count, True, rng)
        for close, other in zip(near["sources"][1:], unlike["sources"][1:], strict=True):
            close.update(range_m=rng.uniform(2.5, 8), power_db=close["power_db"] + 2)
            other.update(power_db=rng.uniform(-18, -8))
        echoes = {"count": int(rng.choice([10, 30, 100])), "power_db": rng.uniform(-22, -12)}
        yield from (near, {**unlike, "echoes": echoes})
    yield from [{"routes": [{}], "sources": [{"reference": True}]}] * 3


def weighed(scene: AoaScene) -> tuple[Candidates, np.ndarray]:
    packets = join([Packets.of(block, CARRIER_HZ) for block in scene.blocks()])
    at, power = scene.drive.antenna_at(packets.stamp_ns / SECOND_NS), packets.received_power()
    routes = [make_route(SPEED_OF_LIGHT / CARRIER_HZ, packets.band_hz, packets.stamp_ns, at, power)]
    settings = AoaSettings(side="left", model="dominant")
    return rival_subsets(*clear_fit(routes, middle_of(routes), np.array([0, np.nan]), settings))


def main() -> None:
    rng, cases = np.random.default_rng(FIRST_SEED), []
    for seed, room in enumerate((one for _ in range(ROUNDS) for one in rooms(rng)), FIRST_SEED):
        scene = AoaScene({"echoes": USUAL_ECHOES, **room, "radio": RADIO}, seed, "fit")
        found, subsets = weighed(scene)
        cases.append((found, subsets, subsets.sum(axis=1) == len(scene.sources) - 1))

    def surprise(values: np.ndarray) -> float:
        total = 0.0
        for found, subsets, right in cases:
            odds = log_odds(found, subsets, Odds(*values))
            weight = np.exp(odds - odds.max())
            total -= np.log(weight[right].sum() / weight.sum() + 1e-4)
        return total / len(cases)

    bounds = [(0.1, None) if name == "clutter" else (None, None) for name in Odds._fields]
    best = minimize(surprise, ODDS, method="L-BFGS-B", bounds=bounds, options={"maxiter": 40})
    print(Odds(*best.x.round(1).tolist()))


if __name__ == "__main__":
    main()
