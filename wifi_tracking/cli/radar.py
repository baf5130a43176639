"""`wifi-tracking radar`"""

import signal
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from pathlib import Path

import click

from wifi_tracking.cli import common
from wifi_tracking.errors import InputError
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
@click.option("--site", type=common.PATH, help="Where the radios stand. Only tracks need it.")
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
    site: Path | None,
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
    """Detect and track people by passive radar.

    CAPTURE is SigMF, raw IQ, a file of GNU Radio's File Meta Sink, a file per channel, a bag,
    tcp://HOST:PORT or soapy:ARGUMENTS. Channel 0 is the reference; the rest are the site's
    receivers in order. Without a site there are maps and detections, but no tracks. Ctrl-C ends a
    live capture and writes its results.
    """
    if site is None and (starts or people or filter_name):
        raise InputError("--start, --people and --filter are for tracks, which need a --site")
    layout, file = read_site(site) if site else None, read_settings(config)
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
    source = open_iq(capture, settings, layout, names, tracking.radar.front_end.compile)
    warned: AbstractContextManager[None] = nullcontext()
    if layout:
        used = tuple(one for one in layout.receivers if one.name in names)
        warned = common.warned_of_layout(replace(layout, receivers=used), bool(tracker.starts))

    def watched(blocks: Iterable[IqBlock]) -> Iterable[IqBlock]:
        live = is_live(capture[0])
        return common.progress(_until(_interruptible(blocks) if live else blocks, duration))

    with warned:
        summary = radar_job(source, tracking, output, force, watched, capture)
    common.echo_result(summary, output)


def _until(blocks: Iterable[IqBlock], duration_s: float | None) -> Iterator[IqBlock]:
    first_ns = None
    for block in blocks:
        first_ns = block.stamp_ns if first_ns is None else first_ns
        if duration_s and block.stamp_ns - first_ns >= duration_s * 1e9:
            return
        yield block


def _interruptible(blocks: Iterable[IqBlock]) -> Iterator[IqBlock]:
    """The blocks until Ctrl-C."""
    interrupted = False

    def interrupt(*_: object) -> None:
        nonlocal interrupted
        interrupted = True
        signal.signal(signal.SIGINT, before)  # a second one does not wait for a block

    before = signal.signal(signal.SIGINT, interrupt)
    try:
        for block in blocks:
            if interrupted:
                return
            yield block
    finally:
        signal.signal(signal.SIGINT, before)
