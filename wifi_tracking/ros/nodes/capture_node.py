"""Publishes CSI from live radios, logs or a bag."""

from collections.abc import Iterator
from typing import Any

from wifi_tracking.errors import InputError
from wifi_tracking.formats.csi_source import CsiSource
from wifi_tracking.formats.ros import messages
from wifi_tracking.ros.base.node import BaseNode, spin
from wifi_tracking.ros.base.parameters import declare_settings
from wifi_tracking.ros.base.player import Player
from wifi_tracking.ros.nodes.live_capture import LiveCapture
from wifi_tracking.ros.settings import CaptureSettings


class CaptureNode(BaseNode):
    """Playback with `use_sim_time` publishes `/clock`; without, its stamps move to the present."""

    def __init__(self) -> None:
        super().__init__("capture")
        settings = declare_settings(self, CaptureSettings)
        if bool(settings.files) == bool(settings.radios):
            raise InputError("give either the parameter radios:=[KIND, ...] or files:=[FILE, ...]")
        self._live = LiveCapture(self, settings) if settings.radios else None
        if self._live:
            return
        site, topic = self.load_site(), settings.topic or None
        self._source = CsiSource(settings.files, site, settings.shared_clock, topic)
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
        if self._live:
            return self._live.status()
        return {f"skipped {what}": count for what, count in self._source.skipped.items()}

    def problems(self) -> list[str]:
        return self._live.problems() if self._live else []

    def close(self) -> None:
        if self._live:
            self._live.close()


def main() -> None:
    spin(CaptureNode)
