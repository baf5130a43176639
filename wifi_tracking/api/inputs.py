"""A caller's paths, arrays and objects, as what the jobs read.

Arrays are written to temporary files in the documented formats. They thus meet the same readers,
checks and units as a user's files, and give the same results.
"""

import csv
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from wifi_tracking.api.recording import Csi, write_arrays
from wifi_tracking.api.result import PathLike, Result, Scratch
from wifi_tracking.errors import InputError
from wifi_tracking.formats.settings_file import SettingsFile, parse_settings, read_settings
from wifi_tracking.formats.site_file import parse_site, read_site
from wifi_tracking.run_log import note_input
from wifi_tracking.settings import number
from wifi_tracking.site import Site


class NamedArrays(Protocol):
    """A dict, a data frame or an opened `.npz` file."""

    def keys(self) -> Iterable[Any]: ...

    def __getitem__(self, name: Any, /) -> Any: ...


Recording = PathLike | Result | Csi | NamedArrays
Recordings = Recording | Sequence[Recording]
Table = PathLike | Result | NamedArrays | np.ndarray
SiteLike = PathLike | Site | Result | Mapping[str, Any]
Config = PathLike | Mapping[str, Any] | None

POSE_COLUMNS = ("time_s", "x_m", "y_m", "yaw_rad")
POSITION_COLUMNS = ("time_s", "x_m", "y_m", "track_id")


class Inputs:
    def __init__(self) -> None:
        self._scratch: Scratch | None = None

    @property
    def has_arrays(self) -> bool:
        return self._scratch is not None

    def new_file(self, name: str) -> Path:
        self._scratch = self._scratch or Scratch()
        return self._scratch.path / name

    def named(self, text: str) -> str:
        """The text without the temporary folder, which means nothing to the caller."""
        return text.replace(str(self._scratch.path), "<arrays>") if self._scratch else text

    def close(self) -> None:
        if self._scratch:
            self._scratch.remove()

    def recordings(self, given: Recordings, names: Sequence[str] = ()) -> list[Path]:
        """A file for each receiver, or one bag. A dict by receiver is put in the order `names`."""
        if isinstance(given, Mapping) and given and all(map(_is_recording, given.values())):
            if names and set(given) != set(names):
                raise InputError(
                    f"got CSI for {', '.join(map(str, given))}, "
                    f"but the site's receivers are {', '.join(names)}"
                )
            return [self.recording(given[name], str(name)) for name in names or given]
        return [self.recording(one, f"rx{n}") for n, one in enumerate(several(given, "CSI"), 1)]

    def recording(self, given: Recording, name: str) -> Path:
        if isinstance(given, str | os.PathLike | Result):
            return path_of(given, "bag")
        write_arrays(path := self.new_file(f"{name.replace(os.sep, '_')}.npz"), given)
        return path

    def table(self, given: Table, name: str, columns: Sequence[str], of_result: str) -> Path:
        """A plain array has the first of `columns`. A `Result` stands for its file `of_result`."""
        if isinstance(given, str | os.PathLike | Result):
            return path_of(given, of_result)
        arrays = _columns(given, name, columns)
        if [len(shape) for shape in {one.shape for one in arrays.values()}] != [1]:
            shapes = ", ".join(f"{key} {one.shape}" for key, one in arrays.items()) or "missing"
            raise InputError(f"the columns of {name} are {shapes}; give each one value per row")
        with (path := self.new_file(f"{name}.csv")).open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(arrays)
            rows = zip(*(one.tolist() for one in arrays.values()), strict=True)
            writer.writerows([_cell(value) for value in row] for row in rows)
        return path


def path_of(given: PathLike | Result, of_result: str = "") -> Path:
    path = given.checked(of_result) if isinstance(given, Result) else Path(given).expanduser()
    note_input(path)
    return path


def several(given: Any, what: str) -> list[Any]:
    """One input or many, such as those of `glob`, as a list."""
    if isinstance(given, set | frozenset):
        raise InputError(f"a set has no order; give the {what} as a list")
    is_one = isinstance(given, str | np.ndarray | Csi) or hasattr(given, "keys")
    items = [given] if is_one or not isinstance(given, Iterable) else list(given)
    if not items:
        raise InputError(f"no {what} was given; check the list or the pattern that made it")
    return items


def site_of(given: SiteLike) -> Site:
    if isinstance(given, Site):
        return given
    if isinstance(given, Mapping):
        return parse_site(as_in_yaml(given), "site")
    if not isinstance(given, str | os.PathLike | Result):
        raise InputError(f"site must be a site file, a dict or a Site, not {given!r:.60}")
    return read_site(path_of(given, "site.yaml"))


def settings_of(config: Config) -> SettingsFile:
    if isinstance(config, Mapping):
        return parse_settings(as_in_yaml(config), "config")
    return read_settings(None if config is None else path_of(config))


def numbers(name: str, given: ArrayLike | None, count: int) -> tuple[float, ...] | None:
    if given is None:
        return None
    if not isinstance(values := as_in_yaml(given), list) or len(values) != count:
        raise InputError(f"{name} must be {count} numbers, not {given!r:.60}")
    return tuple(number(name, one) for one in values)


def start_setting(start: ArrayLike | None) -> tuple[float, ...] | None:
    """The tracker's `start_m` from one (x, y) or several. None leaves it to the settings file."""
    if start is None or (values := as_in_yaml(start)) == []:
        return None
    pairs = values if isinstance(values, list) and isinstance(values[0], list) else [values]
    return tuple(value for pair in pairs for value in numbers("start", pair, 2) or ())


def as_in_yaml(value: Any) -> Any:
    """With lists for tuples and arrays, Python's own numbers, and text for paths."""
    if isinstance(value, Mapping):
        return {key: as_in_yaml(one) for key, one in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return [as_in_yaml(one) for one in value] if isinstance(value, list | tuple) else value


def _is_recording(value: Any) -> bool:
    return isinstance(value, str | os.PathLike | Csi) or hasattr(value, "keys")


def _columns(given: Any, name: str, usual: Sequence[str]) -> dict[str, np.ndarray]:
    if hasattr(given, "keys"):
        keys = given.keys()
        return {str(key): np.asarray(given[key]) for key in keys}
    array = np.asarray(given)
    if array.dtype.names:
        return {key: array[key] for key in array.dtype.names}
    if array.ndim != 2 or not len(usual) - 1 <= array.shape[1] <= len(usual):
        raise InputError(
            f"{name} is shaped {array.shape}; give a dict of columns, or rows of {', '.join(usual)}"
        )
    return dict(zip(usual, array.T, strict=False))


def _cell(value: Any) -> Any:
    if isinstance(value, float) and (value.is_integer() or value != value):
        return int(value) if value == value else ""
    return int(value) if isinstance(value, bool) else value
