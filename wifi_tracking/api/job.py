"""What every call shares: where its results go, its progress, and its warnings."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TypeVar

from tqdm import tqdm

from wifi_tracking.api.inputs import Inputs
from wifi_tracking.api.result import PathLike, Result, Scratch, in_python_words
from wifi_tracking.errors import InputError
from wifi_tracking.formats.manifest import SUMMARY
from wifi_tracking.run_log import RunLog, in_a_run, run_log, warn
from wifi_tracking.site import Site
from wifi_tracking.tracking.observability import layout_warnings

T = TypeVar("T")


class Job:
    """One call. Without an `output`, results go to a temporary folder that its `Result` owns."""

    def __init__(self, output: PathLike | None, progress: bool, log: RunLog) -> None:
        self.inputs = Inputs()
        self.scratch: Scratch | None = None
        if output is None:
            self.scratch = Scratch()
            output = self.scratch.path
        self.folder = Path(output).expanduser()
        self._progress, self._log = progress, log

    def progress(
        self, items: Iterable[T], unit: str = " blocks", total: int | None = None
    ) -> Iterable[T]:
        """A counter, once the work has taken a moment."""
        return (
            tqdm(items, total=total, unit=unit, delay=2, leave=False) if self._progress else items
        )

    def warn_of_layout(self, site: Site, start_known: bool) -> None:
        """Whoever watches the progress is told before the work, which may be long."""
        for text in layout_warnings(site, start_known):
            warn(text)
            if self._progress:
                print(f"warning: {text}", file=sys.stderr)
                self._log.shown.add(text)

    def result(self) -> Result:
        """Of the job that has just written its folder."""
        if self.inputs.has_arrays:
            path = self.folder / SUMMARY
            path.write_text(self.inputs.named(path.read_text("utf-8")), "utf-8")
        log = self._log
        result = Result(self.folder, log.results, log.figures or {}, [*log.inputs], self.scratch)
        log.warnings = result.warnings
        return result


@contextmanager
def running(output: PathLike | None = None, progress: bool = False) -> Iterator[Job]:
    """A command words errors and prints warnings itself. A program gets them through logging."""
    from_python = not in_a_run()
    with ExitStack() as stack:
        log = stack.enter_context(run_log())
        log.figures = {}
        if from_python:
            stack.enter_context(in_python_words())
        job = Job(output, progress, log)
        stack.callback(job.inputs.close)
        try:
            yield job
        except BaseException as error:
            if job.scratch:  # a notebook keeps the traceback, and with it the job
                job.scratch.remove()
            if isinstance(error, InputError):
                error.args = (job.inputs.named(str(error)),)
            raise
    for text in log.warnings:
        if from_python and text not in log.shown:
            warn(text)
