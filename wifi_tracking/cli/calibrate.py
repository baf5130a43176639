"""`wifi-tracking calibrate`"""

from pathlib import Path

import click

from wifi_tracking.cli import common
from wifi_tracking.csi.settings import DopplerSettings
from wifi_tracking.formats.csi_source import CsiSource
from wifi_tracking.formats.settings_file import read_settings
from wifi_tracking.formats.site_file import read_site
from wifi_tracking.pipelines.calibrate import calibrate_job
from wifi_tracking.pipelines.csi_links import TURN_NS
from wifi_tracking.settings import number
from wifi_tracking.tracking.settings import TrackerSettings


@click.command()
@click.argument("csi", nargs=-1, required=True, type=common.PATH)
@common.site_option
@common.output_option
@click.option("--truth", type=common.PATH, help="A table or bag of where the target was.")
@click.option("--time-offset", default=0.0, help="Seconds to add to the truth's times.")
@click.option("--extend", is_flag=True, help="Add to the site's calibration, not replace it.")
@common.start_option
@click.option("--magnitude-only", is_flag=True, help="Ignore the phase.")
@click.option("--shared-clock", is_flag=True, help="Align files by stamp, not by first packet.")
@click.option("--topic", help="The CSI topic of a bag. Default: all but a robot's.")
@common.seed_option
@common.config_option
@common.force_option
def calibrate(
    csi: tuple[Path, ...],
    site: Path,
    output: Path,
    truth: Path | None,
    time_offset: float,
    extend: bool,
    starts: tuple[tuple[float, float], ...],
    magnitude_only: bool,
    shared_clock: bool,
    topic: str | None,
    seed: int | None,
    config: Path | None,
    force: bool,
) -> None:
    """Learn each link's angle and delay response from one person's walk."""
    layout, settings = read_site(site), read_settings(config)
    tracker = settings.build(
        "tracker", TrackerSettings, seed=seed, start_m=common.start_setting(starts)
    )
    doppler = settings.build("doppler", DopplerSettings, magnitude_only=magnitude_only or None)
    source = CsiSource(csi, layout, shared_clock, topic, TURN_NS)
    offset_s = number("--time-offset", time_offset)
    summary = calibrate_job(
        source, layout, doppler, tracker, output, truth, offset_s, extend, force, common.progress
    )
    common.echo_result(summary, output)
