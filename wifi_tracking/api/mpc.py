"""`wifi_tracking.mpc`"""

from collections.abc import Sequence
from dataclasses import asdict

from numpy.typing import ArrayLike

from wifi_tracking.api.inputs import (
    POSE_COLUMNS,
    Config,
    Table,
    numbers,
    path_of,
    settings_of,
    several,
)
from wifi_tracking.api.job import running
from wifi_tracking.api.result import PathLike, Result
from wifi_tracking.errors import InputError
from wifi_tracking.formats.mpc.path_tables import MPC_COLUMNS
from wifi_tracking.mpc.settings import MpcSettings, SounderSettings
from wifi_tracking.pipelines.mpc import mpc_job
from wifi_tracking.pipelines.mpc_input import MpcReader
from wifi_tracking.settings import within

MOST_JOBS = 4096


def mpc(
    inputs: Table | Sequence[Table],
    *,
    link: tuple[int, int] | None = None,
    room: PathLike | None = None,
    arrays: PathLike | None = None,
    carrier_hz: float | None = None,
    no_poses: bool = False,
    locate: bool = False,
    tx_position: ArrayLike | None = None,
    odometry: Table | None = None,
    causal: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    method: str | None = None,
    config: Config = None,
    output: PathLike | None = None,
    force: bool = False,
    progress: bool = False,
) -> Result:
    """Track multipath components, map their reflectors and fit the Q-D model.

    The table is `paths.csv`.

    Args:
        inputs: An MPC table as a file or as columns, a ray tracer's output, a folder of
            acquisitions, or a bag. A list of these, one per transmitter, is pooled.
        link: One link of a Q-D scenario, as (tx, rx). Default: every one.
        room: A room file, whose surfaces name the reflectors.
        arrays: The sounder's arrays file. Default: the paper's sounder.
        carrier_hz: Default: the input's own, or else 60.5e9.
        no_poses: Track without the input's positions.
        locate: Estimate the receiver's poses and clock offset, as the table "poses".
        tx_position: To locate: the transmitter's (x, y, z) in metres, if the input lacks it.
        odometry: To locate: the robot's poses. Default: a bag's.
        causal: Do not refine: give what the node gives.
        jobs, scheduler: How many processes extract MPCs, or the address of a Dask cluster.
        method: "default" or "paper".
        config: A settings file, or a dict of its sections.
        output, force, progress: Write to this folder at once; replace results; show a counter.
            Only with an `output` can an interrupted extraction resume.
    """
    with running(output, progress) as job:
        file = settings_of(config)
        settings = file.build(
            "mpc_tracker",
            MpcSettings,
            method=method,
            room=_name(room),
            carrier_hz=carrier_hz,
            locate=bool(locate) or None,
            tx_position_m=numbers("tx_position", tx_position, 3),
        )
        if (tx_position is not None or odometry is not None) and not settings.locate:
            raise InputError("--tx-position and --odometry are for locating; add --locate")
        if settings.locate and no_poses:
            raise InputError("--locate needs the transmitter's pose; leave out --no-poses")
        sounder = file.build("sounder", SounderSettings, arrays=_name(arrays))
        ends = numbers("link", link, 2)
        reader = MpcReader(
            job.folder / "extracted",
            sounder,
            (int(ends[0]), int(ends[1])) if ends else None,
            within("jobs", jobs, 1, MOST_JOBS) or 0,
            scheduler,
            not no_poses,
            lambda items, total: job.progress(items, " acquisitions", total),
            settings.locate,
            None
            if odometry is None
            else job.inputs.table(odometry, "odometry", POSE_COLUMNS, "bag"),
        )
        paths = [
            job.inputs.table(one, f"input{number}", ("step", *MPC_COLUMNS), "bag")
            for number, one in enumerate(several(inputs, "input"), 1)
        ]
        mpc_job(
            lambda: reader.read_all(paths),
            settings,
            job.folder,
            force,
            bool(causal),
            lambda items: job.progress(items, " steps"),
            {"sounder": asdict(sounder)},
        )
        return job.result()


def _name(path: PathLike | None) -> str | None:
    """As a setting: None leaves it to the settings file, and empty text stays empty."""
    return None if path is None else str(path and path_of(path))
