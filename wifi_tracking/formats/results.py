"""A job's results, which are written whole or not at all.

One rule holds for every job: `force` replaces only what a job of ours wrote, and never an input.
"""

import os
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from wifi_tracking import __version__
from wifi_tracking.errors import InputError
from wifi_tracking.formats import manifest
from wifi_tracking.formats.staging import staging_folder
from wifi_tracking.run_log import run_log

FORMAT_VERSION = 1
_MOST_LISTED = 30


@contextmanager
def results_folder(
    folder: Path, names: Sequence[str], force: bool, inputs: Iterable[Path | str] = ()
) -> Iterator[Path]:
    """A hidden place to write `names` in. They move to `folder` only if nothing went wrong.

    Other files in `folder` are never touched. The files that the run has opened are known to be
    inputs; `inputs` adds others.
    """
    if os.path.lexists(folder) and not folder.is_dir():
        raise InputError(f"{folder} is a file; name a folder for the results")
    with run_log() as log:
        log.inputs.update(Path(one).absolute() for one in inputs)
        log.results = tuple(names)
        _check(folder, names, force, manifest.written_files(folder))
        with staging_folder(folder) as staging:
            yield staging
            written = manifest.written_files(folder)
            staying = written.keys() - manifest.files_in(folder, names)
            manifest.list_files(staging, names, {one: written[one] for one in sorted(staying)})
            _move(staging, folder, names, force, written)


@contextmanager
def result_file(path: Path, force: bool, is_ours: Callable[[Path], bool]) -> Iterator[Path]:
    """The same for a lone file or bag. It has no summary, so `is_ours` judges it by its content."""
    folder, names = path.parent, [path.name]

    def written() -> list[str]:
        ours = path.exists() and not path.is_symlink() and is_ours(path)
        return manifest.files_in(folder, names) if ours else []

    _check(folder, names, force, written())
    with staging_folder(path, beside=True) as staging:
        yield staging / path.name
        _move(staging, folder, names, force, written())


def write_summary(folder: Path, job: str, content: dict[str, Any]) -> dict[str, Any]:
    """Write `summary.json`, after the other results, and return it."""
    summary = {"job": job, "version": __version__, "format_version": FORMAT_VERSION, **content}
    summary["warnings"] = all_warnings(content)
    manifest.save_summary(folder, summary)
    return summary


def all_warnings(summary: dict[str, Any]) -> list[str]:
    """What the run has warned of so far, the summary's own warnings, and what was skipped."""
    skipped = [f"skipped {what}: {count}" for what, count in summary.get("skipped", {}).items()]
    with run_log() as log:
        return list(dict.fromkeys([*log.warnings, *summary.get("warnings", ()), *skipped]))


def _check(folder: Path, names: Sequence[str], force: bool, written: Collection[str]) -> None:
    """Refuse with all that is at stake, unless every one of `names` may be written."""
    with run_log() as log:
        read = [Path(os.path.realpath(one)) for one in log.inputs]
    taken = [name for name in names if os.path.lexists(folder / name)]
    inputs = [
        name
        for name in taken
        if any(one.is_relative_to(os.path.realpath(folder / name)) for one in read)
    ]
    others = [name for name in taken if name not in inputs]
    files = manifest.files_in(folder, others)
    foreign = [one for one in files if one not in written]
    foreign += [name for name in others if not manifest.files_in(folder, [name])]  # empty folders
    earlier = [name for name in others if not any(Path(one).parts[0] == name for one in foreign)]
    if not inputs and not foreign:
        if earlier and not force:
            raise InputError(
                f"earlier results are in the way: {_listed(folder, earlier)}; "
                "add --force to replace them, or change -o"
            )
        return
    stakes = (
        ("what holds the input", inputs),
        ("something else, not written by wifi-tracking or changed since", foreign),
        ("earlier results", earlier),
    )
    listed = " and ".join(f"{what} ({_listed(folder, some)})" for what, some in stakes if some)
    raise InputError(
        f"this would replace {listed}; --force replaces only earlier results, so change -o"
    )


def _listed(folder: Path, names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(str(folder / name) for name in names[:_MOST_LISTED]) + more


def _move(
    staging: Path, folder: Path, names: Sequence[str], force: bool, written: Collection[str]
) -> None:
    try:
        _check(folder, names, force, written)  # again: a job can take hours
    except InputError as error:
        kept = staging.rename(staging.with_name(staging.name.lstrip(".")))
        raise InputError(f"{error}; the new results are in {kept}") from None
    folder.mkdir(parents=True, exist_ok=True)
    for name in names:
        old, new = folder / name, staging / name
        if old.exists():
            old.rename(staging / f"{name}.old")
        if new.exists():
            new.rename(old)
