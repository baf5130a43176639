"""Publishes a robot's recorded CSI and poses, with the stamps that they have."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from wifi_tracking.aoa.records import Poses
from wifi_tracking.errors import InputError
from wifi_tracking.formats.ros import aoa_messages, messages
from wifi_tracking.ros.base.node import BaseNode, spin
from wifi_tracking.ros.base.parameters import declare_settings
from wifi_tracking.ros.base.player import Player
from wifi_tracking.ros.graphs.aoa_recording import AoaPlayerSettings

STEP_S = 0.05
TOPICS = {
    "csi": messages.CSI,
    "odom": aoa_messages.ODOMETRY,
    aoa_messages.REVERSE_TOPIC: messages.CSI,
}


class AoaPlayerNode(BaseNode):
    """With `use_sim_time` it publishes `/clock`."""

    def __init__(self) -> None:
        super().__init__("aoa_player")
        self._settings = declare_settings(self, AoaPlayerSettings)
        if not self._settings.csi:
            raise InputError("no CSI is named; give the parameter csi:=FILE")
        self._recording = self._settings.open()
        own_clock = self.get_parameter("use_sim_time").value
        self._player = Player(self, self._settings, TOPICS, self._stream, own_clock)

    def _stream(self) -> Iterator[messages.Message]:
        for event in self._recording.events(self._settings.clock_offset_s, STEP_S):
            if isinstance(event.data, Poses):
                sent = list(aoa_messages.odometry_messages(event.data, self.common.map_frame_id))
            else:
                sent = [messages.csi_message(event.data)]
            yield from (replace(one, topic=event.topic, stamp_ns=event.stamp_ns) for one in sent)

    def status(self) -> dict[str, Any]:
        return {f"skipped {what}": count for what, count in self._recording.skipped.items()}


def main() -> None:
    spin(AoaPlayerNode)
