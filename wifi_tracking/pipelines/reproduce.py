"""The `reproduce` job: every paper's experiments, in one report."""

import importlib
import multiprocessing
import os
import shutil
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict
from pathlib import Path
from typing import Any

from wifi_tracking.errors import InputError
from wifi_tracking.formats.results import results_folder, write_summary
from wifi_tracking.formats.tables.table import write_table
from wifi_tracking.pipelines.experiments.row import Row
from wifi_tracking.pipelines.html_report import write_report

FAMILIES = ("tracking", "aoa", "radar", "mpc", "people")
ON_RECORDED_WALKS = ("tracking", "people")
RESULTS = ("report.html", "rows.csv", "summary.json")


def reproduce_job(
    families: Sequence[str],
    seeds: int,
    data: Path | None,
    folder: Path,
    force: bool,
    progress: Callable[[Iterable[list[Row]]], Iterable[list[Row]]] = iter,
) -> dict[str, Any]:
    if data is not None and not data.is_dir():
        raise InputError(f"{data} is not a folder; give the one that holds the public recordings")
    with results_folder(folder, RESULTS, force) as staging:
        pictures = staging / "pictures"
        pictures.mkdir()
        workers = min(len(families), os.cpu_count() or 1)
        others = set(multiprocessing.active_children())
        with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn")) as pool:
            jobs = [pool.submit(_rows, family, seeds, data, pictures) for family in families]
            try:
                rows = [row for some in progress(job.result() for job in jobs) for row in some]
            except BaseException:
                # Or the pool would first run every family that is left, which takes minutes.
                for worker in set(multiprocessing.active_children()) - others:
                    worker.terminate()
                raise
        skipped = [row for row in rows if row.skipped]
        rows = [row for row in rows if not row.skipped]
        write_report(staging / "report.html", rows + skipped, seeds, pictures)
        shutil.rmtree(pictures)
        _write_rows(staging / "rows.csv", rows)
        lost = sum(bool(row.losses) for row in rows)
        summary = {
            "result": f"{len(rows)} rows, {sum(row.measured for row in rows)} of them measured; "
            f"the default loses {lost}" + (f"; {len(skipped)} skipped" if skipped else ""),
            "skipped_rows": {row.experiment: row.note for row in skipped},
            "warnings": _warnings(rows, skipped, data),
            "settings": {"families": families, "seeds": seeds, "data": data and str(data)},
            "rows": [asdict(row) for row in rows],
        }
        return write_summary(staging, "reproduce", summary)


def _rows(family: str, seeds: int, data: Path | None, pictures: Path) -> list[Row]:
    module = importlib.import_module(f"wifi_tracking.pipelines.experiments.{family}")
    rows = list(module.rows(seeds, data, pictures))
    if family in ON_RECORDED_WALKS and not any(row.measured for row in rows):
        rows.append(Row.lacking(rows[0].paper, f"{family}: the recorded walks", "walks"))
    return rows


def _warnings(rows: list[Row], skipped: list[Row], data: Path | None) -> list[str]:
    if data is None:  # nothing was promised; the report still lists them
        return []
    if skipped and not any(row.measured for row in rows):
        return [f"{data} holds none of the recordings; docs/figures.md says how to lay them out"]
    return [f"skipped {row.experiment}: it {row.note} in {data}" for row in skipped]


def _write_rows(path: Path, rows: list[Row]) -> None:
    names = "paper experiment data metric published paper_method default loses_to"
    lines = [names.split()]
    for row in rows:
        data = "measured" if row.measured else "simulated"
        figures = ("" if one is None else f"{one:.4g}" for one in row.figures)
        lines.append([row.paper, row.experiment, data, row.metric, *figures, "; ".join(row.losses)])
    write_table(path, lines)
