"""CSI and odometry in; bearings, spectra, source positions and the next heading out."""

import time
from typing import Any

from rclpy.duration import Duration

from wifi_tracking.aoa.finder import BearingFinder
from wifi_tracking.aoa.records import Estimate
from wifi_tracking.aoa.settings import AoaSettings
from wifi_tracking.formats.mac import format_mac
from wifi_tracking.formats.ros import aoa_messages, messages
from wifi_tracking.records import to_ns
from wifi_tracking.ros.base.node import BaseNode, spin
from wifi_tracking.ros.base.parameters import declare_settings
from wifi_tracking.ros.display import markers
from wifi_tracking.ros.display.aoa_markers import draw_bearings

MOST_DRAWN = 12
FAR_APART_S = 10.0
LINGER_S = 2.0  # a recorder that stops next must first take the last estimate from its queue


class AoaNode(BaseNode):
    def __init__(self) -> None:
        super().__init__("aoa")
        self._configure(declare_settings(self, AoaSettings, self._configure))
        self._frame_id = ""
        self._drawing = markers.Drawing(self.common.map_frame_id)
        self._pushed_at: dict[str, float] = {}
        self._publish_bearings = self.advertise("bearings", aoa_messages.BEARING_ARRAY)
        self._publish_spectrum = self.advertise("angle_spectrum", aoa_messages.ANGLE_SPECTRUM)
        self._publish_sources = self.advertise("sources", aoa_messages.SOURCE_POSITION_ARRAY)
        self._publish_heading = self.advertise("next_heading", aoa_messages.POSE_STAMPED)
        self._publish_markers = self.advertise("markers", markers.MARKER_ARRAY, depth=10)
        self._publish_progress = self.advertise("aoa_progress", aoa_messages.HEADER, depth=10)
        self.listen("csi", messages.CSI, self._on_csi)
        self.listen(aoa_messages.REVERSE_TOPIC, messages.CSI, self._on_reverse)
        self.listen("odom", aoa_messages.ODOMETRY, self._on_odometry)
        for name in ("csi", "odom"):
            self.heard(name)
        self.every(1.0, self._tick)

    def _configure(self, settings: AoaSettings) -> None:
        self._finder = BearingFinder(settings)
        self._drawn: dict[tuple[int, int], Estimate] = {}

    def _on_csi(self, message: Any) -> None:
        self._announce(self._finder.push_csi(messages.csi_block(message)))
        self._note("csi")
        offset_ns = to_ns(self._finder.settings.clock_offset_s)
        self._publish_progress(messages.header_fields(messages.stamp_of(message) + offset_ns, ""))

    def _on_reverse(self, message: Any) -> None:
        self._finder.push_reverse(messages.csi_block(message))

    def _on_odometry(self, message: Any) -> None:
        poses = aoa_messages.poses_of([message])
        if (frame_id := poses.frame_id or self.common.map_frame_id) != self._frame_id:
            self._frame_id, self._drawing = frame_id, markers.Drawing(frame_id)
        self._announce(self._finder.push_poses(poses))
        self._note("odom")

    def _note(self, topic: str) -> None:
        self.heard(topic)
        self._pushed_at[topic] = time.monotonic()

    def _tick(self) -> None:
        # A recording can end while the robot still moves, and nothing says that it has.
        recent = time.monotonic() - self.common.stale_after_s
        live = {topic: at for topic, at in self._pushed_at.items() if at > recent}
        if live != self._pushed_at:
            self._pushed_at = live
            with self.refusing("csi"):
                self._announce(self._finder.finish(more_csi="csi" in live))
        for problem in self.problems():
            self.get_logger().warning(problem, throttle_duration_sec=30.0)
        self._draw()

    def _announce(self, estimates: list[Estimate]) -> None:
        for one in estimates:
            self.counts["estimates"] += 1
            self._publish_bearings(aoa_messages.bearing_fields(one, self._frame_id))
            self._publish_spectrum(aoa_messages.angle_spectrum_fields(one, self._frame_id))
            if (heading := one.next_heading_rad) is not None:
                self._publish_heading(aoa_messages.heading_fields(one, heading, self._frame_id))
            self._drawn[one.aperture_id, one.transmitter] = one
        if estimates:
            sources = self._finder.sources
            self._publish_sources(
                aoa_messages.source_fields(sources, estimates[-1], self._frame_id)
            )
            self._drawn = dict(list(self._drawn.items())[-MOST_DRAWN:])
            self._draw()

    def _draw(self) -> None:
        draw_bearings(self._drawing, self._drawn.values(), self._finder.sources)
        # Stamp 0 takes the latest transform: an aperture is older than what RViz keeps.
        if (picture := self._drawing.finish(0))["markers"]:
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
            for publisher in self.publishers:
                publisher.wait_for_all_acked(Duration(seconds=1))
            time.sleep(LINGER_S)


def main() -> None:
    spin(AoaNode)
