"""The `simulate` job: a scenario in; a bag, its site and its truth out."""

from collections import Counter
from pathlib import Path
from typing import Any

import yaml

from wifi_tracking.formats.results import results_folder, write_summary
from wifi_tracking.formats.ros.bag import BagWriter
from wifi_tracking.settings import NodeSettings
from wifi_tracking.sim.scenario import Scenario, Scene

RESULTS = ("bag", "site.yaml", "truth.csv", "scene.png", "summary.json")


def simulate_job(scenario: Scenario, seed: int, folder: Path, force: bool) -> dict[str, Any]:
    scene: Scene = scenario.scene(seed)
    counts: Counter[str] = Counter()
    with results_folder(folder, RESULTS, force) as staging:
        with BagWriter(staging / "bag") as bag:
            for message in scene.messages(NodeSettings().map_frame_id):
                bag.write(message)
                counts[message.topic] += 1
        if "site" in scenario.content:
            site = yaml.safe_dump(
                scenario.content["site"], default_flow_style=None, sort_keys=False
            )
            (staging / "site.yaml").write_text(f"# A simulated site.\n{site}", encoding="utf-8")
        scene.write_truth(staging)
        summary = {
            "simulated": True,
            "scenario": scenario.path.stem,
            "seed": seed,
            "duration_s": scene.duration_s,
            "messages": dict(counts),
            "skipped": {},
            "settings": {"kind": scenario.kind, **scenario.content},
        }
        return write_summary(staging, "simulate", summary)
