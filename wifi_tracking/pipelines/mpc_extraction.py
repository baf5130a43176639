"""SAGE over a campaign: on every core or on a Dask cluster, and resumable."""

import hashlib
import os
import signal
import sys
from collections.abc import Iterable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
    wait,
)
from contextlib import contextmanager
from dataclasses import dataclass, fields, is_dataclass
from multiprocessing import get_context
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from wifi_tracking import __version__
from wifi_tracking.errors import InputError, require
from wifi_tracking.formats.mpc.acquisition_file import load_snapshot, save_snapshot
from wifi_tracking.mpc.extraction.arrays import Acquisition, Sounder
from wifi_tracking.mpc.extraction.extract import CoherenceJudge, extract
from wifi_tracking.mpc.records import Snapshot
from wifi_tracking.mpc.settings import SounderSettings

CONNECT_S = 10
_sounders: dict[str, Sounder] = {}  # a worker's own, whose search grids are built only once


@dataclass
class Extractor:
    sounder: Sounder
    settings: SounderSettings
    cache: Path  # each finished acquisition is kept here, under a digest of all that made it
    jobs: int = 0  # processes; 0 is one per core
    scheduler: str | None = None
    resumed: int = 0
    warning: str = ""  # of a sweep that is not coherent, though the arrays file does not say so

    def run(self, acquisitions: Iterable[tuple[str, Acquisition]]) -> list[Snapshot]:
        """Each acquisition comes with its name, for errors. Only a few are in memory at once."""
        judge = CoherenceJudge(self.sounder)
        results: dict[int, Snapshot] = {}
        running: dict[Future[Snapshot], tuple[int, str, Path]] = {}

        def collect() -> None:
            done = wait(running, return_when=FIRST_COMPLETED).done
            for future in sorted(done, key=lambda one: one.exception() is not None):
                step, name, file = running.pop(future)
                try:
                    results[step] = future.result()
                except InputError as error:
                    raise InputError(f"{name} (step {step}): {error}") from None
                self.cache.mkdir(parents=True, exist_ok=True)
                save_snapshot(file, results[step])

        with self._executor() as (executor, slots):
            for step, (name, acquisition) in enumerate(acquisitions):
                try:
                    sounder = judge.push(acquisition)
                except InputError as error:
                    raise InputError(f"{name} (step {step}): {error}") from None
                self.warning = judge.warning
                setup = _digest([__version__, sounder, self.settings])
                file = self.cache / f"{_digest([setup, acquisition])}.npz"
                if (kept := load_snapshot(file)) is not None:
                    results[step] = kept
                    self.resumed += 1
                    continue
                work = acquisition, setup, sounder, self.settings
                running[executor.submit(_extract, *work)] = step, name, file
                while len(running) >= slots:
                    collect()
            while running:
                collect()
        return [results[step] for step in sorted(results)]

    @contextmanager
    def _executor(self) -> Iterator[tuple[Executor, int]]:
        """And how many acquisitions keep it busy."""
        if self.scheduler:
            distributed = require("distributed", "pip install 'wifi-tracking[cluster]'")
            try:
                client = distributed.Client(self.scheduler, timeout=CONNECT_S, set_as_default=False)
            except (OSError, ValueError) as error:
                cause = " ".join(str(error).split())
                raise InputError(
                    f"no Dask scheduler at {self.scheduler} ({cause}); start one"
                ) from None
            with client:
                yield client.get_executor(pure=False), max(2 * sum(client.nthreads().values()), 8)
            return
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        jobs = self.jobs or cores or 1
        pool: Executor = (
            ThreadPoolExecutor(1)
            if jobs == 1
            else ProcessPoolExecutor(jobs, get_context("spawn"), _ignore_interrupts)
        )
        # Workers read these as they start. Each has a core, so BLAS must not take them all.
        added = [
            name for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS") if name not in os.environ
        ]
        os.environ.update(dict.fromkeys(added, "1"))
        # A spawned worker would run the calling script again, unless that is out of sight.
        script, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
        try:
            yield pool, 2 * jobs - 1
        except BrokenExecutor:
            raise InputError(
                "a worker died, perhaps short of memory; resume with fewer --jobs"
            ) from None
        finally:
            sys.modules["__main__"] = script
            pool.shutdown(cancel_futures=True)
            for name in added:
                del os.environ[name]


def _ignore_interrupts() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent handles Ctrl-C


def _extract(
    acquisition: Acquisition, setup: str, sounder: Sounder, settings: SounderSettings
) -> Snapshot:
    return extract(acquisition, _sounders.setdefault(setup, sounder), settings)


def _digest(value: Any) -> str:
    if is_dataclass(value):
        value = [getattr(value, field.name) for field in fields(value)]
    if isinstance(value, list):
        value = list(map(_digest, value))
    if isinstance(value, np.ndarray):
        value = value.shape, value.dtype.str, hashlib.sha256(value.tobytes()).hexdigest()
    return hashlib.sha256(repr(value).encode()).hexdigest()[:32]
