"""Track by passive radar."""

from functools import partial
from pathlib import Path

from wifi_tracking.formats.ros import radar_messages
from wifi_tracking.formats.site_file import read_site
from wifi_tracking.pipelines.iq_input import is_live, open_iq
from wifi_tracking.pipelines.radar import tracker_method
from wifi_tracking.pipelines.track_report import RECORDED_RESULTS, report_recorded_tracks
from wifi_tracking.radar.processor import Radar
from wifi_tracking.ros.graphs import tracking
from wifi_tracking.ros.graphs.description import (
    PLAYBACK_ARGUMENTS,
    Argument,
    Choices,
    Graph,
    NodeSpec,
    Plan,
    common_arguments,
)
from wifi_tracking.ros.radar_settings import RadarNodeSettings

FOLLOW = tracking.FOLLOW


def radar_node(choices: Choices, site: str) -> NodeSpec:
    text = choices.text("source") or ""
    names = [text] if is_live(text) else choices.items("source")
    given = {
        "source": names
        and [n if is_live(n) else str(Path(n).expanduser().absolute()) for n in names],
        "method": choices.text("method"),
        "receivers": choices.items("receivers"),
        "sample_rate_hz": choices.text("sample_rate_hz"),
        "sample_format": choices.text("sample_format"),
        "publish_iq": choices.flag("publish_iq"),
        "rate": choices.text("rate"),
        "follow": FOLLOW,
    }
    settings, layout = choices.settings.build("radar", RadarNodeSettings, **given), read_site(site)
    radar = Radar(layout, settings)
    plays = bool(settings.source) and not is_live(settings.source[0])
    if plays:  # tried once here, so that a bad capture is reported before any process runs
        for block in open_iq(settings.source, settings, layout, radar.names):
            radar.check(block)
            break
    records = {
        **radar_messages.OUTPUTS,
        **({"iq": radar_messages.IQ} if settings.publish_iq else {}),
    }
    parameters = choices.parameters("radar", RadarNodeSettings, site, **given)
    return NodeSpec("radar", parameters, records, plays)


def processing(choices: Choices, site: str) -> Plan:
    method = tracker_method(choices.text("method"))
    nodes = [radar_node(choices, site), *tracking.tracker_nodes(choices, site, method)]
    return Plan(nodes, partial(report_recorded_tracks, read_site(site)), RECORDED_RESULTS)


GRAPH = Graph(
    "Track by passive radar, from a radio, a recording or the `iq` topic.",
    {
        "source": Argument(
            "", "Files with commas between, a bag, tcp://HOST:PORT or soapy:ARGUMENTS."
        ),
        **tracking.SITE_ARGUMENT,
        "receivers": Argument("", "The site's receivers on channels 1, 2, ... Default: all."),
        "sample_rate_hz": Argument("", "Samples per second, where the source does not say."),
        "sample_format": Argument("", "Samples of a raw file or a stream, such as ci16."),
        "publish_iq": Argument("", "Publish the samples on `iq`, for recording."),
        **{name: tracking.TRACKING_ARGUMENTS[name] for name in ("start", "method")},
        **PLAYBACK_ARGUMENTS,
        **common_arguments(use_sim_time=False),
    },
    lambda choices: processing(choices, str(choices.path("site"))),
)
