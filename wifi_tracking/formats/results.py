"""A job's results folder, which is filled whole or not at all."""

import json
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from wifi_tracking import __version__
from wifi_tracking.errors import InputError

FORMAT_VERSION = 1


@contextmanager
def results_folder(folder: Path, names: Sequence[str], force: bool) -> Iterator[Path]:
    """A hidden place to write `names` in. They move to `folder` only if nothing went wrong.

    Other files in `folder` are never touched.
    """
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; name a folder for the results")
    if not force and (taken := [name for name in names if (folder / name).exists()]):
        raise InputError(f"{folder / taken[0]} exists; add --force to replace it, or change -o")
    nearest = next(one for one in (folder, *folder.absolute().parents) if one.exists())
    try:
        staging = Path(tempfile.mkdtemp(prefix=".wifi-tracking-", dir=nearest))
    except OSError as error:
        raise InputError(f"cannot write in {nearest} ({error.strerror}); change -o") from None
    try:
        yield staging
        folder.mkdir(parents=True, exist_ok=True)
        for name in names:
            old, new = folder / name, staging / name
            if old.exists():
                old.rename(staging / f"{name}.old")
            if new.exists():
                new.rename(old)
    finally:
        shutil.rmtree(staging)


def write_summary(folder: Path, job: str, content: dict[str, Any]) -> dict[str, Any]:
    summary = {"job": job, "version": __version__, "format_version": FORMAT_VERSION, **content}
    (folder / "summary.json").write_text(json.dumps(summary, indent=2) + "\n", encoding="utf-8")
    return summary
