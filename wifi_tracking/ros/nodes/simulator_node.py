"""Publishes a scenario's signals, its truth and `/clock`."""

from typing import Any

from wifi_tracking.ros.base.node import BaseNode, spin
from wifi_tracking.ros.base.parameters import declare_settings
from wifi_tracking.ros.base.player import Player
from wifi_tracking.ros.settings import SimulatorSettings
from wifi_tracking.sim.scenario import Scene, read_scenario


class SimulatorNode(BaseNode):
    def __init__(self) -> None:
        super().__init__("simulator")
        settings = declare_settings(self, SimulatorSettings)
        scene: Scene = read_scenario(settings.scenario).scene(settings.seed)
        self._player = Player(
            self,
            settings,
            scene.topics,
            lambda: scene.messages(self.common.map_frame_id),
            publish_clock=True,
        )

    def status(self) -> dict[str, Any]:
        return {"simulated": True}


def main() -> None:
    spin(SimulatorNode)
