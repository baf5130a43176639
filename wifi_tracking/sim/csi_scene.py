"""A scenario of kind `csi`: fixed radios, and targets that move between them."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from wifi_tracking.formats.csi_source import interleave
from wifi_tracking.formats.ros.messages import CSI, Message, csi_message
from wifi_tracking.records import SECOND_NS, CsiBlock
from wifi_tracking.settings import known_keys
from wifi_tracking.sim.body import part_positions
from wifi_tracking.sim.channel import LinkChannel
from wifi_tracking.sim.radio import Radio, Receiver
from wifi_tracking.sim.reverberation import ReverberantChannel, diffuse_patches
from wifi_tracking.sim.room import parse_room, place
from wifi_tracking.sim.tracked_scene import KEYS, TrackedScene

CHUNK_PACKETS = 200
Channel = LinkChannel | ReverberantChannel


class CsiScene(TrackedScene):
    def __init__(self, content: dict[str, Any], seed: int, where: str) -> None:
        values = known_keys(content, (*KEYS, "radio", "room"), where)
        rng = np.random.default_rng(seed)
        super().__init__(values, rng, where)
        self._radio = Radio.from_mapping(values.get("radio"), f"{where}: radio")
        self._room = parse_room(values.get("room"), self.site, f"{where}: room")
        self._frequency_hz = self._radio.frequencies(self.carrier_hz)
        self._seed = seed
        self.topics = {"csi": CSI, **self.topics}
        count = self._room.scatterers
        self._furniture = np.vstack([self.site.area.sample(count, rng), 2 * rng.random(count)]).T
        self._patches = diffuse_patches(self.site, self._room, rng)

    def blocks(self) -> Iterator[CsiBlock]:
        """Every receiver's CSI, in time order."""
        return interleave(
            self._link(self.site.link_of(name)) for name in self.site.receivers_of("csi")
        )

    def _signals(self) -> list[Iterable[Message]]:
        return [map(csi_message, self.blocks())]

    def _link(self, link: int) -> Iterator[CsiBlock]:
        radio, device = self._radio, self.site.receivers[link]
        rng = np.random.default_rng([self._seed, link + 1])
        offsets = radio.antenna_offsets(self.carrier_hz, rng.uniform(0, 2 * np.pi))
        channel = self._channel(place(device, self.site) + offsets)
        receiver = Receiver(radio, float(np.sqrt(np.mean(np.abs(channel.static) ** 2))), rng)
        packets = int(self.duration_s * radio.rate_hz)
        for first in range(0, packets, CHUNK_PACKETS):
            sent_s = np.arange(first, min(first + CHUNK_PACKETS, packets)) / radio.rate_hz
            if len(time_s := receiver.heard(sent_s)):
                yield CsiBlock(
                    np.round(time_s * SECOND_NS).astype(np.int64),
                    self._frequency_hz,
                    receiver.measure(self._true_channel(channel, time_s))[..., None],
                    device.name,
                    simulated=True,
                )

    def _channel(self, antennas: np.ndarray) -> Channel:
        parts = self.site, antennas, self._room, self._furniture, self._frequency_hz
        if self._room.reverberates:
            return ReverberantChannel(*parts, self._patches)
        return LinkChannel(*parts)

    def _true_channel(self, channel: Channel, time_s: np.ndarray) -> np.ndarray:
        total = np.repeat(channel.static, len(time_s), axis=0)
        for target in self.targets:
            points = part_positions(target.parts, target.route, time_s, self.site.target.height_m)
            if target.body == "transmitter":
                own = channel.emission(points)
            else:
                own = channel.echoes(points, np.array([p.cross_section_m2 for p in target.parts]))
            total += own * target.present(time_s)[:, None, None]
        return total
