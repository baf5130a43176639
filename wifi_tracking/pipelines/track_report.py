"""The picture and the summary of a finished `track.csv`."""

import textwrap
from pathlib import Path
from typing import Any

import numpy as np

from wifi_tracking.formats.ros import messages
from wifi_tracking.formats.ros.bag import bag_topics, read_messages
from wifi_tracking.formats.ros.motion_messages import MOTION, motion_record
from wifi_tracking.formats.tables.track_table import TrackWriter, read_track_table
from wifi_tracking.pipelines.scoring import error_summary, recorded_truth
from wifi_tracking.pipelines.verdict import Observation
from wifi_tracking.plots.spectrogram import Spectrogram
from wifi_tracking.plots.track import plot_track
from wifi_tracking.records import SECOND_NS
from wifi_tracking.site import Site

RECORDED_RESULTS = ("track.csv", "track.png")
TITLE_COLUMNS = 55
_STAMPED = (messages.CSI, messages.TRACK_ARRAY, messages.DOPPLER_SPECTRUM)


def report_tracks(
    folder: Path,
    site: Site,
    truth: np.ndarray | None,
    simulated: bool,
    spectrogram: Spectrogram,
    no_track: str = "no track",
) -> dict[str, Any]:
    """Draw `track.png`, and return what the summary says of the tracks, or `no_track`."""
    tracks = read_track_table(folder / "track.csv")
    error = error_summary(tracks, truth)
    count = len(np.unique(tracks["track_id"]))
    result = f"{count} track{'s' * (count > 1)}" if count else no_track
    if error:
        result += f", mean error {error['mean_m']:.3f} m"
    title = textwrap.fill(f"{'Simulated' if simulated else 'Measured'}: {result}", TITLE_COLUMNS)
    plot_track(folder / "track.png", site, tracks, truth, title, spectrogram)
    return {"simulated": simulated, "result": result, "tracks": count, "error": error}


def report_recorded_tracks(site: Site, folder: Path) -> dict[str, Any]:
    """The same results from what the nodes published, as recorded in the folder's bag."""
    bag = folder / "bag"
    topics = bag_topics(bag)
    types = {type_name for type_name, _ in topics.values()}
    # Time counts from the first sample, as in a job; the raw signal need not be in the bag.
    first = (m for kind in _STAMPED if kind in types for m in read_messages(bag, kind))
    origin_ns = next(map(messages.stamp_of, first), 0)
    spectrogram, seen = Spectrogram(site.receiver_names), Observation(site.target)
    seen.add_span(origin_ns, origin_ns, False)
    if messages.DOPPLER_SPECTRUM in types:
        for one in map(messages.doppler_spectrum, read_messages(bag, messages.DOPPLER_SPECTRUM)):
            spectrogram.add((one.stamp_ns - origin_ns) / SECOND_NS, one)
            seen.add_spectrum(one)
    if MOTION in types:
        for motion in map(motion_record, read_messages(bag, MOTION)):
            seen.add_span(motion.stamp_ns, motion.stamp_ns, motion.simulated)
            seen.add_motion(motion)
    with TrackWriter(folder / "track.csv") as table:
        for topic in (name for name in topics if name.endswith("/tracks")):
            for message in read_messages(bag, messages.TRACK_ARRAY, topic):
                table.write(messages.track_frame(message), origin_ns)
    truth, verdict = recorded_truth(bag, origin_ns), seen.verdict(spectra=True)
    report = report_tracks(folder, site, truth, seen.simulated, spectrogram, verdict)
    return {**report, "messages": {topic: count for topic, (_, count) in topics.items()}}
