"""A scenario of kind `fusion`: CSI receivers and radar channels that watch the same people."""

from collections.abc import Iterable, Iterator
from typing import Any

from wifi_tracking.formats.ros import radar_messages
from wifi_tracking.formats.ros.messages import Message
from wifi_tracking.radar.records import IqBlock
from wifi_tracking.sim.csi_scene import CsiScene
from wifi_tracking.sim.radar.sdr import parse_sdr, simulate_iq


class FusionScene(CsiScene):
    def __init__(self, content: dict[str, Any], seed: int, where: str) -> None:
        super().__init__(
            {key: value for key, value in content.items() if key != "sdr"}, seed, where
        )
        self.site.check_sensors(where)
        self._sdr = parse_sdr(content.get("sdr"), where)
        self.topics["iq"] = radar_messages.IQ

    def iq_blocks(self) -> Iterator[IqBlock]:
        channels = self.site.receivers_of("radar")
        return simulate_iq(
            self.site, self.targets, self.duration_s, self._sdr, self._seed, channels
        )

    def _signals(self) -> list[Iterable[Message]]:
        return [*super()._signals(), map(radar_messages.iq_message, self.iq_blocks())]
