"""`wifi-tracking calibrate`"""

from pathlib import Path
from typing import Any

import click

import wifi_tracking as wt
from wifi_tracking.cli import common


@click.command()
@click.argument("csi", nargs=-1, required=True, type=common.PATH)
@common.site_option
@common.output_option
@click.option("--truth", type=common.PATH, help="A table or bag of where the target was.")
@click.option("--time-offset", default=0.0, help="Seconds to add to the truth's times.")
@click.option("--extend", is_flag=True, help="Add to the site's calibration, not replace it.")
@common.start_option
@click.option("--magnitude-only", is_flag=True, help="Ignore the phase.")
@click.option("--shared-clock", is_flag=True, help="Align files by stamp, not by first packet.")
@click.option("--topic", help="The CSI topic of a bag. Default: all but a robot's.")
@common.seed_option
@common.config_option
@common.force_option
def calibrate(output: Path, starts: tuple[tuple[float, float], ...], **options: Any) -> None:
    """Learn each link's angle and delay response from one person's walk."""
    result = wt.calibrate(start=starts, output=output, progress=common.on_terminal(), **options)
    common.echo_result(result.summary, output)
