"""CSI and odometry in; bearings, spectra, source positions and the next heading out."""

import math
import time
from functools import partial
from typing import Any

from rclpy.duration import Duration

from wifi_tracking.aoa.finder import BearingFinder
from wifi_tracking.aoa.mapping import SourceMap, antenna_poses, transform_estimate
from wifi_tracking.aoa.records import Estimate, Poses, SourcePosition
from wifi_tracking.aoa.settings import AoaSettings
from wifi_tracking.formats.mac import format_mac
from wifi_tracking.formats.ros import aoa_messages, messages
from wifi_tracking.formats.ros.tf_messages import transform_of
from wifi_tracking.frames import Transform
from wifi_tracking.records import to_ns
from wifi_tracking.ros.base.node import BaseNode, spin
from wifi_tracking.ros.base.parameters import declare_settings
from wifi_tracking.ros.base.transforms import TransformListener
from wifi_tracking.ros.display import markers
from wifi_tracking.ros.display.aoa_markers import draw_bearings
from wifi_tracking.ros.display.track_markers import draw_robot

MOST_DRAWN = 12
DISPLAY_PERIOD_S = 0.5
FAR_APART_S = 10.0
LINGER_S = 2.0  # a recorder that stops next must first take the last estimate from its queue


class AoaNode(BaseNode):
    def __init__(self) -> None:
        super().__init__("aoa")
        self._configure(declare_settings(self, AoaSettings, self._configure))
        self._frame_id = self._csi_frame_id = ""  # the odometry's, and the one that the CSI names
        self._robot: Transform | None = None
        self._mount: Transform | None = None
        self._tf = TransformListener(self)
        self._drawing = markers.Drawing(self.common.map_frame_id)
        self._pushed_at: dict[str, float] = {}
        self._publish_bearings = self.advertise("bearings", aoa_messages.BEARING_ARRAY)
        self._publish_spectrum = self.advertise("angle_spectrum", aoa_messages.ANGLE_SPECTRUM)
        self._publish_sources = self.advertise("sources", aoa_messages.SOURCE_POSITION_ARRAY)
        self._publish_heading = self.advertise("next_heading", aoa_messages.POSE_STAMPED)
        self._publish_goal = self.advertise("next_goal", aoa_messages.POSE_STAMPED, depth=10)
        self._publish_markers = self.advertise("markers", markers.MARKER_ARRAY, depth=10)
        self._publish_progress = self.advertise("aoa_progress", aoa_messages.HEADER, depth=10)
        self.listen("csi", messages.CSI, self._on_csi)
        self.listen(aoa_messages.REVERSE_TOPIC, messages.CSI, self._on_reverse)
        self.listen("odom", aoa_messages.ODOMETRY, self._on_odometry)
        for name in ("csi", "odom"):
            self.heard(name)
        self.every(1.0, self._tick)
        self.every(DISPLAY_PERIOD_S, self._draw)

    def _configure(self, settings: AoaSettings) -> None:
        self._finder = BearingFinder(settings)
        self._map = SourceMap()
        self._drawn: dict[tuple[int, int], Estimate] = {}

    def _on_csi(self, message: Any) -> None:
        self._csi_frame_id = message.header.frame_id
        self._announce(self._finder.push_csi(messages.csi_block(message)))
        self._note("csi")
        offset_ns = to_ns(self._finder.settings.clock_offset_s)
        self._publish_progress(messages.header_fields(messages.stamp_of(message) + offset_ns, ""))

    def _on_reverse(self, message: Any) -> None:
        self._finder.push_reverse(messages.csi_block(message))

    def _on_odometry(self, message: Any) -> None:
        poses, base = aoa_messages.poses_of([message]), message.child_frame_id or "base_link"
        self._frame_id = poses.frame_id or self.common.map_frame_id
        self._robot = transform_of(message.pose.pose.position, message.pose.pose.orientation)
        self._note("odom")
        antenna = self._antenna_frame(base)
        self._tf.when_known("odom", base, antenna, None, partial(self._on_pose, poses))

    def _antenna_frame(self, base: str) -> str:
        """Empty where the finder adds the offset itself, or there is none."""
        settings = self._finder.settings
        if settings.antenna_offset_m:
            return ""
        is_mounted = self._tf.buffer.is_fixed(base, self._csi_frame_id)
        return settings.antenna_frame_id or (self._csi_frame_id if is_mounted else "")

    def _on_pose(self, poses: Poses, mount: Transform) -> None:
        if self._mount not in (None, mount):  # the step to a late mount would pass for driving
            self._configure(self._finder.settings)
        self._mount = mount
        if any(mount.translation_m):
            poses = antenna_poses(poses, mount)
        self._announce(self._finder.push_poses(poses))

    def _note(self, topic: str) -> None:
        self.heard(topic)
        self._pushed_at[topic] = self.awake_s()

    def _tick(self) -> None:
        # A recording can end while the robot still moves, and nothing says that it has.
        live = {topic: at for topic, at in self._pushed_at.items() if self.is_recent(at)}
        if live != self._pushed_at:
            self._pushed_at = live
            with self.refusing("csi"):
                self._announce(self._finder.finish(more_csi="csi" in live))
        for problem in self.problems():
            self.get_logger().warning(problem, throttle_duration_sec=30.0)

    def _announce(self, estimates: list[Estimate]) -> None:
        for one in estimates:
            self.counts["estimates"] += 1
            self._publish_bearings(aoa_messages.bearing_fields(one, self._frame_id))
            self._publish_spectrum(aoa_messages.angle_spectrum_fields(one, self._frame_id))
            if (heading := one.next_heading_rad) is not None:
                self._publish_heading(aoa_messages.heading_fields(one, heading, self._frame_id))
            self._place(one)

    def _place(self, estimate: Estimate) -> None:
        """Sources, the goal and the drawing are in the map's frame, where tf leads there."""
        own, buffer = self._frame_id, self._tf.buffer
        target = self._shown_frame()
        show = partial(self._show, estimate, target)

        def from_the_nearest_time() -> None:
            show(buffer.lookup(target, own, estimate.stamp_ns, hold_s=math.inf))

        self._tf.when_known("bearings", target, own, estimate.stamp_ns, show, from_the_nearest_time)

    def _shown_frame(self) -> str:
        joined = self._tf.buffer.connects(self.common.map_frame_id, self._frame_id)
        return self.common.map_frame_id if joined else self._frame_id

    def _show(self, estimate: Estimate, frame_id: str, transform: Transform) -> None:
        if frame_id != self._drawing.frame_id:
            self._drawing.frame_id, self._drawn, self._map = frame_id, {}, SourceMap()
        if frame_id != self._frame_id:
            estimate = transform_estimate(estimate, transform)
            self._map.push(estimate)
        if (heading := estimate.next_heading_rad) is not None:
            self._publish_goal(aoa_messages.goal_fields(estimate, heading, frame_id))
        self._publish_sources(aoa_messages.source_fields(self._sources(), estimate, frame_id))
        self._drawn[estimate.aperture_id, estimate.transmitter] = estimate
        self._drawn = dict(list(self._drawn.items())[-MOST_DRAWN:])
        self._draw()

    def _sources(self) -> list[SourcePosition]:
        in_map = self._drawing.frame_id != self._frame_id
        return self._map.sources if in_map else self._finder.sources

    def _draw(self) -> None:
        drawing, buffer = self._drawing, self._tf.buffer
        if not self._drawn and self._frame_id:
            drawing.frame_id = self._shown_frame()
        is_alone = not self.count_publishers(self.resolve_topic_name("tracks"))
        draw_bearings(drawing, self._drawn.values(), self._sources(), says_if_simulated=is_alone)
        placed = "odom" in self._pushed_at and buffer.connects(drawing.frame_id, self._frame_id)
        if self._robot and placed and math.isfinite(self._robot.yaw_rad):
            frame = buffer.lookup(drawing.frame_id, self._frame_id, hold_s=math.inf)
            draw_robot(drawing, frame @ self._robot)
        if (picture := drawing.finish())["markers"]:
            self._publish_markers(picture)

    def problems(self) -> list[str]:
        problems = [
            f"{format_mac(mac)}: {text}" if mac else text
            for mac, text in self._finder.problems.items()
        ]
        if abs(lead_s := self._finder.poses_lead_s) > FAR_APART_S:
            total_s = self._finder.settings.clock_offset_s + lead_s
            problems.append(
                f"the latest odometry and CSI are {abs(lead_s):.0f} s apart; if both are live, "
                f"stamp them on one clock or set clock_offset_s near {total_s:.1f}"
            )
        return problems

    def status(self) -> dict[str, Any]:
        return {f"skipped {what}": count for what, count in self._finder.skipped.items()}

    def close(self) -> None:
        self.drain()  # the last aperture needs what is still queued
        if estimates := self._finder.finish():
            self._announce(estimates)
            self._tf.flush()
            for publisher in self.publishers:
                publisher.wait_for_all_acked(Duration(seconds=1))
            time.sleep(LINGER_S)


def main() -> None:
    spin(AoaNode)
