"""`wifi-tracking convert`"""

from pathlib import Path

import click

from wifi_tracking.cli import common
from wifi_tracking.formats.mac import parse_mac
from wifi_tracking.formats.site_file import read_site
from wifi_tracking.pipelines.convert import Selection, convert_job


@click.command()
@click.argument("files", nargs=-1, required=True, type=common.PATH)
@click.option("-o", "--output", type=common.PATH, required=True, help="An .npz, or a bag's folder.")
@click.option("--site", type=common.PATH, help="Gives the receivers' names and the carrier.")
@click.option("--receiver", "receivers", multiple=True, help="Name each file, or choose in a bag.")
@click.option("--mac", "macs", multiple=True, help="Keep only this transmitter.")
@common.carrier_option
@click.option("--packet-rate", type=common.Finite(0.01, 1e6), help="Packets/s, for no clock.")
@click.option("--shared-clock", is_flag=True, help="Align files by stamp, not by first packet.")
@click.option("--topic", help="The CSI topic of a bag. Default: every one.")
@common.force_option
def convert(
    files: tuple[Path, ...],
    output: Path,
    site: Path | None,
    receivers: tuple[str, ...],
    macs: tuple[str, ...],
    carrier_hz: float | None,
    packet_rate: float | None,
    shared_clock: bool,
    topic: str | None,
    force: bool,
) -> None:
    """Write CSI as an .npz (one receiver) or as a bag (one file per receiver)."""
    if site:
        layout = read_site(site).heard_by("csi")
        carrier_hz = carrier_hz or layout.carrier_hz
        if len(files) > 1 or len(layout.receivers) == 1:
            receivers = receivers or tuple(layout.receiver_names)
    wanted = [parse_mac(one, "--mac") for one in macs]
    selection = Selection(receivers, wanted, topic, carrier_hz, packet_rate, shared_clock)
    common.echo_result(convert_job(files, output, selection, force), output)
