"""The section `radar` of a settings file, which the node and the command both read."""

from dataclasses import dataclass

from wifi_tracking.devices.live_iq import LiveSettings
from wifi_tracking.radar.settings import RadarSettings
from wifi_tracking.ros.settings import PlayerSettings
from wifi_tracking.settings import setting


@dataclass(frozen=True)
class RadarNodeSettings(PlayerSettings, LiveSettings, RadarSettings):
    source: tuple[str, ...] = setting(
        (), "Files, a bag, tcp://HOST:PORT or soapy:ARGUMENTS. Empty: the topic `iq`.", item=str
    )
    publish_iq: bool = setting(False, "Publish the source's samples on `iq`, for recording.")
