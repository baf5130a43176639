"""`wifi-tracking aoa`"""

from pathlib import Path
from typing import Any

import click

import wifi_tracking as wt
from wifi_tracking.cli import common


@click.command()
@click.argument("csi", type=common.PATH)
@click.option("--poses", type=common.PATH, help="Table or bag of poses. Default: CSI's bag.")
@common.output_option
@click.option("--reference-bearing", type=float, metavar="DEG", help="Of a known source.")
@click.option("--reference-position", type=common.Pair(), help="Or where that source stands.")
@click.option(
    "--side", type=click.Choice(["left", "right"]), help="Of the first route, where sources are."
)
@click.option("--carrier-hz", type=float, metavar="HZ", help="If the recording does not say.")
@click.option("--antenna-offset", type=common.Pair(), help="On the robot: forward, left (m).")
@click.option("--antenna-frame", metavar="FRAME", help="Or the antenna's frame in a bag's tf.")
@click.option("--frame", metavar="FRAME", help="Give results in this frame of a bag's tf.")
@click.option("--clock-offset", type=float, metavar="S", help="Added to the CSI's stamps.")
@click.option("--reverse", type=common.PATH, multiple=True, help="What a transmitter heard back.")
@click.option("--coherent", is_flag=True, help="The radios share a clock: use the phase.")
@common.method_option
@click.option("--topic", help="The CSI topic of a bag.")
@click.option("--pose-topic", help="The odometry or pose topic of a bag.")
@common.config_option
@common.force_option
def aoa(output: Path, **options: Any) -> None:
    """Find bearings from a moving robot's poses and its CSI or table of received power."""
    result = wt.bearings(output=output, progress=common.on_terminal(), **options)
    common.echo_result(result.summary, output)
