"""A scenario of kind `radar`."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from wifi_tracking.formats.ros import radar_messages
from wifi_tracking.formats.ros.messages import Message
from wifi_tracking.radar.records import IqBlock
from wifi_tracking.settings import known_keys
from wifi_tracking.sim.radar.sdr import parse_sdr, simulate_iq
from wifi_tracking.sim.tracked_scene import KEYS, TrackedScene


class RadarScene(TrackedScene):
    def __init__(self, content: dict[str, Any], seed: int, where: str) -> None:
        values = known_keys(content, (*KEYS, "sdr"), where)
        super().__init__(values, np.random.default_rng(seed), where)
        self.sdr = parse_sdr(values.get("sdr"), where)
        self._seed = seed
        self.topics = {"iq": radar_messages.IQ, **self.topics}

    def blocks(self) -> Iterator[IqBlock]:
        channels = self.site.receivers_of("radar")
        return simulate_iq(self.site, self.targets, self.duration_s, self.sdr, self._seed, channels)

    def _signals(self) -> list[Iterable[Message]]:
        return [map(radar_messages.iq_message, self.blocks())]
