"""Doppler spectra in, tracks out."""

import math
from collections import deque
from typing import Any

from wifi_tracking.errors import InputError
from wifi_tracking.formats.ros import aoa_messages, messages
from wifi_tracking.pipelines.sightings import Sightings
from wifi_tracking.records import TrackFrame
from wifi_tracking.ros.base.convert import message_class, to_message
from wifi_tracking.ros.base.node import BaseNode, spin
from wifi_tracking.ros.base.parameters import declare_settings
from wifi_tracking.ros.display import standard
from wifi_tracking.tracking.choose import make_tracker
from wifi_tracking.tracking.observability import layout_warnings
from wifi_tracking.tracking.settings import TrackerSettings

PATH_POSES = 600
SHOWN_PARTICLES = 300
DISPLAY_PERIOD_S = 0.25


class TrackerNode(BaseNode):
    def __init__(self) -> None:
        super().__init__("tracker")
        self._site = self.load_site()
        self._path: deque[Any] = deque(maxlen=PATH_POSES)
        self._configure(declare_settings(self, TrackerSettings, self._configure))
        self._latest: TrackFrame | None = None
        self._shown: TrackFrame | None = None
        self._path_id = 0
        self._publish_tracks = self.advertise("tracks", messages.TRACK_ARRAY)
        self._publish_pose = self.advertise("pose", standard.POSE, depth=100)
        self._publish_particles = self.advertise("particles", standard.POINT_CLOUD, depth=1)
        self._path_publisher = self.create_publisher(message_class(standard.PATH), "path", 1)
        self.listen("doppler", messages.DOPPLER_SPECTRUM, self._on_spectrum)
        self.listen("bearings", aoa_messages.BEARING_ARRAY, self._on_bearings, depth=100)
        self.listen("initialpose", standard.POSE, self._on_initial_pose, depth=1)
        self.every(DISPLAY_PERIOD_S, self._display)
        for name in self._site.receiver_names:
            self.heard(name)

    def _configure(self, settings: TrackerSettings) -> None:
        self._sightings, self._tracker = (
            Sightings(settings.bearing_mac),
            make_tracker(self._site, settings),
        )
        for warning in layout_warnings(self._site, bool(settings.starts or settings.bearing_mac)):
            self.get_logger().warning(warning)
        self._path.clear()

    def _on_spectrum(self, message: Any) -> None:
        frames = self._tracker.push(messages.doppler_spectrum(message))
        self.heard(message.receiver)
        for frame in frames:
            self._latest = frame
            self._publish_tracks(messages.track_fields(frame, self.common.map_frame_id))
            for state in frame.states[:1]:
                header = messages.header_fields(frame.stamp_ns, self.common.map_frame_id)
                self._publish_pose(standard.pose_with_covariance_fields(state, header))
                if state.track_id != self._path_id:
                    self._path_id = state.track_id
                    self._path.clear()
                pose = {"header": header, "pose": standard.pose_fields(state)}
                self._path.append(to_message("geometry_msgs/msg/PoseStamped", pose))

    def _on_bearings(self, message: Any) -> None:
        if sighting := self._sightings.of(aoa_messages.bearing_estimate(message)):
            self._check_frame(message, "a bearing", "give the odometry in that frame")
            self._tracker.push_sighting(sighting)

    def _check_frame(self, message: Any, what: str, fix: str) -> None:
        frame_id, own = message.header.frame_id, self.common.map_frame_id
        if frame_id not in ("", own):
            raise InputError(f"{what} is in '{frame_id}', but map_frame_id is '{own}'; {fix}")

    def _on_initial_pose(self, message: Any) -> None:
        self._check_frame(message, "the initial pose", "make that RViz's fixed frame")
        position, covariance = message.pose.pose.position, message.pose.covariance
        variance = (covariance[0] + covariance[7]) / 2
        self._tracker.start_at(
            position.x, position.y, math.sqrt(variance) if 0 < variance < 100 else None
        )
        self.get_logger().info(f"the next track starts at ({position.x:.2f}, {position.y:.2f})")

    def _display(self) -> None:
        """The bulky topics go out at a pace that an eye can use, however fast the data comes."""
        if self._latest is None or self._latest is self._shown:
            return
        self._shown = self._latest
        stamp_ns, frame_id = self._latest.stamp_ns, self.common.map_frame_id
        particles = self._tracker.particles(SHOWN_PARTICLES)
        self._publish_particles(standard.cloud_fields(particles, stamp_ns, frame_id))
        if self._path_publisher.get_subscription_count():
            path = to_message(standard.PATH, {"header": messages.header_fields(stamp_ns, frame_id)})
            path.poses = list(self._path)
            self._path_publisher.publish(path)

    def status(self) -> dict[str, Any]:
        latest = self._latest or TrackFrame(0)
        skipped = {f"skipped {what}": count for what, count in self._tracker.skipped.items()}
        return {"tracks": len(latest.states), "simulated": latest.simulated, **skipped}


def main() -> None:
    spin(TrackerNode)
