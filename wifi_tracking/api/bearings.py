"""`wifi_tracking.bearings`"""

import os
from collections.abc import Sequence

from numpy.typing import ArrayLike

from wifi_tracking.aoa.settings import AoaSettings
from wifi_tracking.api.inputs import (
    POSE_COLUMNS,
    Config,
    Recording,
    Table,
    numbers,
    settings_of,
    several,
)
from wifi_tracking.api.job import running
from wifi_tracking.api.result import PathLike, Result
from wifi_tracking.formats.robot_recording import RobotRecording
from wifi_tracking.pipelines.aoa import aoa_job


def bearings(
    csi: Recording,
    poses: Table | None = None,
    *,
    reference_bearing: float | None = None,
    reference_position: ArrayLike | None = None,
    side: str | None = None,
    carrier_hz: float | None = None,
    antenna_offset: ArrayLike | None = None,
    antenna_frame: str | None = None,
    frame: str | None = None,
    clock_offset: float | None = None,
    reverse: Recording | Sequence[Recording] = (),
    coherent: bool = False,
    method: str | None = None,
    topic: str | None = None,
    pose_topic: str | None = None,
    config: Config = None,
    output: PathLike | None = None,
    force: bool = False,
    progress: bool = False,
) -> Result:
    """Find bearings to transmitters from a moving robot. The table is `bearings.csv`.

    This is the command `wifi-tracking aoa`.

    Args:
        csi: What the robot heard: a bag, a file or arrays of CSI, or a table of received power.
        poses: A file, a bag, or columns time_s, x_m, y_m and yaw_rad. Default: the CSI's bag.
        reference_bearing: The bearing of a known source, in degrees.
        reference_position: Or where that source stands, as (x, y) in metres.
        side: "left" or "right": the side of the first route on which the sources are.
        carrier_hz: If the recording does not say.
        antenna_offset: The antenna's place on the robot, as (forward, left) in metres.
        antenna_frame: Or the antenna's frame in a bag's tf.
        frame: Give the results in this frame of a bag's tf.
        clock_offset: Seconds to add to the CSI's stamps.
        reverse: What each transmitter heard back from the robot.
        coherent: The radios share a clock, so use the phase.
        method: "default" or "paper".
        topic, pose_topic: The CSI topic and the odometry or pose topic of a bag.
        config: A settings file, or a dict of its sections.
        output, force, progress: Write to this folder at once; replace results; show a counter.
    """
    with running(output, progress) as job:
        settings = settings_of(config).build(
            "aoa",
            AoaSettings,
            method=method,
            carrier_hz=carrier_hz,
            antenna_offset_m=numbers("antenna_offset", antenna_offset, 2),
            antenna_frame_id=antenna_frame,
            clock_offset_s=clock_offset,
            reference_bearing_deg=None if reference_bearing is None else (reference_bearing,),
            reference_position_m=numbers("reference_position", reference_position, 2),
            side=side,
            coherent=bool(coherent) or None,
        )
        inputs = job.inputs
        is_power = not isinstance(csi, str | os.PathLike | Result) and "csi" not in _names(csi)
        answers = [] if reverse in ((), []) else several(reverse, "reverse channel")
        recording = RobotRecording(
            inputs.table(csi, "power", (), "bag") if is_power else inputs.recording(csi, "csi"),
            None if poses is None else inputs.table(poses, "poses", POSE_COLUMNS, "bag"),
            [inputs.recording(one, f"reverse{n}") for n, one in enumerate(answers, 1)],
            topic,
            pose_topic,
            antenna_frame_id=None if settings.antenna_offset_m else settings.antenna_frame_id,
        )
        aoa_job(recording, settings, job.folder, force, job.progress, frame)
        return job.result()


def _names(arrays: object) -> list[str]:
    """What is not a set of named arrays counts as CSI, whose error says what to give."""
    return list(arrays.keys()) if hasattr(arrays, "keys") else ["csi"]
