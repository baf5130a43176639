"""A scenario of kind `radar`."""

import heapq
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from wifi_tracking.errors import InputError
from wifi_tracking.formats import messages, radar_messages
from wifi_tracking.formats.site_file import parse_site
from wifi_tracking.radar.records import IqBlock
from wifi_tracking.records import TrackFrame
from wifi_tracking.settings import known_keys, number
from wifi_tracking.sim.radar.sdr import parse_sdr, simulate_iq
from wifi_tracking.sim.targets import parse_targets, truth_frames, write_truth

KEYS = ("site", "sdr", "targets", "duration_s")


class RadarScene:
    def __init__(self, content: dict[str, Any], seed: int, where: str) -> None:
        values = known_keys(content, KEYS, where)
        self.site = parse_site(values.get("site"), f"{where}: site")
        if self.site.carrier_hz is None:
            raise InputError(f"{where}: site has no carrier; add 'carrier_hz: 2.437e9'")
        self.sdr = parse_sdr(values.get("sdr"), where)
        self._seed = seed
        self.topics = {"iq": radar_messages.IQ, "truth": messages.TRACK_ARRAY}
        rng = np.random.default_rng(seed)
        self.targets = parse_targets(values.get("targets"), rng, f"{where}: targets")
        routes_s = [target.route.duration_s for target in self.targets]
        given = values.get("duration_s", max(routes_s, default=0))
        self.duration_s = number(f"{where}: duration_s", given)
        if self.duration_s <= 0:
            raise InputError(f"{where} lasts no time; give a target a route, or set duration_s")

    def blocks(self) -> Iterator[IqBlock]:
        channels = self.site.receivers_of("radar")
        return simulate_iq(self.site, self.targets, self.duration_s, self.sdr, self._seed, channels)

    def truth(self) -> Iterator[TrackFrame]:
        return truth_frames(self.targets, self.duration_s)

    def messages(self, frame_id: str) -> Iterator[messages.Message]:
        def true(frame: TrackFrame) -> messages.Message:
            fields = messages.track_fields(frame, frame_id)
            return messages.Message("truth", messages.TRACK_ARRAY, frame.stamp_ns, fields)

        streams = map(radar_messages.iq_message, self.blocks()), map(true, self.truth())
        return heapq.merge(*streams, key=lambda message: message.stamp_ns)

    def write_truth(self, folder: Path) -> None:
        write_truth(folder, self.site, self.truth())
