"""`wifi_tracking.calibrate`"""

from numpy.typing import ArrayLike

from wifi_tracking.api.inputs import (
    POSITION_COLUMNS,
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
from wifi_tracking.pipelines.calibrate import calibrate_job
from wifi_tracking.pipelines.csi_links import TURN_NS
from wifi_tracking.settings import number
from wifi_tracking.tracking.settings import TrackerSettings


def calibrate(
    csi: Recordings,
    site: SiteLike,
    *,
    truth: Table | None = None,
    time_offset: float = 0.0,
    extend: bool = False,
    start: ArrayLike | None = None,
    magnitude_only: bool = False,
    shared_clock: bool = False,
    topic: str | None = None,
    seed: int | None = None,
    config: Config = None,
    output: PathLike | None = None,
    force: bool = False,
    progress: bool = False,
) -> Result:
    """Learn each link's angle and delay response from one person's walk.

    The result's `site` is the calibrated site, and its table is `calibration.csv`.

    Args:
        csi: A bag, or a file or arrays for each receiver: a list in the site's order, or a dict.
        site: A site file, a dict of its content, or a `Site`.
        truth: Where the person was: a file, a bag, or columns time_s, x_m and y_m. Default: the
            walk's own smoothed track.
        time_offset: Seconds to add to the truth's times.
        extend: Add to the site's calibration instead of replacing it.
        start: Where the walk starts, as (x, y) in metres.
        magnitude_only: Ignore the phase.
        shared_clock: Align the recordings by their stamps, not by their first packets.
        topic: The CSI topic of a bag.
        seed: Of the random numbers.
        config: A settings file, or a dict of its sections.
        output, force, progress: Write to this folder at once; replace results; show a counter.
    """
    with running(output, progress) as job:
        layout, file = site_of(site), settings_of(config)
        paths = job.inputs.recordings(csi, layout.receivers_of("csi"))
        calibrate_job(
            CsiSource(paths, layout, shared_clock, topic, TURN_NS),
            layout,
            file.build("doppler", DopplerSettings, magnitude_only=bool(magnitude_only) or None),
            file.build("tracker", TrackerSettings, seed=seed, start_m=start_setting(start)),
            job.folder,
            None
            if truth is None
            else job.inputs.table(truth, "truth", POSITION_COLUMNS, "truth.csv"),
            number("--time-offset", time_offset),
            extend,
            force,
            job.progress,
        )
        return job.result()
