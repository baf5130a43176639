"""`wifi-tracking mpc`"""

from pathlib import Path
from typing import Any

import click

import wifi_tracking as wt
from wifi_tracking.cli import common
from wifi_tracking.errors import InputError


@click.command()
@click.argument("inputs", nargs=-1, required=True, type=common.PATH, metavar="FILE_OR_FOLDER...")
@common.output_option
@click.option("--link", metavar="TX,RX", help="One link of a Q-D scenario. Default: every one.")
@click.option("--room", help="Room file whose surfaces name the reflectors.")
@click.option("--arrays", help="The sounder's arrays file. Default: the paper's sounder.")
@click.option("--carrier-hz", type=float, help="Default: the input's own, or else 60.5e9.")
@click.option("--no-poses", is_flag=True, help="Track without the input's positions.")
@click.option("--locate", is_flag=True, help="Estimate the receiver's poses and clock offset.")
@click.option("--tx-position", metavar="X,Y,Z", help="To locate, if the input does not give it.")
@click.option(
    "--odometry", type=common.PATH, help="To locate: the robot's poses. Default: a bag's."
)
@click.option("--causal", is_flag=True, help="Do not refine: give what the node gives.")
@click.option("--jobs", type=click.IntRange(1, 4096), help="SAGE processes. Default: all cores.")
@click.option("--scheduler", metavar="ADDRESS", help="Run SAGE on this Dask cluster.")
@common.method_option
@common.config_option
@common.force_option
def mpc(output: Path, link: str | None, tx_position: str | None, **options: Any) -> None:
    """Track multipath components, map their reflectors and fit the Q-D model.

    An input is an MPC table, a NIST Q-D scenario, qdOutput.json or ns-3 trace, a Wireless InSite
    .p2m, a folder of .npz acquisitions, or a bag.
    Give several, one per transmitter, to pool them.
    """
    result = wt.mpc(
        link=_link(link) if link else None,
        tx_position=_position(tx_position) if tx_position else None,
        output=output,
        progress=common.on_terminal(),
        **options,
    )
    common.echo_result(result.summary, output)


def _position(text: str) -> tuple[float, float, float]:
    try:
        x, y, z = map(float, text.split(","))
    except ValueError:
        raise InputError(f"--tx-position is '{text}'; give metres, such as 1,3,2.5") from None
    return x, y, z


def _link(text: str) -> tuple[int, int]:
    try:
        tx, rx = map(int, text.split(","))
    except ValueError:
        raise InputError(f"--link is '{text}'; give two node numbers, such as 0,1") from None
    return tx, rx
