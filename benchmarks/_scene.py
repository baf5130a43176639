"""The people and the site that the benchmarks of the live nodes share."""

from pathlib import Path

from wifi_tracking.csi.doppler import DopplerExtractor
from wifi_tracking.formats.csi_source import CsiSource
from wifi_tracking.formats.site_file import write_site
from wifi_tracking.tracking.choose import make_tracker
from wifi_tracking.tracking.settings import TrackerSettings


def add_scene_arguments(parser):
    parser.add_argument("--people", type=int, choices=(1, 2), default=2)
    parser.add_argument("--uncalibrated", action="store_true", help="use the surveyed site alone")


def scene_arguments(laps, options, scratch):
    """`site` and `start` for a graph. The site is calibrated from one person's laps in the room."""
    if options.uncalibrated:
        return {"site": str(laps.site), "start": laps.start}
    alone, calibrated = type(laps)(1000), Path(scratch, "calibrated.yaml")
    logs = {name: Path(scratch, f"{name}.walk") for name in laps.scene.site.receiver_names}
    for name, path in logs.items():
        alone.write(name, path, 3 * alone.lap_us / 1e6)
    site = laps.scene.site
    extractor, tracker = (
        DopplerExtractor(site),
        make_tracker(site, TrackerSettings(start_m=(1.5, 1.5))),
    )
    for block in CsiSource(list(logs.values()), site):
        for spectrum in extractor.push(block):
            tracker.push(spectrum)
    tracker.finish()
    assert all(one.calibration for one in tracker.calibrated_site().receivers)
    write_site(calibrated, tracker.calibrated_site())
    return {"site": str(calibrated), "start": laps.start}
