"""`wifi-tracking detect`"""

from pathlib import Path
from typing import Any

import click

import wifi_tracking as wt
from wifi_tracking.cli import common


@click.command()
@click.argument("csi", nargs=-1, required=True, type=common.PATH)
@common.output_option
@common.carrier_option
@click.option("--speed-mps", type=float, default=1.0, help="Typical speed, if not a walker's.")
@click.option("--mac", help="The transmitter to use. Default: the busiest.")
@click.option("--shared-clock", is_flag=True, help="Align files by stamp, not by first packet.")
@click.option("--topic", help="The CSI topic of a bag. Default: all but a robot's.")
@common.config_option
@common.force_option
def detect(output: Path, **options: Any) -> None:
    """Say when anything moves, from a bag or CSI files. One link is enough, with no site."""
    result = wt.detect(output=output, progress=common.on_terminal(), **options)
    common.echo_result(result.summary, output)
