"""One declaration per setting: validation, ROS parameters and the reference page come from it."""

import dataclasses
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeVar

from wifi_tracking.errors import InputError, suggest

S = TypeVar("S", bound="Settings")


@dataclass(frozen=True)
class Declaration:
    """What a setting means and may hold. The default's type is the setting's type."""

    default: Any
    help: str
    unit: str = ""
    limits: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()
    item: type = float  # of the elements, where the default is a tuple

    def check(self, name: str, value: Any) -> Any:
        """The value in the setting's own type."""
        if not isinstance(self.default, tuple):
            return self._check_one(name, value, type(self.default))
        if not isinstance(value, list | tuple):
            raise InputError(f"{name} must be a list in square brackets, not {value!r:.60}")
        return tuple(self._check_one(name, one, self.item) for one in value)

    def _check_one(self, name: str, value: Any, kind: type) -> Any:
        if kind is bool:
            if not isinstance(value, bool):
                raise InputError(f"{name} must be true or false, not {value!r:.60}")
            return value
        if kind is str:
            if not isinstance(value, str):
                raise InputError(f"{name} must be text, not {value!r:.60}; put it in quotes")
            if self.choices and value not in self.choices:
                raise InputError(f"{name} cannot be {value!r}; {suggest(value, self.choices)}")
            return value
        result = number(name, value)
        if kind is int and not result.is_integer():
            raise InputError(f"{name} must be a whole number, not {value!r}")
        if self.limits and not self.limits[0] <= result <= self.limits[1]:
            allowed = f"{self.limits[0]:g} and {self.limits[1]:g} {self.unit}".strip()
            raise InputError(f"{name} is {result:g}; it must be between {allowed}")
        return kind(result)


def setting(
    default: Any,
    help: str,
    unit: str = "",
    limits: tuple[float, float] | None = None,
    choices: tuple[str, ...] = (),
    item: type = float,
) -> Any:
    """A field of a `Settings` dataclass."""
    declaration = Declaration(default, help, unit, limits, choices, item)
    return dataclasses.field(default=default, metadata={"declaration": declaration})


@dataclass(frozen=True)
class Settings:
    """Base of every group of settings. An instance is always valid."""

    def __post_init__(self) -> None:
        for name, declaration in self.declarations().items():
            object.__setattr__(self, name, declaration.check(name, getattr(self, name)))

    @classmethod
    def declarations(cls) -> dict[str, Declaration]:
        return {field.name: field.metadata["declaration"] for field in dataclasses.fields(cls)}

    @classmethod
    def from_mapping(cls: type[S], values: Any, where: str) -> S:
        """Settings from a user's file; `where` names the place in errors."""
        values = known_keys({} if values is None else values, cls.declarations(), where)
        try:
            return cls(**values)
        except InputError as error:
            raise InputError(f"{where}: {error}") from None


def number(name: str, value: Any) -> float:
    """A finite number. Text counts, because YAML 1.1 reads 5.24e9 as text."""
    if isinstance(value, Real | str) and not isinstance(value, bool):
        try:
            if math.isfinite(result := float(value)):
                return result
        except (ValueError, OverflowError):
            pass
    raise InputError(f"{name} must be a finite number such as 1.5, not {value!r:.60}")


def within(name: str, value: Any, least: float, most: float) -> Any:
    """An optional argument, checked like a setting. It is a whole number if `least` is one."""
    return None if value is None else Declaration(least, "", "", (least, most)).check(name, value)


def known_keys(values: Any, known: Collection[str], where: str) -> dict[str, Any]:
    """The mapping with its keys trimmed and in lower case; an unknown key is an error."""
    if not isinstance(values, Mapping):
        raise InputError(f"{where} must hold 'key: value' pairs; its keys are {', '.join(known)}")
    tidy = {str(key).strip().lower(): value for key, value in values.items()}
    for key in tidy:
        if key not in known:
            raise InputError(f"{where}: unknown key {key!r:.60}; {suggest(key, known)}")
    if len(tidy) < len(values):
        raise InputError(f"{where} has a key twice, in different letter case; remove one")
    return tidy


@dataclass(frozen=True)
class NodeSettings(Settings):
    """What every node takes. Jobs pass over these in a parameter file."""

    site: str = setting("", "Site file, or a scenario that holds one.")
    map_frame_id: str = setting("map", "Frame of the site's coordinates.")
    stale_after_s: float = setting(
        2.0, "Silence on an input after which the diagnostics warn.", "s", (0.1, 3600.0)
    )
