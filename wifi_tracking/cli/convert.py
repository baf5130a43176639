"""`wifi-tracking convert`"""

from pathlib import Path
from typing import Any

import click

from wifi_tracking.cli import common
from wifi_tracking.formats.csi.imported import ArrayLayout
from wifi_tracking.formats.csi.parts import PARTS
from wifi_tracking.formats.mac import parse_mac
from wifi_tracking.formats.site_file import read_site
from wifi_tracking.pipelines.convert import Selection, convert_job


@click.command()
@click.argument("files", nargs=-1, required=True, type=common.PATH)
@click.option(
    "-o", "--output", type=common.PATH, required=True, help="An .npz, a .csv, or a bag's folder."
)
@click.option("--site", type=common.PATH, help="Gives the receivers' names and the carrier.")
@click.option("--receiver", "receivers", multiple=True, help="Name each file, or choose in a bag.")
@click.option("--mac", "macs", multiple=True, help="Keep only this transmitter.")
@common.carrier_option
@click.option("--packet-rate", type=common.Finite(0.01, 1e6), help="Packets/s, if no clock runs.")
@click.option("--shared-clock", is_flag=True, help="Align files by stamp, not by first packet.")
@click.option("--topic", help="The CSI topic of a bag. Default: every one.")
@click.option("--variable", metavar="NAME", help="Import: the array, column or key of the CSI.")
@click.option("--time", metavar="NAME", help="Import: that of the packets' times.")
@click.option("--axes", default="", help="Import: the array's axes, such as packet,rx,subcarrier.")
@click.option("--parts", type=click.Choice(PARTS), help="Import: what real numbers stand for.")
@click.option("--antennas", type=click.IntRange(1, 64), help="Import: antennas within one row.")
@click.option("--spacing-hz", type=common.Finite(1, 1e9), help="Import: from bin to bin.")
@click.option("--fft-order/--ascending", default=None, help="Import: the order of the bins.")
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
    axes: str,
    **of_array: Any,
) -> None:
    """Write CSI as an .npz (one receiver), a bag, or a .csv of amplitude and phase.

    FILES are a radio's own logs, one per receiver, or a bag. Arrays that other programs saved are
    imported too: .mat, .npy, any .npz, JSON and tables. Give them the --variable, --packet-rate
    and --carrier-hz that they lack.
    """
    if site:
        layout = read_site(site).heard_by("csi")
        carrier_hz = carrier_hz or layout.carrier_hz
        if len(files) > 1 or len(layout.receivers) == 1:
            receivers = receivers or tuple(layout.receiver_names)
    wanted = [parse_mac(one, "--mac") for one in macs]
    array = ArrayLayout(axes=tuple(axes.replace(",", " ").split()), **of_array)
    selection = Selection(receivers, wanted, topic, carrier_hz, packet_rate, shared_clock, array)
    common.echo_result(convert_job(files, output, selection, force), output)
