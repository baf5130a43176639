"""What the scenarios of fixed radios and moving targets share."""

import heapq
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from wifi_tracking.errors import InputError
from wifi_tracking.formats.ros.messages import TRACK_ARRAY, Message, track_fields
from wifi_tracking.formats.site_file import parse_site
from wifi_tracking.records import TrackFrame
from wifi_tracking.settings import number
from wifi_tracking.sim.targets import parse_targets, truth_frames, write_truth

KEYS = ("site", "targets", "duration_s")


class TrackedScene:
    def __init__(self, values: dict[str, Any], rng: np.random.Generator, where: str) -> None:
        self.site = parse_site(values.get("site"), f"{where}: site")
        if self.site.carrier_hz is None:
            raise InputError(f"{where}: site has no carrier; add one, such as 'carrier_hz: 5.24e9'")
        self.carrier_hz = self.site.carrier_hz
        self.topics = {"truth": TRACK_ARRAY}
        self.targets = parse_targets(values.get("targets"), rng, f"{where}: targets")
        longest = max((target.route.duration_s for target in self.targets), default=0)
        self.duration_s = number(f"{where}: duration_s", values.get("duration_s", longest))
        if self.duration_s <= 0:
            raise InputError(f"{where} lasts no time; give a target a route, or set duration_s")

    def truth(self) -> Iterator[TrackFrame]:
        return truth_frames(self.targets, self.duration_s)

    def write_truth(self, folder: Path) -> None:
        write_truth(folder, self.site, self.truth())

    def messages(self, frame_id: str) -> Iterator[Message]:
        def true(frame: TrackFrame) -> Message:
            fields = track_fields(frame, frame_id)
            return Message("truth", TRACK_ARRAY, frame.stamp_ns, fields)

        streams = *self._signals(), map(true, self.truth())
        return heapq.merge(*streams, key=lambda message: message.stamp_ns)

    def _signals(self) -> list[Iterable[Message]]:
        """Each sensor's messages, in time order."""
        raise NotImplementedError
