"""MPCs in; clusters, path tracks and a drawing of the map out."""

from collections import deque
from pathlib import Path
from typing import Any

import numpy as np

from wifi_tracking.formats.mpc.room_file import read_room
from wifi_tracking.formats.ros import mpc_messages as messages
from wifi_tracking.mpc.labelling import OnlineLabeller
from wifi_tracking.mpc.mapping.bounces import DIRECT, SINGLE
from wifi_tracking.mpc.mapping.reflectors import find_reflectors
from wifi_tracking.mpc.records import NONE, Labels, Snapshot
from wifi_tracking.mpc.settings import MpcSettings
from wifi_tracking.ros.base.node import BaseNode, spin
from wifi_tracking.ros.base.parameters import declare_settings
from wifi_tracking.ros.display import markers

MAPPED_STEPS = 300
DISPLAY_PERIOD_S = 0.5


class MpcTrackerNode(BaseNode):
    def __init__(self) -> None:
        super().__init__("mpc_tracker")
        self._history: deque[tuple[Snapshot, Labels]] = deque(maxlen=MAPPED_STEPS)
        self._configure(declare_settings(self, MpcSettings, self._configure))
        self._frame_id = self.common.map_frame_id
        self._drawing, self._drawn = markers.Drawing(self._frame_id), True
        self._publish_paths = self.advertise("paths", messages.MPC_PATHS)
        self._publish_markers = self.advertise("markers", markers.MARKER_ARRAY, depth=10)
        self.listen("mpcs", messages.MPC_ARRAY, self._on_mpcs)
        self.every(DISPLAY_PERIOD_S, self._display)
        self.heard("mpcs")

    def _configure(self, settings: MpcSettings) -> None:
        self._room = read_room(Path(settings.room)) if settings.room else None
        self._settings, self._labeller = settings, OnlineLabeller(settings)
        self._history.clear()

    def _on_mpcs(self, message: Any) -> None:
        snapshot, frame_id = messages.snapshot_of(message), message.header.frame_id
        self.heard("mpcs")
        self.counts["unusable MPCs"] += int((~snapshot.usable).sum())
        if self._history and snapshot.stamp_ns < self._history[-1][0].stamp_ns:
            self._history.clear()
        if snapshot.has_poses and frame_id not in ("", self._frame_id):
            self._frame_id, self._drawing = frame_id, markers.Drawing(frame_id)
        labels = self._labeller.push(snapshot)
        mpcs = messages.snapshot_fields(snapshot, message.carrier_hz, frame_id)
        self._publish_paths(messages.paths_fields(mpcs, labels))
        self._history.append((snapshot, labels))
        self._drawn = False

    def _display(self) -> None:
        if self._history and not self._drawn:
            self._drawn = True
            with self.refusing("mpcs"):
                self._draw(self._drawing)

    def _draw(self, drawing: markers.Drawing) -> None:
        snapshot, labels = self._history[-1]
        if snapshot.has_poses:
            for at in np.flatnonzero(labels.is_cursor & np.isin(labels.order, (DIRECT, SINGLE))):
                via = [labels.bounce_m[at]] if labels.order[at] == SINGLE else []
                track_id = int(labels.track_id[at])
                colour = markers.GREY if track_id == NONE else markers.colour_of(track_id)
                ray = [snapshot.tx_m, *via, snapshot.rx_m]
                drawing.shape("mpc_rays", labels.cluster[at], markers.LINE_STRIP, ray, 0.02, colour)
        snapshots, history = zip(*self._history, strict=True)
        for one in find_reflectors(snapshots, history, self._settings, self._room):
            number, colour, corners = one.track_id, markers.colour_of(one.track_id), one.outline()
            drawing.shape("mpc_bounces", number, markers.SPHERE_LIST, one.points_m, 0.08, colour)
            edge = [*corners, corners[0]]
            drawing.shape("mpc_planes", number, markers.LINE_STRIP, edge, 0.04, colour)
            drawing.text("mpc_names", number, one.name, corners.mean(axis=0), 0.3)
        if snapshot.simulated and snapshot.tx_m is not None:
            drawing.text("mpc_source", 0, "simulated", snapshot.tx_m + [0, 0, 0.4], 0.3)
        self._publish_markers(drawing.finish(snapshot.stamp_ns))

    def status(self) -> dict[str, Any]:
        if not self._history:
            return {"tracks": 0}
        snapshot, labels = self._history[-1]
        tracks = int((labels.is_cursor & (labels.track_id != NONE)).sum())
        return {"tracks": tracks, "has poses": snapshot.has_poses, "simulated": snapshot.simulated}

    def close(self) -> None:
        self._display()


def main() -> None:
    spin(MpcTrackerNode)
