"""Run the tracker in memory, for experiments and tests."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from wifi_tracking.csi.doppler import DopplerExtractor
from wifi_tracking.csi.settings import DopplerSettings
from wifi_tracking.formats.tables.track_table import COLUMNS, ROW, track_rows
from wifi_tracking.radar.processor import Radar
from wifi_tracking.radar.records import IqBlock
from wifi_tracking.radar.settings import RadarSettings
from wifi_tracking.records import CsiBlock, DopplerSpectrum, TrackFrame, to_ns
from wifi_tracking.site import Site
from wifi_tracking.tracking.choose import make_tracker
from wifi_tracking.tracking.settings import TrackerSettings


def spectra_of(site: Site, blocks: Iterable[CsiBlock], **settings: Any) -> list[DopplerSpectrum]:
    extractor = DopplerExtractor(site, DopplerSettings(**settings))
    return [spectrum for block in blocks for spectrum in extractor.push(block)]


def radar_spectra_of(
    site: Site, blocks: Iterable[IqBlock], **settings: Any
) -> list[DopplerSpectrum]:
    radar = Radar(site, RadarSettings(**settings))
    return [found.spectrum for block in blocks for found in radar.push(block)]


def table_of(frames: Iterable[TrackFrame]) -> np.ndarray:
    return np.array([row for frame in frames for row in track_rows(frame, 0)], ROW)


def tracks_of(
    site: Site,
    spectra: Iterable[DopplerSpectrum],
    smooth: bool = True,
    robot: Iterable[np.ndarray] = (),
    **settings: Any,
) -> np.ndarray:
    """`robot` has rows of time, x and y."""
    tracker = make_tracker(site, TrackerSettings(**settings), smooth)
    for time_s, x, y in robot:
        tracker.push_robot_pose(to_ns(time_s), x, y)
    frames = [frame for spectrum in spectra for frame in tracker.push(spectrum)]
    return table_of(frames + tracker.finish())


def starts_of(truth: np.ndarray) -> list[float]:
    """Where those present at first stand, as a user would give it."""
    first = truth[truth["time_s"] == truth["time_s"][0]]
    return [float(row[axis]) for row in first for axis in ("x_m", "y_m")]


def truth_table(people: Iterable[np.ndarray]) -> np.ndarray:
    """The reverse of `people_of`."""
    rest = (0.0,) * (len(COLUMNS) - 4)
    rows = [(t, k, x, y, *rest) for k, path in enumerate(people, 1) for t, x, y in path.tolist()]
    return np.array(rows, ROW)


def people_of(table: np.ndarray) -> tuple[np.ndarray, ...]:
    """Each identity's rows of time, x and y."""
    rows = np.column_stack([table["time_s"], table["x_m"], table["y_m"]])
    return tuple(rows[table["track_id"] == one] for one in np.unique(table["track_id"]))
