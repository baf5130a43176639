"""Everything that the tracker's node publishes."""

from collections import deque
from typing import Any

import numpy as np

from wifi_tracking.formats.ros import messages
from wifi_tracking.formats.ros.aoa_messages import POSE_STAMPED
from wifi_tracking.formats.ros.tf_messages import transform_fields
from wifi_tracking.frames import Transform
from wifi_tracking.records import TrackFrame, TrackState
from wifi_tracking.robot_settings import RobotSettings
from wifi_tracking.ros.base.convert import message_class, to_message
from wifi_tracking.ros.base.node import BaseNode
from wifi_tracking.ros.base.transforms import broadcaster
from wifi_tracking.ros.display import obstacles, standard
from wifi_tracking.site import Site

PATH_POSES = 600
OBSTACLE_HEIGHT_M = 1.0  # within the heights that a costmap takes by default


class TrackOutputs:
    def __init__(self, node: BaseNode, site: Site, settings: RobotSettings) -> None:
        self._node, self._frame_id = node, node.common.map_frame_id
        self._disc = obstacles.disc(settings.obstacle_radius_m)
        self._outline = obstacles.outline(site.area, settings.obstacle_radius_m)
        self._path: deque[Any] = deque(maxlen=PATH_POSES)
        self._path_id = 0
        self._tracks = node.advertise("tracks", messages.TRACK_ARRAY)
        self._pose = node.advertise("pose", standard.POSE, depth=100)
        self._people = node.advertise("people", standard.POSE_ARRAY, depth=100)
        self._obstacles = node.advertise("obstacles", standard.POINT_CLOUD, depth=10)
        self._clearing = node.advertise("clearing", standard.POINT_CLOUD, depth=1)
        self._particles = node.advertise("particles", standard.POINT_CLOUD, depth=1)
        self._robot = node.advertise("robot_pose", POSE_STAMPED, depth=1)
        self._path_publisher = node.create_publisher(message_class(standard.PATH), "path", 1)
        self._broadcast = broadcaster(node)
        broadcaster(node, static=True)(self._site_frames(site))

    def publish(self, frame: TrackFrame) -> None:
        """What goes out at every step of the tracker."""
        header = messages.header_fields(frame.stamp_ns, self._frame_id)
        self._tracks(messages.track_fields(frame, self._frame_id))
        self.publish_people(frame)
        if frame.states:
            self._broadcast([self._person_frame(one, frame.stamp_ns) for one in frame.states])
            oldest = frame.states[0]
            self._pose(standard.pose_with_covariance_fields(oldest, header))
            if oldest.track_id != self._path_id:
                self._path_id = oldest.track_id
                self._path.clear()
            pose = {"header": header, "pose": standard.pose_fields(oldest)}
            self._path.append(to_message(POSE_STAMPED, pose))

    def publish_people(self, frame: TrackFrame) -> None:
        """What a robot steers by, and must therefore also hear when there is nobody."""
        header = messages.header_fields(frame.stamp_ns, self._frame_id)
        self._people({"header": header, "poses": list(map(standard.pose_fields, frame.states))})
        self._obstacles(self._cloud(obstacles.occupied(frame.states, self._disc), frame.stamp_ns))

    def publish_clearing(self, stamp_ns: int) -> None:
        self._clearing(self._cloud(self._outline, stamp_ns))

    def publish_robot(self, stamp_ns: int, pose: Transform) -> None:
        header = messages.header_fields(stamp_ns, self._frame_id)
        self._robot({"header": header, "pose": standard.transform_pose_fields(pose)})

    def publish_display(self, stamp_ns: int, particles: np.ndarray) -> None:
        """The bulky topics, which go out at a pace that an eye can use."""
        self._particles(standard.cloud_fields(particles, stamp_ns, self._frame_id))
        if self._path_publisher.get_subscription_count():
            header = messages.header_fields(stamp_ns, self._frame_id)
            path = to_message(standard.PATH, {"header": header})
            path.poses = list(self._path)
            self._path_publisher.publish(path)

    def forget_path(self) -> None:
        self._path.clear()

    def _cloud(self, points: np.ndarray, stamp_ns: int) -> messages.Fields:
        return standard.cloud_fields(points, stamp_ns, self._frame_id, OBSTACLE_HEIGHT_M)

    def _own_frame(self, name: str) -> str:
        """tf has no namespaces, so the node's goes into the name."""
        return f"{self._node.get_namespace()}/{name}".lstrip("/")

    def _person_frame(self, state: TrackState, stamp_ns: int) -> messages.Fields:
        child = self._own_frame(f"person_{state.track_id}")
        return transform_fields(self._frame_id, child, stamp_ns, standard.track_pose(state))

    def _site_frames(self, site: Site) -> list[messages.Fields]:
        """The site lies at the origin of `map_frame_id`, and its radios hang from it."""
        origin = self._own_frame("site")
        frames = [transform_fields(self._frame_id, origin, 0, Transform())]
        for radio in (one for one in (site.transmitter, *site.receivers) if not one.on_robot):
            place = Transform((*radio.position, radio.height_m or 0.0))
            frames.append(transform_fields(origin, f"{origin}/{radio.name}", 0, place))
        return frames[origin == self._frame_id :]
