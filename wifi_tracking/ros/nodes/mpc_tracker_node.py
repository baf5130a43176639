"""MPCs in; clusters, path tracks, a drawing of the map and, if wanted, the receiver's pose out."""

import math
from collections import deque
from pathlib import Path
from typing import Any

from wifi_tracking.formats.mpc.room_file import read_room
from wifi_tracking.formats.ros import mpc_messages as messages
from wifi_tracking.formats.ros.messages import stamp_of
from wifi_tracking.mpc.extraction.placing import Placer, moved_snapshot
from wifi_tracking.mpc.labelling import OnlineLabeller
from wifi_tracking.mpc.locating.locator import Location, Locator, located, on_own_clock
from wifi_tracking.mpc.mapping.reflectors import find_reflectors
from wifi_tracking.mpc.records import NONE, Labels, Snapshot
from wifi_tracking.mpc.settings import MpcSettings, SounderSettings
from wifi_tracking.ros.base.node import BaseNode, spin
from wifi_tracking.ros.base.parameters import declare_settings
from wifi_tracking.ros.base.transforms import TransformListener
from wifi_tracking.ros.display import markers, mpc_markers

MAPPED_STEPS = 300
DISPLAY_PERIOD_S = 0.5


class MpcTrackerNode(BaseNode):
    def __init__(self) -> None:
        super().__init__("mpc_tracker")
        self._history: deque[tuple[Snapshot, Labels]] = deque(maxlen=MAPPED_STEPS)
        self._frame_id = self.common.map_frame_id
        self._drawing, self._drawn = markers.Drawing(self._frame_id), True
        self._carrier_hz, self._array_frame_id = 0.0, ""
        self._odometry: Placer[Snapshot] | None = None
        self._odometry_at = -math.inf
        self._tf = TransformListener(self)
        self._configure(declare_settings(self, MpcSettings, self._configure))
        self._publish_paths = self.advertise("paths", messages.MPC_PATHS)
        self._publish_pose = self.advertise("receiver_pose", messages.RECEIVER_POSE)
        self._publish_markers = self.advertise("markers", markers.MARKER_ARRAY, depth=10)
        self.listen("mpcs", messages.MPC_ARRAY, self._on_mpcs)
        self.every(DISPLAY_PERIOD_S, self._display)
        self.heard("mpcs")

    def _configure(self, settings: MpcSettings) -> None:
        self._room = read_room(Path(settings.room)) if settings.room else None
        self._settings, self._labeller = settings, OnlineLabeller(settings)
        self._locator = Locator(settings)
        self._location: Location | None = None
        self._history.clear()
        if settings.locate and not self._odometry:
            self._odometry = Placer(SounderSettings())
            self.listen("odom", messages.ODOMETRY, self._on_odometry)

    def _on_mpcs(self, message: Any) -> None:
        snapshot, frame_id = messages.snapshot_of(message), message.header.frame_id
        self.heard("mpcs")
        self._carrier_hz, map_frame_id = message.carrier_hz, self.common.map_frame_id
        self.counts["unusable MPCs"] += int(
            (~(on_own_clock(snapshot) if self._settings.locate else snapshot).usable).sum()
        )
        if self._settings.locate and self._odometry:
            if self._odometry_at < 0 and self.count_publishers(self.resolve_topic_name("odom")):
                self._odometry_at = self.awake_s()  # the first MPCs may overtake the first pose
            self._array_frame_id = "" if snapshot.has_poses else frame_id
            self._locate(self._odometry.push(snapshot))
            self._stop_waiting()
        elif snapshot.has_poses and self._tf.buffer.connects(map_frame_id, frame_id):
            self._tf.when_known(
                "mpcs",
                map_frame_id,
                frame_id,
                snapshot.stamp_ns,
                lambda transform: self._track(
                    snapshot if frame_id == map_frame_id else moved_snapshot(snapshot, transform),
                    map_frame_id,
                ),
            )
        else:  # without tf, results stay in the data's own frame
            self._track(snapshot, frame_id)

    def _on_odometry(self, message: Any) -> None:
        assert self._odometry
        robot, array = message.child_frame_id, self._array_frame_id
        if robot and array and self._tf.buffer.connects(robot, array):
            self._odometry.mount = self._tf.buffer.lookup(robot, array)
        pose = messages.pose_of(message.pose.pose)
        self._odometry_at = self.awake_s()
        self._locate(self._odometry.push_pose(stamp_of(message), *pose))

    def _stop_waiting(self) -> None:
        """Locating does without odometry that has never come, or has stopped."""
        if self._odometry and not self.is_recent(self._odometry_at):
            self._locate(self._odometry.flush())

    def _locate(self, snapshots: list[Snapshot]) -> None:
        frame_id = self.common.map_frame_id
        for snapshot in snapshots:
            self._location = location = self._locator.push(snapshot)
            if location:
                self._publish_pose(messages.location_fields(location, snapshot.stamp_ns, frame_id))
            self._track(located(snapshot, location, self._settings), frame_id)

    def _track(self, snapshot: Snapshot, frame_id: str) -> None:
        if self._history and snapshot.stamp_ns < self._history[-1][0].stamp_ns:
            self._history.clear()
        if snapshot.has_poses and frame_id not in ("", self._frame_id):
            self._history.clear()  # it was mapped in another frame
            self._frame_id, self._drawing = frame_id, markers.Drawing(frame_id)
        labels = self._labeller.push(snapshot)
        mpcs = messages.snapshot_fields(snapshot, self._carrier_hz, frame_id)
        self._publish_paths(messages.paths_fields(mpcs, labels))
        self._history.append((snapshot, labels))
        self._drawn = False

    def _display(self) -> None:
        with self.refusing("mpcs"):
            self._stop_waiting()
            if self._history and not self._drawn:
                self._drawn = True
                self._draw(self._drawing)

    def _draw(self, drawing: markers.Drawing) -> None:
        snapshots, labels = zip(*self._history, strict=True)
        reflectors = find_reflectors(snapshots, labels, self._settings, self._room)
        mpc_markers.draw_ends(drawing, snapshots[-1])
        mpc_markers.draw_rays(drawing, snapshots[-1], labels[-1])
        mpc_markers.draw_reflectors(drawing, reflectors)
        if self._location:
            mpc_markers.draw_location(drawing, self._location)
        self._publish_markers(drawing.finish())

    def status(self) -> dict[str, Any]:
        if not self._history:
            return {"tracks": 0}
        snapshot, labels = self._history[-1]
        tracks = int((labels.is_cursor & (labels.track_id != NONE)).sum())
        own: dict[str, Any] = {"tracks": tracks, "has poses": snapshot.has_poses}
        own["simulated"] = snapshot.simulated
        if self._location:
            own["clock_offset_ns"] = round(self._location.clock_offset_s * 1e9, 2)
        return own

    def problems(self) -> list[str]:
        lost = self._settings.locate and self._history and not self._history[-1][0].has_poses
        return ["the paths do not fix the receiver's position"] if lost else []

    def close(self) -> None:
        self._tf.flush()
        self._odometry_at = -math.inf
        self._display()


def main() -> None:
    spin(MpcTrackerNode)
