"""`wifi_tracking.detect`"""

from wifi_tracking.api.inputs import Config, Recordings, settings_of
from wifi_tracking.api.job import running
from wifi_tracking.api.result import PathLike, Result
from wifi_tracking.formats.csi.limits import HIGHEST_FREQUENCY_HZ
from wifi_tracking.formats.mac import parse_mac
from wifi_tracking.pipelines.detect import detect_job
from wifi_tracking.records import LOWEST_CARRIER_HZ
from wifi_tracking.settings import within


def detect(
    csi: Recordings,
    *,
    carrier_hz: float | None = None,
    speed_mps: float = 1.0,
    mac: str | None = None,
    shared_clock: bool = False,
    topic: str | None = None,
    config: Config = None,
    output: PathLike | None = None,
    force: bool = False,
    progress: bool = False,
) -> Result:
    """Say when anything moves. One link is enough, with no site. The table is `motion.csv`.

    Args:
        csi: A bag, or a file or arrays for each receiver.
        carrier_hz: For recordings that do not hold their own.
        speed_mps: The typical speed of what moves, if it is not a walker.
        mac: The transmitter to use. Default: the busiest.
        shared_clock: Align the recordings by their stamps, not by their first packets.
        topic: The CSI topic of a bag.
        config: A settings file, or a dict of its sections.
        output, force, progress: Write to this folder at once; replace results; show a counter.
    """
    with running(output, progress) as job:
        settings_of(config)  # every job takes a settings file, though none of it applies here
        detect_job(
            job.inputs.recordings(csi),
            job.folder,
            force,
            carrier_hz=within("carrier_hz", carrier_hz, LOWEST_CARRIER_HZ, HIGHEST_FREQUENCY_HZ),
            speed_mps=float(speed_mps),
            mac=parse_mac(mac, "--mac") if mac else 0,
            shared_clock=shared_clock,
            topic=topic,
            progress=job.progress,
        )
        return job.result()
