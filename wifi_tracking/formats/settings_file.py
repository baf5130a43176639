"""Settings files: one section per stage, plain or in the layout of a ROS 2 parameter file."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from wifi_tracking.errors import InputError, suggest
from wifi_tracking.formats.yaml_file import read_yaml
from wifi_tracking.settings import NodeSettings, Settings

S = TypeVar("S", bound=Settings)

# Each is also the name of the node that takes it.
SECTIONS = (
    "aoa",
    "aoa_player",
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
NODE_ONLY = {*NodeSettings.declarations(), "use_sim_time"}


@dataclass(frozen=True)
class SettingsFile:
    sections: dict[str, dict[str, Any]] = field(default_factory=dict)
    where: str = "settings"

    def values(self, section: str, kind: type[Settings]) -> dict[str, Any]:
        """What the file sets for one section; shared values count where the section has them."""
        wanted = {*kind.declarations(), *NODE_ONLY}
        shared = {k: v for k, v in self.sections.get(EVERY_SECTION, {}).items() if k in wanted}
        return {**shared, **self.sections.get(section, {})}

    def build(self, section: str, kind: type[S], **overrides: Any) -> S:
        """The section's settings. Overrides of None are left out, as for a flag not given."""
        values = self.values(section, kind)
        values = {k: v for k, v in values.items() if k not in NODE_ONLY - set(kind.declarations())}
        from_file = kind.from_mapping(values, f"{self.where}: {section}")
        return kind(**{**vars(from_file), **{k: v for k, v in overrides.items() if v is not None}})

    def over(self, base: "SettingsFile") -> "SettingsFile":
        """These settings, with what they leave open taken from `base`."""
        sections = {
            name: {**base.sections.get(name, {}), **self.sections.get(name, {})}
            for name in {*base.sections, *self.sections}
        }
        return SettingsFile(sections, self.where)


def read_settings(path: Path | str | None, namespace: str = "") -> SettingsFile:
    return parse_settings(read_yaml(Path(path)), str(path), namespace) if path else SettingsFile()


def parse_settings(content: Any, where: str, namespace: str = "") -> SettingsFile:
    """A file that names `namespace` may serve several robots; the others' sections are left out."""
    if not isinstance(content or {}, dict):
        raise InputError(f"{where} must hold sections, such as 'tracker: {{particles: 4000}}'")
    sections: dict[str, dict[str, Any]] = {}
    homes = {key: str(key).strip().rpartition("/")[0].strip("/") for key in content or {}}
    own = namespace.strip("/")
    for key, values in (content or {}).items():
        if own and own in homes.values() and homes[key] not in ("", own) and "*" not in homes[key]:
            continue
        name = str(key).strip().lower().rsplit("/", 1)[-1]
        if name not in (*SECTIONS, EVERY_SECTION):
            raise InputError(f"{where}: unknown section '{key}'; {suggest(name, SECTIONS)}")
        if isinstance(values, dict) and list(values) == ["ros__parameters"]:
            values = values["ros__parameters"]
        if not isinstance(values or {}, dict):
            raise InputError(f"{where}: section '{key}' must hold 'key: value' pairs")
        tidy = {str(k).strip().lower(): v for k, v in (values or {}).items()}
        sections.setdefault(name, {}).update(tidy)
    return SettingsFile(sections, where)
