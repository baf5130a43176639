"""Tracks, particles, the robot's pose and the truth in; RViz markers out."""

from typing import Any

import numpy as np

from wifi_tracking.formats.ros import messages
from wifi_tracking.formats.ros.aoa_messages import POSE_STAMPED
from wifi_tracking.formats.ros.tf_messages import transform_of
from wifi_tracking.frames import Transform
from wifi_tracking.ros.base.node import BaseNode, spin
from wifi_tracking.ros.base.parameters import declare_settings
from wifi_tracking.ros.display import markers, standard
from wifi_tracking.ros.display.track_markers import (
    Trails,
    draw_robot,
    draw_site,
    draw_tracks,
    draw_truth,
)
from wifi_tracking.ros.settings import VisualiserSettings


class VisualiserNode(BaseNode):
    def __init__(self) -> None:
        super().__init__("visualiser")
        settings = declare_settings(self, VisualiserSettings)
        self._site = self.load_site()
        self._tracks, self._truth = Trails(settings.history), Trails(settings.history)
        self._particles = np.empty((0, 2))
        self._robot = Transform()
        self._came_at: dict[str, float] = {}
        # Should this node die, RViz drops its markers by itself.
        lifetime_s = self.common.stale_after_s + 2 / settings.update_hz
        self._drawing = markers.Drawing(self.common.map_frame_id, lifetime_s)
        self._publish = self.advertise("markers", markers.MARKER_ARRAY, depth=10)
        self.listen("tracks", messages.TRACK_ARRAY, self._on_tracks)
        self.listen(
            "truth", messages.TRACK_ARRAY, lambda m: self._truth.add(messages.track_frame(m))
        )
        self.listen("particles", standard.POINT_CLOUD, self._on_particles, depth=1)
        self.listen("robot_pose", POSE_STAMPED, self._on_robot, depth=1)
        self.every(1 / settings.update_hz, self._draw)

    def _on_tracks(self, message: Any) -> None:
        self._tracks.add(messages.track_frame(message))
        self._came_at["tracks"] = self.awake_s()

    def _on_particles(self, message: Any) -> None:
        self._particles = standard.cloud_points(message)
        self._came_at["particles"] = self.awake_s()

    def _on_robot(self, message: Any) -> None:
        self._robot = transform_of(message.pose.position, message.pose.orientation)
        self._came_at["robot"] = self.awake_s()

    def _draw(self) -> None:
        live = {name for name, at in self._came_at.items() if self.is_recent(at)}
        drawing = self._drawing
        draw_site(drawing, self._site, self._tracks.latest.simulated)
        draw_truth(drawing, self._truth)
        if "tracks" in live:
            draw_tracks(drawing, self._tracks, self._site)
        if "particles" in live:
            drawing.shape("particles", 0, markers.POINTS, self._particles, 0.03, markers.YELLOW)
        if "robot" in live:
            draw_robot(drawing, self._robot)
        self._publish(drawing.finish())


def main() -> None:
    spin(VisualiserNode)
