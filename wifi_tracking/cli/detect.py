"""`wifi-tracking detect`"""

from pathlib import Path

import click

from wifi_tracking.cli import common
from wifi_tracking.formats.mac import parse_mac
from wifi_tracking.formats.settings_file import read_settings
from wifi_tracking.pipelines.detect import detect_job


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
def detect(
    csi: tuple[Path, ...],
    output: Path,
    carrier_hz: float | None,
    speed_mps: float,
    mac: str | None,
    shared_clock: bool,
    topic: str | None,
    config: Path | None,
    force: bool,
) -> None:
    """Say when anything moves, from a bag or CSI files. One link is enough, with no site."""
    read_settings(config)  # every job takes a settings file, though none of it applies here
    summary = detect_job(
        csi,
        output,
        force,
        carrier_hz=carrier_hz,
        speed_mps=speed_mps,
        mac=parse_mac(mac, "--mac") if mac else 0,
        shared_clock=shared_clock,
        topic=topic,
        progress=common.progress,
    )
    common.echo_result(summary, output)
