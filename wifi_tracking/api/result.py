"""What a job returns."""

import json
import os
import shutil
import tempfile
import weakref
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from wifi_tracking.errors import InputError, suggest
from wifi_tracking.formats import manifest
from wifi_tracking.formats.results import results_folder
from wifi_tracking.formats.site_file import read_site
from wifi_tracking.formats.tables.result_table import read_result_table
from wifi_tracking.plots.figure import in_pyplot
from wifi_tracking.site import Site

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Columns = dict[str, np.ndarray]
PathLike = str | os.PathLike[str]


class Scratch:
    """A temporary folder, which goes when its last user does, or else when Python exits."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="wifi-tracking-"))
        self.remove = weakref.finalize(self, _remove, self.path, os.getpid())


def _remove(path: Path, maker: int) -> None:
    if os.getpid() == maker:  # a forked worker only borrows it
        shutil.rmtree(path, ignore_errors=True)


_lent: set[Scratch] = set()  # a user holds paths into these


class Result:
    """A job's tables, summary, warnings and pictures.

    Tables stay on disk until they are asked for, so a long recording costs no memory.
    """

    def __init__(
        self,
        folder: Path,
        names: Sequence[str],
        figures: Mapping[str, "Figure"],
        inputs: Sequence[Path],
        scratch: Scratch | None,
    ) -> None:
        """`names` are all that the job may write, its main table and main picture first."""
        self._folder, self._names, self._inputs = folder.absolute(), names, inputs
        self._scratch = scratch
        self._summary_text = (folder / manifest.SUMMARY).read_bytes()
        self.summary: dict[str, Any] = json.loads(self._summary_text)
        """The content of `summary.json`."""
        listed = self.summary.pop("files").items()
        self._files = {name: mark for name, mark in listed if Path(name).parts[0] in names}
        self._figures = {Path(name).stem: figures[name] for name in names if name in figures}
        self._tables: dict[str, Columns] = {}

    @property
    def warnings(self) -> list[str]:
        return list(self.summary["warnings"])

    @property
    def table(self) -> Columns:
        """The columns of the job's main table, such as `track.csv`."""
        if not (names := self._table_names()):
            raise InputError(f"{self.summary['job']} writes no table; see the summary")
        return self._table(names[0])

    @property
    def tables(self) -> dict[str, Columns]:
        """Every table, by the name of its file without `.csv`."""
        return {name: self._table(name) for name in self._table_names()}

    @property
    def pictures(self) -> list[str]:
        """The names that `plot` takes."""
        return list(self._figures)

    @property
    def site(self) -> Site:
        """The site that `simulate` or `calibrate` wrote."""
        return read_site(self.checked("site.yaml"))

    def plot(self, name: str | None = None) -> "Figure":
        """The job's main picture, or another of `pictures`, as a figure that pyplot can show."""
        name = next(iter(self._figures), "") if name is None else name.removesuffix(".png")
        if name not in self._figures:
            raise InputError(f"there is no picture '{name}'; {suggest(name, self._figures)}")
        return in_pyplot(self._figures[name])

    def save(self, folder: PathLike = "out", *, force: bool = False) -> Path:
        """Write what the command would. `force` replaces earlier results, and nothing else."""
        target = Path(folder).expanduser()
        with in_python_words(), results_folder(target, self._names, force, self._inputs) as staging:
            for name in self._files:
                (staging / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(self.checked(name), staging / name)
            (staging / manifest.SUMMARY).write_bytes(self._summary_text)
        return target

    def path(self, name: str) -> Path:
        """Where one of the files lies, such as `bag`. A temporary one stays until Python exits."""
        if self._scratch:
            _lent.add(self._scratch)
        return self._folder / name if name == manifest.SUMMARY else self.checked(name)

    def checked(self, name: str) -> Path:
        """A file's path for use at once, unless another run has taken its place."""
        parts = {one: mark for one, mark in self._files.items() if Path(one).is_relative_to(name)}
        if not parts:
            held = ", ".join(dict.fromkeys(Path(one).parts[0] for one in self._files))
            raise InputError(f"this result of {self.summary['job']} has no {name}, only {held}")
        for one, mark in parts.items():
            path = self._folder / one
            if not path.is_file() or manifest.fingerprint(path) != mark:
                raise InputError(f"{path} has changed since this result was made; run it again")
        return self._folder / name

    def _table_names(self) -> list[str]:
        return [one[:-4] for one in self._names if one.endswith(".csv") and one in self._files]

    def _table(self, name: str) -> Columns:
        if name not in self._tables:
            self._tables[name] = read_result_table(self.checked(f"{name}.csv"))
        return self._tables[name]

    def __repr__(self) -> str:
        source = "simulated" if self.summary.get("simulated") else "measured"
        found = f": {self.summary['result']}" if "result" in self.summary else ""
        tables = ", ".join(self._table_names()) or "none"
        return f"<Result of {self.summary['job']}, {source}{found}; tables: {tables}>"

    def __reduce__(self) -> NoReturn:
        raise TypeError("a Result stands on files; save() it, or pass on its tables and summary")


@contextmanager
def in_python_words() -> Iterator[None]:
    """Errors that advise `--force` or `-o` advise what a program can do instead."""
    try:
        yield
    except InputError as error:
        text = str(error).replace("--force", "force=True").replace("change -o", "write elsewhere")
        error.args = (text,)
        raise
