"""The hidden folder in which results are written before they take their place."""

import errno
import hashlib
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from wifi_tracking.errors import InputError
from wifi_tracking.run_log import warn

PREFIX = ".wifi-tracking-"
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def nearest_folder(path: Path) -> Path:
    """`path` or its closest parent that exists, and so the disk that it will be on."""
    return next(one for one in (path, *path.absolute().parents) if one.is_dir())


@contextmanager
def staging_folder(target: Path, beside: bool = False) -> Iterator[Path]:
    """A new folder on the disk of `target`, which is removed afterwards whatever happens."""
    nearest = nearest_folder(target.parent if beside else target)
    prefix = f"{PREFIX}{hashlib.sha256(os.fsencode(target.resolve())).hexdigest()[:8]}-"
    _clear_leftovers(target, prefix)
    try:
        staging = Path(tempfile.mkdtemp(prefix=prefix, dir=nearest))
    except OSError as error:
        raise InputError(f"cannot write in {nearest} ({error.strerror}); change -o") from None
    with ExitStack() as stack:
        stack.callback(shutil.rmtree, staging, ignore_errors=True)
        _lock(staging, stack)
        try:
            yield staging
        except OSError as error:
            if error.errno not in _NO_ROOM:
                raise
            raise InputError(
                f"no room for {target} ({error.strerror}); free some space there, or change -o"
            ) from None


def _lock(folder: Path, stack: ExitStack) -> bool:
    """The system drops the lock however its process ends, so a free one marks a dead run."""
    try:
        import fcntl

        descriptor = os.open(folder, os.O_RDONLY)
        stack.callback(os.close, descriptor)
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (ImportError, OSError):
        return False
    return True


def _clear_leftovers(target: Path, prefix: str) -> None:
    """Remove what killed runs left for this target. A bag may be a live recording, so it stays."""
    found: set[Path] = set()
    with suppress(OSError):
        found.update(target.absolute().glob(PREFIX + "?" * 8))  # as the first release named them
        for parent in (target.absolute(), *target.absolute().parents):
            found.update(parent.glob(f"{prefix}*"))
    for folder in sorted(found):
        with ExitStack() as stack:
            if not _lock(folder, stack):
                continue
            if folder.name.startswith(prefix) and not (folder / "bag").exists():
                shutil.rmtree(folder, ignore_errors=True)
            else:
                warn(f"{folder} is left from a run that was killed; delete it to free its space")
