"""The parts of a graph's description. Nothing here needs ROS."""

import re
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import reduce
from pathlib import Path
from typing import Any

from wifi_tracking.errors import InputError, suggest
from wifi_tracking.formats.ros.aoa_messages import ODOMETRY
from wifi_tracking.formats.ros.tf_messages import TF, TF_MESSAGE, TF_STATIC
from wifi_tracking.formats.settings_file import SettingsFile, read_settings
from wifi_tracking.settings import NodeSettings, Settings

RESPAWN_DELAY_S = 0.5
ROBOT_RECORDS = {"odom": ODOMETRY, TF: TF_MESSAGE, TF_STATIC: TF_MESSAGE}


@dataclass(frozen=True)
class Argument:
    default: str | None  # None: it must be given
    help: str


@dataclass(frozen=True)
class NodeSpec:
    """One process: `ros/nodes/<name>_node.py`, set by the section of the same name."""

    name: str
    parameters: dict[str, Any]
    records: dict[str, str] = field(default_factory=dict)  # topics worth a place in a bag
    plays: bool = False  # it is the source, and exits at the end of its data
    remappings: dict[str, str] = field(default_factory=dict)
    respawns: bool = False  # if it dies it is started again, and the others go on


@dataclass(frozen=True)
class Plan:
    """A graph with its arguments filled in."""

    nodes: list[NodeSpec]  # upstream first
    report: Callable[[Path], dict[str, Any]]  # makes results in a folder that holds `bag`
    results: tuple[str, ...]  # the files that it makes
    robot_topics: dict[str, str] = field(default_factory=dict)  # a simulator's, outside ours


class Choices:
    """The arguments that a user gave, and the settings files beneath them."""

    def __init__(self, values: dict[str, str]) -> None:
        self._values = values
        self._underlays: list[SettingsFile] = []
        self._settings: SettingsFile | None = None

    @property
    def settings(self) -> SettingsFile:
        if self._settings is None:
            own = read_settings(self.path("params_file"), self.text("namespace") or "")
            self._settings = reduce(SettingsFile.over, self._underlays, own)
        return self._settings

    def move_to(self, namespace: str) -> None:
        self._values, self._settings = {**self._values, "namespace": namespace}, None

    def text(self, name: str) -> str | None:
        return self._values.get(name) or None

    def flag(self, name: str) -> bool | None:
        text = (self.text(name) or "").lower()
        if text not in ("", "true", "false", "1", "0"):
            raise InputError(f"{name} must be true or false, not '{text}'")
        return text in ("true", "1") if text else None

    def items(self, name: str) -> list[str] | None:
        """A list with commas between, in square brackets or not."""
        text = self.text(name)
        return [one.strip() for one in text.strip("[]").split(",")] if text else None

    def path(self, name: str) -> str | None:
        text = self.text(name)
        return str(Path(text).expanduser().absolute()) if text else None

    def underlay(self, settings: SettingsFile) -> None:
        """Add settings that the user's own file may override."""
        self._underlays.append(settings)
        self._settings = None

    def parameters(
        self, name: str, kind: type[Settings], site: str | None, **overrides: Any
    ) -> dict[str, Any]:
        """A node's checked parameters. Overrides of None are left to the settings files."""
        own = self.settings.build(name, kind, **overrides)
        given = self.settings.values(name, kind)
        shared = {key: given[key] for key in NodeSettings.declarations() if key in given}
        common = NodeSettings.from_mapping({**shared, "site": site or ""}, self.settings.where)
        values = {**asdict(common), **asdict(own)}
        for clock in (given.get("use_sim_time"), self.flag("use_sim_time")):
            if isinstance(clock, bool):  # if neither says, a robot's `SetParameter` may
                values["use_sim_time"] = clock
        # ROS cannot tell the type of an empty list, and it is the default anyway.
        return {k: list(v) if isinstance(v, tuple) else v for k, v in values.items() if v != ()}


@dataclass(frozen=True)
class Graph:
    help: str
    arguments: dict[str, Argument]
    build: Callable[[Choices], Plan]

    def choices(self, given: Mapping[str, str]) -> Choices:
        for name in given:
            if name not in self.arguments:
                raise InputError(f"unknown argument '{name}'; {suggest(name, self.arguments)}")
        values = {}
        for name, argument in self.arguments.items():
            value = given.get(name, argument.default)
            if value is None or (argument.default is None and not value):
                raise InputError(f"give {name}:=VALUE. {argument.help}")
            values[name] = value
        if not re.fullmatch(r"/?([A-Za-z_]\w*(/|$))*", values["namespace"], re.ASCII):
            raise InputError("a namespace has letters, digits and '_', and no digit first")
        return Choices(values)


def common_arguments(use_sim_time: bool) -> dict[str, Argument]:
    return {
        "namespace": Argument("", "Namespace of the nodes and their topics."),
        "use_sim_time": Argument(str(use_sim_time).lower(), "Take the time from /clock."),
        "params_file": Argument("", "Parameter file, such as a copy of config/params.yaml."),
        "rviz": Argument("true", "Open RViz 2, where it is installed. Launch files only."),
    }


PLAYBACK_ARGUMENTS = {
    "rate": Argument("", "Speed of playback; 1 is the recorded pace."),
    "exit_when_done": Argument("false", "Stop at the end of the data. `run` always does."),
}


def with_waiting_source(nodes: list[NodeSpec]) -> list[NodeSpec]:
    """Make the source wait for every other node, so that none misses the beginning."""
    others = [node.name for node in nodes if not node.plays]

    def waiting(source: NodeSpec) -> NodeSpec:
        names = dict.fromkeys([*others, *source.parameters.get("wait_for", ())])
        return replace(source, parameters={**source.parameters, "wait_for": list(names)})

    return [waiting(node) if node.plays else node for node in nodes]
