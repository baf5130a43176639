"""`wifi-tracking aoa`"""

from pathlib import Path

import click

from wifi_tracking.aoa.settings import AoaSettings
from wifi_tracking.cli import common
from wifi_tracking.formats.robot_recording import RobotRecording
from wifi_tracking.formats.settings_file import read_settings
from wifi_tracking.pipelines.aoa import aoa_job


@click.command()
@click.argument("csi", type=common.PATH)
@click.option("--poses", type=common.PATH, help="Table or bag of poses. Default: CSI's bag.")
@common.output_option
@click.option("--reference-bearing", type=float, metavar="DEG", help="Of a known source.")
@click.option("--reference-position", type=common.Pair(), help="Or where that source stands.")
@click.option(
    "--side", type=click.Choice(["left", "right"]), help="Of the first route, where sources are."
)
@click.option("--carrier-hz", type=float, metavar="HZ", help="If the recording does not say.")
@click.option("--antenna-offset", type=common.Pair(), help="On the robot: forward, left (m).")
@click.option("--antenna-frame", metavar="FRAME", help="Or the antenna's frame in a bag's tf.")
@click.option("--frame", metavar="FRAME", help="Give results in this frame of a bag's tf.")
@click.option("--clock-offset", type=float, metavar="S", help="Added to the CSI's stamps.")
@click.option("--reverse", type=common.PATH, multiple=True, help="What a transmitter heard back.")
@click.option("--coherent", is_flag=True, help="The radios share a clock: use the phase.")
@common.method_option
@click.option("--topic", help="The CSI topic of a bag.")
@click.option("--pose-topic", help="The odometry or pose topic of a bag.")
@common.config_option
@common.force_option
def aoa(
    csi: Path,
    poses: Path | None,
    output: Path,
    reference_bearing: float | None,
    reference_position: tuple[float, float] | None,
    side: str | None,
    carrier_hz: float | None,
    antenna_offset: tuple[float, float] | None,
    antenna_frame: str | None,
    frame: str | None,
    clock_offset: float | None,
    reverse: tuple[Path, ...],
    coherent: bool,
    method: str | None,
    topic: str | None,
    pose_topic: str | None,
    config: Path | None,
    force: bool,
) -> None:
    """Find bearings from a moving robot's poses and its CSI or table of received power."""
    settings = read_settings(config).build(
        "aoa",
        AoaSettings,
        method=method,
        carrier_hz=carrier_hz,
        antenna_offset_m=antenna_offset,
        antenna_frame_id=antenna_frame,
        clock_offset_s=clock_offset,
        reference_bearing_deg=None if reference_bearing is None else (reference_bearing,),
        reference_position_m=reference_position,
        side=side,
        coherent=coherent or None,
    )
    mount = None if settings.antenna_offset_m else settings.antenna_frame_id
    recording = RobotRecording(csi, poses, reverse, topic, pose_topic, antenna_frame_id=mount)
    common.echo_result(aoa_job(recording, settings, output, force, common.progress, frame), output)
