"""Exits once the other nodes listen, so that `ros2 bag play` can start after it."""

from wifi_tracking.ros.base.node import BaseNode, spin
from wifi_tracking.ros.base.parameters import declare_settings
from wifi_tracking.ros.base.player import Player
from wifi_tracking.ros.settings import ReadySettings


class ReadyNode(BaseNode):
    def __init__(self) -> None:
        super().__init__("ready")
        settings = declare_settings(self, ReadySettings)
        topic, _, type_name = settings.topic.partition(":")
        self._player = Player(self, settings, {topic: type_name}, lambda: iter(()), False)


def main() -> None:
    spin(ReadyNode)
