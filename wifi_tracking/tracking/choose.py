"""The tracker that the settings ask for."""

from wifi_tracking.site import Site
from wifi_tracking.tracking.settings import TrackerSettings
from wifi_tracking.tracking.tracker import Tracker


def make_tracker(site: Site, settings: TrackerSettings, smooth: bool = False) -> Tracker:
    return Tracker(site, settings, smooth)
