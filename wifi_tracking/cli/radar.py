"""`wifi-tracking radar`"""

from pathlib import Path
from typing import Any

import click

import wifi_tracking as wt
from wifi_tracking.cli import common

FILTERS = ("default", "ekf", "sir", "adaptive", "phd")


@click.command()
@click.argument("capture", nargs=-1, required=True)
@click.option("--site", type=common.PATH, help="Where the radios stand. Only tracks need it.")
@common.output_option
@common.start_option
@common.people_option
@click.option("--rate", type=float, help="Samples/s, if the capture has none.")
@click.option("--carrier-hz", type=float, help="Carrier, if neither capture nor site has one.")
@click.option("--format", help="Samples of a raw file or stream: cf32, ci16, ...")
@click.option("--channels", type=int, help="Channels in a lone raw file. Default: as the site.")
@click.option("--receiver", multiple=True, help="Receiver on the next channel.")
@click.option("--topic", help="The IQ topic of a bag.")
@click.option("--duration", type=click.FloatRange(0, min_open=True), help="Stop after, in seconds.")
@click.option("--causal", is_flag=True, help="Do not smooth: give what the nodes give.")
@common.method_option
@click.option("--filter", type=click.Choice(FILTERS), help="Another tracker.")
@common.seed_option
@common.config_option
@common.force_option
def radar(output: Path, starts: tuple[tuple[float, float], ...], **options: Any) -> None:
    """Detect and track people by passive radar.

    CAPTURE is SigMF, raw IQ, a file of GNU Radio's File Meta Sink, a file per channel, a bag,
    tcp://HOST:PORT or soapy:ARGUMENTS. Channel 0 is the reference; the rest are the site's
    receivers in order. Without a site there are maps and detections, but no tracks. Ctrl-C ends a
    live capture and writes its results.
    """
    result = wt.radar(start=starts, output=output, progress=common.on_terminal(), **options)
    common.echo_result(result.summary, output)
