"""`wifi_tracking.score`"""

from wifi_tracking.api.inputs import POSITION_COLUMNS, Table
from wifi_tracking.api.job import running
from wifi_tracking.api.result import PathLike, Result
from wifi_tracking.pipelines.score import CUTOFFS_M, score_job
from wifi_tracking.settings import number, within


def score(
    track: Table,
    truth: Table,
    *,
    time_offset: float = 0.0,
    cutoff: float = 1.0,
    output: PathLike | None = None,
    force: bool = False,
) -> Result:
    """Score a track against the truth. The errors are in the summary, and the table is their CDF.

    Args:
        track, truth: Each a file, a job's result, or the columns time_s, x_m, y_m and, for
            several people, track_id.
        time_offset: Seconds to add to the truth's times.
        cutoff: GOSPA's cut-off, in metres.
        output, force: Write to this folder at once; replace earlier results.
    """
    with running(output) as job:
        score_job(
            job.inputs.table(track, "track", POSITION_COLUMNS, "track.csv"),
            job.inputs.table(truth, "truth", POSITION_COLUMNS, "truth.csv"),
            number("time_offset", time_offset),
            within("cutoff", cutoff, *CUTOFFS_M),
            job.folder,
            force,
        )
        return job.result()
