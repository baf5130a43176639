"""Publishes CSI from logs or a bag."""

from collections.abc import Iterator
from typing import Any

from wifi_tracking.errors import InputError
from wifi_tracking.formats import messages
from wifi_tracking.formats.csi_source import CsiSource
from wifi_tracking.ros.node import BaseNode, spin
from wifi_tracking.ros.parameters import declare_settings
from wifi_tracking.ros.player import Player
from wifi_tracking.ros.settings import CaptureSettings


class CaptureNode(BaseNode):
    """With `use_sim_time` it publishes `/clock`; without, it moves the stamps to the present."""

    def __init__(self) -> None:
        super().__init__("capture")
        settings = declare_settings(self, CaptureSettings)
        if not settings.files:
            raise InputError("no CSI is named; give the parameter files:=[FILE, ...]")
        self._source = CsiSource(settings.files, self.load_site(), settings.shared_clock)
        self._own_clock = self.get_parameter("use_sim_time").value
        self._player = Player(self, settings, {"csi": messages.CSI}, self._stream, self._own_clock)

    def _stream(self) -> Iterator[messages.Message]:
        shift_ns = 0 if self._own_clock else None
        for block in self._source:
            if shift_ns is None:
                shift_ns = self.get_clock().now().nanoseconds - int(block.stamp_ns[0])
            self.counts[f"packets from {block.receiver}"] += len(block)
            yield messages.csi_message(block, shift_ns)

    def status(self) -> dict[str, Any]:
        return {f"skipped {what}": count for what, count in self._source.skipped.items()}


def main() -> None:
    spin(CaptureNode)
