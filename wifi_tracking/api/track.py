"""`wifi_tracking.track`"""

from numpy.typing import ArrayLike

from wifi_tracking.api.inputs import (
    POSE_COLUMNS,
    Config,
    Recordings,
    SiteLike,
    Table,
    settings_of,
    site_of,
    start_setting,
)
from wifi_tracking.api.job import running
from wifi_tracking.api.result import PathLike, Result
from wifi_tracking.csi.settings import DopplerSettings
from wifi_tracking.formats.csi_source import CsiSource
from wifi_tracking.pipelines.csi_links import TURN_NS
from wifi_tracking.pipelines.robot_poses import RobotPoses, map_frame_id
from wifi_tracking.pipelines.track import CsiTracking, spectrum_method, track_job
from wifi_tracking.tracking.settings import TrackerSettings


def track(
    csi: Recordings,
    site: SiteLike,
    *,
    start: ArrayLike | None = None,
    people: int | None = None,
    magnitude_only: bool = False,
    causal: bool = False,
    method: str | None = None,
    shared_clock: bool = False,
    topic: str | None = None,
    robot_poses: Table | None = None,
    seed: int | None = None,
    config: Config = None,
    output: PathLike | None = None,
    force: bool = False,
    progress: bool = False,
) -> Result:
    """Track people from CSI. The table is `track.csv`.

    Args:
        csi: A bag, or a file or arrays for each receiver: a list in the site's order, or a dict.
        site: A site file, a dict of its content, a `Site`, or the result of `calibrate`.
        start: Where a target starts, as (x, y) in metres, or a list of these for several.
        people: The most people at once.
        magnitude_only: Ignore the phase.
        causal: Do not smooth: give what the nodes give.
        method: "default" or "paper".
        shared_clock: Align the recordings by their stamps, not by their first packets.
        topic: The CSI topic of a bag.
        robot_poses: Where a robot drove, so that it is not taken for a person: a file, a bag, or
            columns time_s, x_m, y_m and yaw_rad, in the site's frame and timed like the track.
        seed: Of the random numbers.
        config: A settings file, or a dict of its sections.
        output, force, progress: Write to this folder at once; replace results; show a counter.
    """
    with running(output, progress) as job:
        layout, file = site_of(site), settings_of(config)
        tracker = file.build(
            "tracker",
            TrackerSettings,
            method=method,
            seed=seed,
            start_m=start_setting(start),
            people=people,
        )
        doppler = file.build(
            "doppler",
            DopplerSettings,
            method=spectrum_method(method, tracker),
            magnitude_only=bool(magnitude_only) or None,
        )
        robot = None
        if robot_poses is not None:
            poses = job.inputs.table(robot_poses, "robot_poses", POSE_COLUMNS, "bag")
            robot = RobotPoses(poses, map_frame_id(file))
        tracking = CsiTracking(layout, doppler, tracker, bool(causal), robot)
        paths = job.inputs.recordings(csi, layout.receivers_of("csi"))
        source = CsiSource(paths, layout, shared_clock, topic, TURN_NS)
        job.warn_of_layout(layout.heard_by("csi"), bool(tracker.starts))
        track_job(source, tracking, job.folder, force, job.progress)
        return job.result()
