"""What one run of a job has read and has warned of, noted wherever it happens.

The results folder asks for both: no input is ever replaced, and `summary.json` holds every warning.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any


@dataclass
class RunLog:
    inputs: set[Path] = field(default_factory=set)
    warnings: list[str] = field(default_factory=list)
    shown: set[str] = field(default_factory=set)  # the warnings that the user has seen already
    results: tuple[str, ...] = ()  # the names of all that the job may write
    figures: dict[str, Any] | None = None  # by file name, where a caller wants them kept


_current: ContextVar[RunLog | None] = ContextVar("run_log", default=None)


@contextmanager
def run_log() -> Iterator[RunLog]:
    """The log of the run under way, or else a new one that lasts as long as the block."""
    log = _current.get() or RunLog()
    token = _current.set(log)
    try:
        yield log
    finally:
        _current.reset(token)


def in_a_run() -> bool:
    return _current.get() is not None


def warn(text: str) -> None:
    """Tell the user once. Outside a run, as in a node, the text goes to Python's logging."""
    if (log := _current.get()) is None:
        logging.getLogger("wifi_tracking").warning("warning: %s", text)
    elif text not in log.warnings:
        log.warnings.append(text)


def note_input(path: Path) -> None:
    if log := _current.get():
        log.inputs.add(path.absolute())
