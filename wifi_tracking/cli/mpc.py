"""`wifi-tracking mpc`"""

from dataclasses import asdict
from pathlib import Path

import click
from tqdm import tqdm

from wifi_tracking.cli import common
from wifi_tracking.errors import InputError
from wifi_tracking.formats.settings_file import read_settings
from wifi_tracking.mpc.settings import MpcSettings, SounderSettings
from wifi_tracking.pipelines.mpc import mpc_job
from wifi_tracking.pipelines.mpc_input import MpcReader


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
def mpc(
    inputs: tuple[Path, ...],
    output: Path,
    link: str | None,
    room: str | None,
    arrays: str | None,
    carrier_hz: float | None,
    no_poses: bool,
    locate: bool,
    tx_position: str | None,
    odometry: Path | None,
    causal: bool,
    jobs: int | None,
    scheduler: str | None,
    method: str | None,
    config: Path | None,
    force: bool,
) -> None:
    """Track multipath components, map their reflectors and fit the Q-D model.

    An input is an MPC table, a NIST Q-D scenario, qdOutput.json or ns-3 trace, a Wireless InSite
    .p2m, a folder of .npz acquisitions, or a bag.
    Give several, one per transmitter, to pool them.
    """
    file = read_settings(config)
    settings = file.build(
        "mpc_tracker",
        MpcSettings,
        method=method,
        room=room,
        carrier_hz=carrier_hz,
        locate=locate or None,
        tx_position_m=_position(tx_position) if tx_position else None,
    )
    if (tx_position or odometry) and not settings.locate:
        raise InputError("--tx-position and --odometry are for locating; add --locate")
    if settings.locate and no_poses:
        raise InputError("--locate needs the transmitter's pose; leave out --no-poses")
    sounder = file.build("sounder", SounderSettings, arrays=arrays)
    reader = MpcReader(
        output / "extracted",
        sounder,
        _link(link) if link else None,
        jobs or 0,
        scheduler,
        not no_poses,
        lambda items, total: tqdm(
            items, "SAGE", total, unit=" acquisitions", disable=None, leave=False
        ),
        settings.locate,
        odometry,
    )
    summary = mpc_job(
        lambda: reader.read_all(inputs),
        settings,
        output,
        force,
        causal,
        lambda items: common.progress(items, " steps"),
        {"sounder": asdict(sounder)},
    )
    common.echo_result(summary, output)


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
