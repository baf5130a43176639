"""Settings files: one section per stage, plain or in the layout of a ROS 2 parameter file."""

import difflib
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

from wifi_tracking.errors import InputError, suggest
from wifi_tracking.formats.yaml_file import read_yaml
from wifi_tracking.robot_settings import RobotSettings
from wifi_tracking.run_log import warn
from wifi_tracking.settings import NodeSettings, Settings

S = TypeVar("S", bound=Settings)

# Each is also the name of the node that takes it.
SECTIONS = (
    "aoa",
    "aoa_player",
    "bag_player",
    "capture",
    "doppler",
    "mpc_tracker",
    "radar",
    "recorder",
    "simulator",
    "sounder",
    "tracker",
    "visualiser",
)
EVERY_SECTION = "**"
PARAMETERS = "ros__parameters"
NODE_ONLY = {*NodeSettings.declarations(), *RobotSettings.declarations(), "use_sim_time"}


@dataclass(frozen=True)
class SettingsFile:
    sections: dict[str, dict[str, Any]] = field(default_factory=dict)
    where: str = "settings"
    # Sections of our names in another namespace: ours, or those of a robot's own `tracker`.
    namesakes: tuple[tuple[str, str, dict[str, Any]], ...] = ()  # full name, section, values
    beneath: tuple["SettingsFile", ...] = ()  # for what this one leaves open, nearest first

    def values(self, section: str, kind: type[Settings]) -> dict[str, Any]:
        """What the file sets for one section; shared values count where the section has them."""
        wanted = {*kind.declarations(), *NODE_ONLY}
        shared = {k: v for k, v in self.sections.get(EVERY_SECTION, {}).items() if k in wanted}
        for full_name, name, values in self.namesakes:
            telling = values.keys() - NODE_ONLY
            if name == section and 2 * len(telling & wanted) >= len(telling):
                shared |= values
            elif name == section:
                warn(f"{self.where}: '{full_name}' is taken to be another program's node")
        values = {**shared, **self.sections.get(section, {})}
        for base in self.beneath:
            values = {**base.values(section, kind), **values}
        return values

    def build(self, section: str, kind: type[S], **overrides: Any) -> S:
        """The section's settings. Overrides of None are left out, as for a flag not given."""
        values = self.values(section, kind)
        values = {k: v for k, v in values.items() if k not in NODE_ONLY - set(kind.declarations())}
        from_file = kind.from_mapping(values, f"{self.where}: {section}")
        return kind(**{**vars(from_file), **{k: v for k, v in overrides.items() if v is not None}})

    def over(self, base: "SettingsFile") -> "SettingsFile":
        """These settings, with what they leave open taken from `base`."""
        return replace(self, beneath=(*self.beneath, base))


def read_settings(path: Path | str | None, namespace: str = "") -> SettingsFile:
    if not path:
        return SettingsFile()
    return parse_settings(read_yaml(Path(path), merge_if=PARAMETERS), str(path), namespace)


def parse_settings(content: Any, where: str, namespace: str = "") -> SettingsFile:
    """The sections of other programs' nodes are left out.

    A file that names `namespace` may serve several robots, and the others' are left out too.
    """
    if not isinstance(content or {}, dict):
        raise InputError(f"{where} must hold sections, such as 'tracker: {{particles: 4000}}'")
    found = [
        (key, *_split(key), values, of_ros) for key, values, of_ros in _sections(content or {})
    ]
    own = namespace.strip("/")
    is_named = bool(own) and any(home == own for _, home, *_ in found)
    homes = {home for _, home, name, *_ in found if name in SECTIONS or home.endswith("wifi")}
    sections: dict[str, dict[str, Any]] = {}
    namesakes = []
    for key, home, name, values, of_ros in found:
        is_addressed = home == own or "*" in home or (name == EVERY_SECTION and not home)
        if is_named and home and not is_addressed:
            continue
        if name == EVERY_SECTION and not (own or is_addressed or home in homes):
            continue  # as `/camera/**`
        if name not in (*SECTIONS, EVERY_SECTION):
            if not of_ros:
                raise InputError(f"{where}: unknown section '{key}'; {suggest(name, SECTIONS)}")
            if close := difflib.get_close_matches(name, SECTIONS, n=1, cutoff=0.85):
                warn(f"{where}: '{key}' is taken to be another program's node, not '{close[0]}'")
            continue
        if own and not is_addressed and not set(home.split("/")) <= {"", *own.split("/")}:
            warn(f"{where}: '{key}' is left out, since the nodes are in /{own}")
            continue
        if not isinstance(values or {}, dict):
            raise InputError(f"{where}: section '{key}' must hold 'key: value' pairs")
        tidy = {str(k).strip().lower(): v for k, v in (values or {}).items()}
        if of_ros and not is_addressed and name != EVERY_SECTION:
            namesakes.append((key, name, tidy))
        else:
            sections.setdefault(name, {}).update(tidy)
    return SettingsFile(sections, where, tuple(namesakes))


def _split(key: str) -> tuple[str, str]:
    """A node's namespace and name."""
    home, _, name = key.strip().rpartition("/")
    return home.strip("/"), name.lower()


def _sections(content: dict[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any, bool]]:
    """Each one's full name, its values, and whether it is in ROS's layout, where names nest."""
    for key, values in content.items():
        if prefix and key == PARAMETERS:
            yield prefix.rstrip("/"), values, True
        elif _holds_parameters(values):
            yield from _sections(values, f"{prefix}{str(key).rstrip('/')}/")
        else:
            yield f"{prefix}{key}", values, False


def _holds_parameters(values: Any) -> bool:
    nested = isinstance(values, dict)
    return nested and (PARAMETERS in values or any(map(_holds_parameters, values.values())))
