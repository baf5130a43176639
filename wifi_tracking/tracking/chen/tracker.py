"""The tracker with one of Chen's filters: the EKF, SIR, or SIR with an adaptive count."""

from dataclasses import asdict, replace

from wifi_tracking.site import Site
from wifi_tracking.tracking.chen.model import ChenSettings
from wifi_tracking.tracking.presets import CHEN_METHODS
from wifi_tracking.tracking.settings import TrackerSettings
from wifi_tracking.tracking.tracker import Tracker

__all__ = ["ChenSettings", "ChenTracker"]


class ChenTracker(Tracker):
    def __init__(
        self,
        site: Site,
        settings: TrackerSettings,
        smooth: bool = False,
        model: ChenSettings | None = None,
    ) -> None:
        method = settings.method if settings.method in CHEN_METHODS else "sir"
        sigmas = asdict(model) if model else {}
        super().__init__(site, replace(settings, method=method, **sigmas), smooth)
