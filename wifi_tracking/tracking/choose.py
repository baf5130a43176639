"""The tracker that the settings ask for."""

from collections import Counter
from typing import Protocol

import numpy as np

from wifi_tracking.records import DopplerSpectrum, TrackFrame
from wifi_tracking.site import Site
from wifi_tracking.tracking.chen import tracker as chen
from wifi_tracking.tracking.phd import PhdTracker
from wifi_tracking.tracking.settings import TrackerSettings
from wifi_tracking.tracking.sighting import Sighting
from wifi_tracking.tracking.tracker import Tracker


class SpectrumTracker(Protocol):
    """What jobs and nodes need of a tracker. `Tracker` documents each method."""

    skipped: Counter[str]

    def push(self, spectrum: DopplerSpectrum) -> list[TrackFrame]: ...

    def push_sighting(self, sighting: Sighting) -> None: ...

    def finish(self) -> list[TrackFrame]: ...

    def start_at(self, x: float, y: float, sigma_m: float | None = None) -> list[TrackFrame]: ...

    def particles(self, count: int) -> np.ndarray: ...


def make_tracker(site: Site, settings: TrackerSettings, smooth: bool = False) -> SpectrumTracker:
    if settings.uses_phd:
        return PhdTracker(site, settings)
    if settings.method in chen.METHODS:
        return chen.ChenTracker(site, settings, smooth)
    return Tracker(site, settings, smooth)
