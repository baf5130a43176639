"""`wifi-tracking track`"""

from pathlib import Path
from typing import Any

import click

import wifi_tracking as wt
from wifi_tracking.cli import common


@click.command()
@click.argument("csi", nargs=-1, required=True, type=common.PATH)
@common.site_option
@common.output_option
@common.start_option
@common.people_option
@click.option("--magnitude-only", is_flag=True, help="Ignore the phase.")
@click.option("--causal", is_flag=True, help="Do not smooth: give what the nodes give.")
@common.method_option
@click.option("--shared-clock", is_flag=True, help="Align files by stamp, not by first packet.")
@click.option("--topic", help="The CSI topic of a bag. Default: all but a robot's.")
@click.option("--robot-poses", type=common.PATH, help="Where a robot drove: a table or a bag.")
@common.seed_option
@common.config_option
@common.force_option
def track(output: Path, starts: tuple[tuple[float, float], ...], **options: Any) -> None:
    """Track people from a bag, or from one CSI file per receiver in the site's order."""
    result = wt.track(start=starts, output=output, progress=common.on_terminal(), **options)
    echo_files(result.summary)
    common.echo_result(result.summary, output)


def echo_files(summary: dict[str, Any]) -> None:
    """Say which file went to which receiver, where there was a choice."""
    files = {name: link["file"] for name, link in summary.get("links", {}).items()}
    if len(set(files.values())) > 1:
        click.echo("\n".join(f"{name}: {file}" for name, file in files.items()))
