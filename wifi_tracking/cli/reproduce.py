"""`wifi-tracking reproduce`"""

from pathlib import Path

import click

from wifi_tracking.cli import common
from wifi_tracking.pipelines.reproduce import FAMILIES, reproduce_job


@click.command()
@common.output_option
@click.option("--data", type=common.PATH, help="Folder of public recordings, for measured rows.")
@click.option("--seeds", type=click.IntRange(1, 1000), default=5, help="Runs of each simulation.")
@click.option("--only", type=click.Choice(FAMILIES), multiple=True, help="Run just these.")
@common.force_option
def reproduce(
    output: Path, data: Path | None, seeds: int, only: tuple[str, ...], force: bool
) -> None:
    """Rerun the papers' experiments, and write one HTML report."""
    families = tuple(dict.fromkeys(only)) or FAMILIES
    summary = reproduce_job(
        families, seeds, data, output, force, lambda rows: common.progress(rows, " families")
    )
    common.echo_result(summary, output / "report.html")
