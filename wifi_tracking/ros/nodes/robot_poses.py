"""The robot's pose in the map, from its odometry or else from tf alone."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from wifi_tracking.errors import InputError
from wifi_tracking.formats.ros.aoa_messages import ODOMETRY
from wifi_tracking.formats.ros.messages import stamp_of
from wifi_tracking.formats.ros.recorded_frames import HOLD_S
from wifi_tracking.formats.ros.tf_messages import transform_of
from wifi_tracking.frames import Transform
from wifi_tracking.records import SECOND_NS
from wifi_tracking.ros.base.node import BaseNode
from wifi_tracking.ros.base.transforms import TransformListener

NOTICEABLE_S = 0.5  # a robot hardly leaves its course in less
OTHER_CLOCK_S = 10.0  # poses that are further behind are not merely queued


class RobotPoses:
    """Calls `push` with each stamp and pose.

    A localiser corrects the odometry only a few times a second, so its latest correction is held
    for a moment: waiting for the next would hold the tracks back too.
    """

    def __init__(
        self,
        node: BaseNode,
        tf: TransformListener,
        robot_frame_id: str,
        push: Callable[[int, Transform], None],
    ) -> None:
        self._node, self._tf, self._push = node, tf, push
        self._map, self._robot = node.common.map_frame_id, robot_frame_id
        self._odometry_at = self._placed_at = -math.inf
        self._sampled_ns: int | None = None
        self._latest: tuple[int, Transform] | None = None
        node.listen("odom", ODOMETRY, self._on_odometry)
        tf.on_update = self._on_tf

    @property
    def latest(self) -> tuple[int, Transform] | None:
        """None once the poses have stopped."""
        return self._latest if self._node.is_recent(self._placed_at) else None

    def is_awaited(self, stamp_ns: int, waited_s: float) -> bool:
        """Whether a spectrum that ends at this stamp should wait on for its pose.

        Without the pose the robot's echo passes for a person's, so a late track is the lesser harm.
        """
        behind_s = (stamp_ns - latest[0]) / SECOND_NS if (latest := self.latest) else 0.0
        if behind_s <= NOTICEABLE_S:
            return behind_s > 0 and self._node.awake_s() - self._placed_at < NOTICEABLE_S
        if behind_s > OTHER_CLOCK_S or waited_s > self._node.common.stale_after_s:
            self._node.warn(f"the robot's poses are {behind_s:.1f} s behind the spectra", "poses")
        return behind_s <= OTHER_CLOCK_S

    def _on_odometry(self, message: Any) -> None:
        pose = transform_of(message.pose.pose.position, message.pose.pose.orientation)
        if not math.isfinite(sum(pose.translation_m)):
            raise InputError("an Odometry message holds a position that is not a number")
        self._odometry_at = self._node.awake_s()
        self._request("odom", message.header.frame_id, stamp_of(message), pose)

    def _on_tf(self) -> None:
        if self._node.is_recent(self._odometry_at):
            return
        buffer = self._tf.buffer
        if self._robot in buffer and not buffer.connects(self._map, self._robot):
            self._tf.when_known("tf", self._map, self._robot, None, lambda _: None)  # or else warn
        stamp_ns = buffer.newest_ns(self._map, self._robot)
        if stamp_ns is not None and stamp_ns != self._sampled_ns:
            self._sampled_ns = stamp_ns
            self._request("tf", self._robot, stamp_ns, Transform())

    def _request(self, topic: str, frame_id: str, stamp_ns: int, pose: Transform) -> None:
        place = partial(self._place, stamp_ns, pose)
        self._tf.when_known(topic, self._map, frame_id, stamp_ns, place, hold_s=HOLD_S)

    def _place(self, stamp_ns: int, pose: Transform, transform: Transform) -> None:
        self._latest, self._placed_at = (stamp_ns, transform @ pose), self._node.awake_s()
        self._node.heard("the robot")
        self._push(*self._latest)
