"""The `simulate` job: a scenario in; a bag, its site and its truth out."""

import shutil
from collections import Counter
from pathlib import Path
from typing import Any

import yaml

from wifi_tracking.errors import InputError
from wifi_tracking.formats.results import results_folder, write_summary
from wifi_tracking.formats.ros.bag import BagWriter
from wifi_tracking.formats.staging import nearest_folder
from wifi_tracking.settings import NodeSettings
from wifi_tracking.sim.scenario import Scenario, Scene, bag_gigabytes

RESULTS = ("bag", "site.yaml", "truth.csv", "scene.png", "summary.json")
MOST_GB = 20.0  # a larger bag is more likely a slip of the unit than a wish


def simulate_job(
    scenario: Scenario, seed: int, folder: Path, force: bool, most_gb: float = MOST_GB
) -> dict[str, Any]:
    scene: Scene = scenario.scene(seed)
    counts: Counter[str] = Counter()
    size_gb, free_gb = bag_gigabytes(scene), shutil.disk_usage(nearest_folder(folder)).free / 1e9
    if size_gb > min(most_gb, free_gb):
        raise InputError(
            f"{scenario.path} lasts {scene.duration_s:g} s and would write about {size_gb:.3g} GB "
            f"to {folder}, where {free_gb:.3g} GB are free; shorten it"
            + ", or allow that with --max-gb"
            * (size_gb < free_gb)
        )
    with results_folder(folder, RESULTS, force, [scenario.path]) as staging:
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
