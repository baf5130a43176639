"""Find and read a scenario file, of whichever kind."""

import copy
import importlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from wifi_tracking.errors import InputError, suggest
from wifi_tracking.formats.ros.messages import Message
from wifi_tracking.formats.settings_file import SettingsFile, parse_settings
from wifi_tracking.formats.yaml_file import read_yaml, top_level
from wifi_tracking.records import SECOND_NS
from wifi_tracking.resources import shared_folder

# The module and class of each kind, imported only when a scenario asks for it.
KINDS = {
    "csi": ("csi_scene", "CsiScene"),
    "fusion": ("fusion_scene", "FusionScene"),
    "robot": ("robot_scene", "RobotScene"),
    "radar": ("radar.scene", "RadarScene"),
    "aoa": ("aoa.scene", "AoaScene"),
    "mpc": ("mpc.scene", "MpcScene"),
}
# A scene's truth is in memory as a whole. This many seconds of one target take about 0.5 GB.
MOST_TARGET_SECONDS = 86_400
_PROBE_S = 0.1


class Scene(Protocol):
    """A scenario with its random choices made. Built as `Scene(content, seed, where)`."""

    duration_s: float
    topics: dict[str, str]  # the type on each topic; the main signal first

    def messages(self, frame_id: str) -> Iterator[Message]:
        """The signals and the truth, in the order they are sent. Time starts at 0."""

    def write_truth(self, folder: Path) -> None:
        """Write `truth.csv` and `scene.png`."""


@dataclass(frozen=True)
class Scenario:
    path: Path
    kind: str
    description: str
    settings: SettingsFile  # for the nodes that a launch starts beside the simulator
    content: dict[str, Any]

    def scene(self, seed: int = 0) -> Any:
        """The kind's own `Scene`."""
        module, name = KINDS[self.kind]
        scene_class = getattr(importlib.import_module(f"wifi_tracking.sim.{module}"), name)
        scene = scene_class(self.content, seed, str(self.path))
        longest_s = MOST_TARGET_SECONDS / max(1, len(getattr(scene, "targets", ())))
        if self.kind != "mpc" and scene.duration_s > longest_s:  # a sounder's cost is in its steps
            raise InputError(
                f"{self.path} lasts {scene.duration_s:.0f} s and makes about "
                f"{bag_gigabytes(scene):.0f} GB, over the limit of {longest_s:.0f} s; "
                "duration_s and wait_s are in seconds"
            )
        return scene


def bag_gigabytes(scene: Scene) -> float:
    """About how large the scene's bag would be, judged by its first moment."""
    probe = copy.copy(scene)
    probe.duration_s = covered_s = min(scene.duration_s, _PROBE_S)
    size = 0
    for message in probe.messages("map"):
        if message.stamp_ns > probe.duration_s * SECOND_NS:
            covered_s = message.stamp_ns / SECOND_NS
            break
        size += _bytes(message.fields)
    return size * scene.duration_s / covered_s / 1e9


def _bytes(value: Any) -> int:
    if isinstance(value, dict | list | tuple):
        return sum(map(_bytes, value.values() if isinstance(value, dict) else value))
    return value.nbytes if isinstance(value, np.ndarray) else 8


def shipped_scenarios() -> dict[str, Path]:
    return {path.stem: path for path in sorted(shared_folder("config").glob("scenarios/*.yaml"))}


def read_scenario(name: Path | str) -> Scenario:
    """A scenario by its path, or by the name of one that ships."""
    shipped = shipped_scenarios()
    path = Path(name) if Path(name).is_file() else shipped.get(str(name))
    if path is None:
        raise InputError(f"'{name}' is neither a file nor a scenario; {suggest(name, shipped)}")
    if not (content := top_level(read_yaml(path))):
        raise InputError(f"{path} is not a scenario; start from a copy of {shipped['walk']}")
    kind = str(content.pop("kind", "csi"))
    if kind not in KINDS:
        raise InputError(f"{path}: unknown kind '{kind}'; {suggest(kind, KINDS)}")
    description = str(content.pop("description", ""))
    settings = parse_settings(content.pop("settings", None), f"{path}: settings")
    return Scenario(path.resolve(), kind, description, settings, content)
