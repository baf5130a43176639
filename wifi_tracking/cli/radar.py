"""`wifi-tracking radar`"""

import signal
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import click

from wifi_tracking.cli import common
from wifi_tracking.formats.settings_file import read_settings
from wifi_tracking.formats.site_file import read_site
from wifi_tracking.pipelines.iq_input import is_live, open_iq
from wifi_tracking.pipelines.radar import RadarTracking, radar_job, tracker_method
from wifi_tracking.radar.records import IqBlock
from wifi_tracking.ros.radar_settings import RadarNodeSettings
from wifi_tracking.tracking.settings import TrackerSettings

FILTERS = ("default", "ekf", "sir", "adaptive", "phd")


@click.command()
@click.argument("capture", nargs=-1, required=True)
@common.site_option
@common.output_option
@common.start_option
@common.people_option
@click.option("--rate", "sample_rate_hz", type=float, help="Samples/s, if the capture has none.")
@click.option("--carrier-hz", type=float, help="Carrier, if neither capture nor site has one.")
@click.option("--format", "sample_format", help="Samples of a raw file or stream: cf32, ci16, ...")
@click.option("--channels", type=int, help="Channels in a lone raw file. Default: as the site.")
@click.option("--receiver", "receivers", multiple=True, help="Receiver on the next channel.")
@click.option("--topic", "iq_topic", help="The IQ topic of a bag.")
@click.option("--duration", type=click.FloatRange(0, min_open=True), help="Stop after, in seconds.")
@click.option("--causal", is_flag=True, help="Do not smooth: give what the nodes give.")
@common.method_option
@click.option("--filter", "filter_name", type=click.Choice(FILTERS), help="Another tracker.")
@common.seed_option
@common.config_option
@common.force_option
def radar(
    capture: tuple[str, ...],
    site: Path,
    output: Path,
    starts: tuple[tuple[float, float], ...],
    people: int | None,
    receivers: tuple[str, ...],
    duration: float | None,
    causal: bool,
    method: str | None,
    filter_name: str | None,
    seed: int | None,
    config: Path | None,
    force: bool,
    **given: object,
) -> None:
    """Track people by passive radar.

    CAPTURE is SigMF, raw IQ, a file per channel, a bag, tcp://HOST:PORT or soapy:ARGUMENTS.
    Channel 0 is the reference; the rest are the site's receivers in order. Ctrl-C ends a live
    capture and writes its results.
    """
    layout, file = read_site(site), read_settings(config)
    settings = file.build(
        "radar", RadarNodeSettings, method=method, receivers=receivers or None, **given
    )
    tracker = file.build(
        "tracker",
        TrackerSettings,
        method=filter_name or tracker_method(method),
        seed=seed,
        people=people,
        start_m=common.start_setting(starts),
    )
    tracking = RadarTracking(layout, settings, tracker, causal)
    names = tracking.radar.names
    source = open_iq(capture, settings, layout, names)
    used = replace(layout, receivers=tuple(one for one in layout.receivers if one.name in names))

    def watched(blocks: Iterable[IqBlock]) -> Iterable[IqBlock]:
        return common.progress(_until(blocks, duration, interruptible=is_live(capture[0])))

    with common.warned_of_layout(used, bool(tracker.starts)):
        summary = radar_job(source, tracking, output, force, watched, capture)
    common.echo_result(summary, output)


def _until(
    blocks: Iterable[IqBlock], duration_s: float | None, interruptible: bool
) -> Iterator[IqBlock]:
    interrupted = False

    def interrupt(*_: object) -> None:
        nonlocal interrupted
        interrupted = True
        signal.signal(signal.SIGINT, before)  # a second one does not wait for a block

    before = signal.getsignal(signal.SIGINT)
    if interruptible:
        signal.signal(signal.SIGINT, interrupt)
    try:
        first_ns = None
        for block in blocks:
            first_ns = block.stamp_ns if first_ns is None else first_ns
            if interrupted or (duration_s and block.stamp_ns - first_ns >= duration_s * 1e9):
                return
            yield block
    finally:
        signal.signal(signal.SIGINT, before)
