"""`wifi-tracking track`"""

from pathlib import Path
from typing import Any

import click

from wifi_tracking.cli import common
from wifi_tracking.csi.settings import DopplerSettings
from wifi_tracking.formats.csi_source import CsiSource
from wifi_tracking.formats.settings_file import read_settings
from wifi_tracking.formats.site_file import read_site
from wifi_tracking.pipelines.csi_links import TURN_NS
from wifi_tracking.pipelines.robot_poses import RobotPoses, map_frame_id
from wifi_tracking.pipelines.track import CsiTracking, spectrum_method, track_job
from wifi_tracking.tracking.settings import TrackerSettings


@click.command()
@click.argument("csi", nargs=-1, required=True, type=common.PATH)
@common.site_option
@common.output_option
@common.start_option
@common.people_option
@click.option("--magnitude-only", is_flag=True, help="Ignore the phase.")
@click.option("--causal", is_flag=True, help="Do not smooth: give what the nodes give.")
@common.method_option
@click.option("--shared-clock", is_flag=True, help="Align files by stamp, not by first packet.")
@click.option("--topic", help="The CSI topic of a bag. Default: all but a robot's.")
@click.option("--robot-poses", type=common.PATH, help="Where a robot drove: a table or a bag.")
@common.seed_option
@common.config_option
@common.force_option
def track(
    csi: tuple[Path, ...],
    site: Path,
    output: Path,
    starts: tuple[tuple[float, float], ...],
    people: int | None,
    magnitude_only: bool,
    causal: bool,
    method: str | None,
    shared_clock: bool,
    topic: str | None,
    robot_poses: Path | None,
    seed: int | None,
    config: Path | None,
    force: bool,
) -> None:
    """Track people from a bag, or from one CSI file per receiver in the site's order."""
    layout, settings = read_site(site), read_settings(config)
    start_m = common.start_setting(starts)
    tracker = settings.build(
        "tracker", TrackerSettings, method=method, seed=seed, start_m=start_m, people=people
    )
    doppler = settings.build(
        "doppler",
        DopplerSettings,
        method=spectrum_method(method, tracker),
        magnitude_only=magnitude_only or None,
    )
    robot = RobotPoses(robot_poses, map_frame_id(settings)) if robot_poses else None
    tracking = CsiTracking(layout, doppler, tracker, causal, robot)
    source = CsiSource(csi, layout, shared_clock, topic, TURN_NS)
    with common.warned_of_layout(layout.heard_by("csi"), bool(tracker.starts)):
        summary = track_job(source, tracking, output, force, common.progress)
    echo_files(summary)
    common.echo_result(summary, output)


def echo_files(summary: dict[str, Any]) -> None:
    """Say which file went to which receiver, where there was a choice."""
    files = {name: link["file"] for name, link in summary.get("links", {}).items()}
    if len(set(files.values())) > 1:
        click.echo("\n".join(f"{name}: {file}" for name, file in files.items()))
