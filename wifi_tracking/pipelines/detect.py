"""The `detect` job: CSI in; moving, still or unknown out."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from wifi_tracking.csi.motion import Motion, MotionDetector
from wifi_tracking.errors import InputError
from wifi_tracking.formats.csi_source import CsiSource
from wifi_tracking.formats.results import results_folder, write_summary
from wifi_tracking.formats.tables.motion_table import write_motion_table
from wifi_tracking.pipelines.verdict import Observation
from wifi_tracking.plots.motion import MotionPicture
from wifi_tracking.records import SECOND_NS, CsiBlock
from wifi_tracking.site import Target

RESULTS = ("motion.csv", "motion.png", "summary.json")
COMPILE_BYTES = 20e6  # for less, loading the compiled loops takes longer than they save
SLICE_NS = SECOND_NS  # of each file in turn; the judgements do not depend on it


def detect_job(
    paths: Sequence[Path | str],
    folder: Path,
    force: bool = False,
    *,
    carrier_hz: float | None = None,
    speed_mps: float = 1.0,
    mac: int = 0,
    shared_clock: bool = False,
    topic: str | None = None,
    progress: Callable[[Iterable[CsiBlock]], Iterable[CsiBlock]] = iter,
) -> dict[str, Any]:
    """Write the results for a bag, or for one file per receiver, and return the summary."""
    source = CsiSource(paths, None, shared_clock, topic, SLICE_NS, carrier_hz)
    observation = Observation(Target(speed_mps=speed_mps), mac, carrier_hz)
    large = source.bag or sum(Path(one).stat().st_size for one in paths) > COMPILE_BYTES
    detector = MotionDetector(speed_mps, mac, compiled=bool(large))
    picture = MotionPicture(detector.step_ns / SECOND_NS)

    def rows() -> Iterator[tuple[int, Motion]]:
        for block in progress(source):
            motions = detector.push(block)
            observation.add(block, motions)
            for motion in motions:
                time_ns = motion.stamp_ns - observation.first_ns
                picture.add(time_ns / SECOND_NS, motion)
                yield time_ns, motion

    with results_folder(folder, RESULTS, force, source.paths) as staging:
        write_motion_table(staging / "motion.csv", rows())
        if not observation.packets:
            raise InputError(f"{source.paths[0]} holds no CSI packet; see 'wifi-tracking info'")
        result = observation.verdict(spectra=False)
        source_word = "Simulated" if observation.simulated else "Measured"
        picture.save(staging / "motion.png", f"{source_word}: {result}")
        links = {name: observation.link_facts(name, spectra=False) for name in observation.packets}
        for name, facts in links.items():
            facts["file"] = source.files.get(name, source.paths[0])
            facts["rate_allows_tracking"] = observation.rate(name).follows
        summary = {
            "simulated": observation.simulated,
            "result": result,
            "duration_s": observation.duration_s,
            "seen_share": observation.seen_share(spectra=False),
            "links": links,
            "inputs": source.paths,
            "skipped": dict(source.skipped + detector.skipped),
            "warnings": observation.warnings(links, spectra=False),
            "seed": None,  # nothing here is random
            "settings": {"speed_mps": speed_mps, "step_s": detector.step_ns / SECOND_NS},
        }
        return write_summary(staging, "detect", summary)
