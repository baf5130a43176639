"""`wifi-tracking fuse`"""

from pathlib import Path

import click

from wifi_tracking.cli import common
from wifi_tracking.cli.track import echo_files
from wifi_tracking.csi.settings import DopplerSettings
from wifi_tracking.errors import InputError
from wifi_tracking.formats.csi_source import CsiSource
from wifi_tracking.formats.settings_file import read_settings
from wifi_tracking.formats.site_file import read_site
from wifi_tracking.pipelines.csi_links import TURN_NS
from wifi_tracking.pipelines.fuse import Sensors, from_zero, fuse_job
from wifi_tracking.pipelines.iq_input import open_iq
from wifi_tracking.pipelines.robot_poses import RobotPoses, map_frame_id
from wifi_tracking.pipelines.track import spectrum_method
from wifi_tracking.pipelines.tracking_job import TrackingJob
from wifi_tracking.radar.processor import radar_receivers
from wifi_tracking.ros.radar_settings import RadarNodeSettings
from wifi_tracking.tracking.settings import TrackerSettings


@click.command()
@click.argument("bag", required=False, type=common.PATH)
@click.option("--csi", multiple=True, type=common.PATH, help="The next CSI receiver's file.")
@click.option("--radar", multiple=True, type=common.PATH, help="The radar's capture.")
@common.site_option
@common.output_option
@common.start_option
@common.people_option
@click.option("--bearing-mac", help="Use a bag's bearings to the target's radio of this MAC.")
@click.option("--topic", help="The fixed receivers' CSI topic in a bag. Default: all.")
@click.option("--causal", is_flag=True, help="Do not smooth.")
@click.option("--robot-poses", type=common.PATH, help="Where a robot drove: a table or a bag.")
@common.seed_option
@common.config_option
@common.force_option
def fuse(
    bag: Path | None,
    csi: tuple[Path, ...],
    radar: tuple[Path, ...],
    site: Path,
    output: Path,
    starts: tuple[tuple[float, float], ...],
    topic: str | None,
    causal: bool,
    robot_poses: Path | None,
    config: Path | None,
    force: bool,
    **given: object,
) -> None:
    """Track with several sensors at once: all those in a bag, or files that begin together."""
    if bool(bag) == bool(csi or radar):
        raise InputError("give either a bag, or files with --csi and --radar")
    layout, file = read_site(site), read_settings(config)
    if csi and radar:
        layout.check_sensors(str(site))
    tracker = file.build("tracker", TrackerSettings, start_m=common.start_setting(starts), **given)
    sdr = file.build("radar", RadarNodeSettings)
    doppler = file.build("doppler", DopplerSettings, method=spectrum_method(None, tracker))
    robot = RobotPoses(robot_poses, map_frame_id(file)) if robot_poses else None
    sensors = Sensors(TrackingJob(layout, tracker, causal, robot), doppler, sdr)
    if bag:
        sensors.add_bag(bag, topic, map_frame_id(file))
    if csi:
        sensors.add_csi(CsiSource(csi, layout, slice_ns=TURN_NS))
    if radar:
        files = [str(path.absolute()) for path in radar]
        sensors.add_iq(from_zero(open_iq(files, sdr, layout, radar_receivers(layout, sdr))))
    inputs = [str(path) for path in (bag, *csi, *radar) if path]
    with common.warned_of_layout(layout, bool(tracker.starts or tracker.bearing_mac)):
        summary = fuse_job(sensors, output, force, inputs)
    echo_files(summary)
    common.echo_result(summary, output)
