"""Tracks, particles and truth in; RViz markers out."""

from typing import Any

import numpy as np

from wifi_tracking.formats.ros import messages
from wifi_tracking.ros.base.node import BaseNode, spin
from wifi_tracking.ros.base.parameters import declare_settings
from wifi_tracking.ros.display import markers, standard
from wifi_tracking.ros.display.track_markers import Trails, draw_site, draw_tracks, draw_truth
from wifi_tracking.ros.settings import VisualiserSettings


class VisualiserNode(BaseNode):
    def __init__(self) -> None:
        super().__init__("visualiser")
        settings = declare_settings(self, VisualiserSettings)
        self._site = self.load_site()
        self._tracks, self._truth = Trails(settings.history), Trails(settings.history)
        self._particles = np.empty((0, 2))
        self._drawing = markers.Drawing(self.common.map_frame_id)
        self._publish = self.advertise("markers", markers.MARKER_ARRAY, depth=10)
        self.listen(
            "tracks", messages.TRACK_ARRAY, lambda m: self._tracks.add(messages.track_frame(m))
        )
        self.listen(
            "truth", messages.TRACK_ARRAY, lambda m: self._truth.add(messages.track_frame(m))
        )
        self.listen("particles", standard.POINT_CLOUD, self._on_particles, depth=1)
        self.every(1 / settings.update_hz, self._draw)

    def _on_particles(self, message: Any) -> None:
        self._particles = standard.cloud_points(message)

    def _draw(self) -> None:
        draw_site(self._drawing, self._site)
        draw_truth(self._drawing, self._truth)
        draw_tracks(self._drawing, self._tracks, self._site)
        self._drawing.shape("particles", 0, markers.POINTS, self._particles, 0.03, markers.YELLOW)
        self._publish(self._drawing.finish(self._tracks.latest.stamp_ns))


def main() -> None:
    spin(VisualiserNode)
