"""The sigmas of Chen et al. 2015, which `TrackerSettings` also holds."""

from dataclasses import dataclass

from wifi_tracking.settings import Settings, setting
from wifi_tracking.tracking.settings import TrackerSettings


@dataclass(frozen=True)
class ChenSettings(Settings):
    acceleration_sigma_mps2: float = setting(
        TrackerSettings.acceleration_sigma_mps2, "The paper's sigma_v.", "m/s^2", (1e-3, 100.0)
    )
    doppler_sigma_hz: float = setting(
        TrackerSettings.doppler_sigma_hz, "The paper's sigma_epsilon.", "Hz", (1e-3, 100.0)
    )
