"""Doppler spectra, bearings and the robot's poses in; tracks out."""

import math
from collections import deque
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from std_srvs.srv import Trigger

from wifi_tracking.aoa.mapping import transform_estimate
from wifi_tracking.aoa.records import Estimate
from wifi_tracking.errors import InputError
from wifi_tracking.formats.ros import aoa_messages, messages
from wifi_tracking.formats.site_file import write_site
from wifi_tracking.frames import Transform
from wifi_tracking.pipelines.target_bearings import TargetBearings
from wifi_tracking.records import DopplerSpectrum, TrackFrame, to_ns
from wifi_tracking.robot_settings import RobotSettings
from wifi_tracking.ros.base.node import BaseNode, spin
from wifi_tracking.ros.base.parameters import declare_settings
from wifi_tracking.ros.base.transforms import TransformListener
from wifi_tracking.ros.display import standard
from wifi_tracking.ros.nodes.robot_poses import RobotPoses
from wifi_tracking.ros.nodes.spectrum_choice import SpectrumChoice
from wifi_tracking.ros.nodes.track_outputs import TrackOutputs
from wifi_tracking.tracking.choose import make_tracker
from wifi_tracking.tracking.observability import layout_warnings
from wifi_tracking.tracking.settings import TrackerSettings

SHOWN_PARTICLES = 300
CALIBRATED = ".calibrated"
DISPLAY_PERIOD_S = 0.25


class TrackerNode(BaseNode):
    def __init__(self) -> None:
        super().__init__("tracker")
        self._site = self.load_site()
        self._robot_settings = declare_settings(self, RobotSettings)
        self._outputs = TrackOutputs(self, self._site, self._robot_settings)
        self._waiting: deque[tuple[float, DopplerSpectrum]] = deque()  # with when each came
        self._latest: TrackFrame | None = None  # None while the input is stale
        self._shown: TrackFrame | None = None
        self._spectrum_at = -math.inf
        self._silent_since_ns: int | None = None
        self._configure(declare_settings(self, TrackerSettings, self._configure))
        self._tf = TransformListener(self)
        self._robot = RobotPoses(
            self, self._tf, self._robot_settings.robot_frame_id, self._on_robot
        )
        self._choice = SpectrumChoice(self._may_echo)
        self._echoes_topic = self.resolve_topic_name("echoes")
        self.listen("echoes", messages.ECHO_SPECTRUM, self._on_echo)
        self.listen("doppler", messages.DOPPLER_SPECTRUM, self._on_spectrum)
        self.listen("bearings", aoa_messages.BEARING_ARRAY, self._on_bearings, depth=100)
        self.listen("initialpose", standard.POSE, self._on_initial_pose, depth=1)
        self._offer("~/reset", self._reset)
        self._offer("~/save_calibration", self._save_calibration)
        self.every(DISPLAY_PERIOD_S, self._tick)
        for name in self._site.receiver_names:
            self.heard(name)
        if any(one.on_robot for one in self._site.receivers):
            self.heard("the robot")

    def _configure(self, settings: TrackerSettings) -> None:
        self._target_bearings, self._tracker = (
            TargetBearings(settings.bearing_mac),
            make_tracker(self._site, settings),
        )
        self._settings = settings
        for warning in layout_warnings(self._site, bool(settings.starts or settings.bearing_mac)):
            self.get_logger().warning(warning)
        self._show_nobody()

    def _may_echo(self, receiver: str) -> bool:
        sensor = self._site.receivers[self._site.link_of(receiver)].sensor
        return sensor != "radar" and self.count_publishers(self._echoes_topic) > 0

    def _on_echo(self, message: Any) -> None:
        self._queue(self._choice.push_echo(self._noted(messages.echo_spectrum(message))))

    def _on_spectrum(self, message: Any) -> None:
        self._queue(self._choice.push_plain(self._noted(messages.doppler_spectrum(message))))

    def _noted(self, spectrum: DopplerSpectrum) -> DopplerSpectrum:
        self._site.link_of(spectrum.receiver)  # a stranger must not pass for live input
        self.heard(spectrum.receiver)
        self._spectrum_at = self.awake_s()
        return spectrum

    def _queue(self, spectra: list[DopplerSpectrum]) -> None:
        self._waiting.extend((self.awake_s(), one) for one in spectra)
        self._track()

    def _on_robot(self, stamp_ns: int, pose: Transform) -> None:
        x, y, _ = pose.translation_m
        self._tracker.push_robot_pose(stamp_ns, x, y, pose.yaw_rad)
        self._track()

    def _track(self, patient: bool = True) -> None:
        """Topics overtake each other, and the tracker must know where the robot was."""
        while self._waiting:
            came_at, spectrum = self._waiting[0]
            end_ns = spectrum.stamp_ns + to_ns(spectrum.window_s / 2)
            if patient and self._robot.is_awaited(end_ns, self.awake_s() - came_at):
                return
            self._waiting.popleft()
            with self.refusing("doppler"):
                self._push(spectrum)

    def _push(self, spectrum: DopplerSpectrum) -> None:
        # Tracks go on after a paused bag or a stalled computer, where the data has no gap.
        since_ns, self._silent_since_ns = self._silent_since_ns, None
        if since_ns is not None and spectrum.stamp_ns - since_ns > to_ns(self.common.stale_after_s):
            self._tracker.finish()
        for frame in self._tracker.push(spectrum):
            self._latest = frame
            self._outputs.publish(frame)

    def _on_bearings(self, message: Any) -> None:
        estimate = aoa_messages.bearing_estimate(message)
        if self._settings.bearing_mac:
            self._in_map("bearings", message, estimate.stamp_ns, partial(self._sight, estimate))

    def _sight(self, estimate: Estimate, transform: Transform) -> None:
        if measurement := self._target_bearings.of(transform_estimate(estimate, transform)):
            self.counts["bearings to the target"] += 1
            self._tracker.push_bearing(measurement)

    def _on_initial_pose(self, message: Any) -> None:
        stamp_ns = messages.stamp_of(message) or None
        self._in_map("initialpose", message, stamp_ns, partial(self._start, message.pose))

    def _start(self, pose: Any, transform: Transform) -> None:
        position = pose.pose.position
        x, y, _ = transform.apply(np.array([position.x, position.y, position.z])).tolist()
        variance = (pose.covariance[0] + pose.covariance[7]) / 2
        self._tracker.start_at(x, y, math.sqrt(variance) if 0 < variance < 100 else None)
        self.get_logger().info(f"the next track starts at ({x:.2f}, {y:.2f})")

    def _in_map(
        self, topic: str, message: Any, stamp_ns: int | None, then: Callable[[Transform], None]
    ) -> None:
        source = message.header.frame_id
        self._tf.when_known(topic, self.common.map_frame_id, source, stamp_ns, then)

    def _offer(self, service: str, action: Callable[[], str]) -> None:
        def answer(_: Any, response: Any) -> Any:
            try:
                response.success, response.message = True, action()
            except (InputError, OSError) as error:
                response.success, response.message = False, str(error)
            return response

        self.create_service(Trigger, service, answer)

    def _reset(self) -> str:
        self._waiting.clear()
        self._configure(self._settings)
        return "the tracker has started afresh"

    def _save_calibration(self) -> str:
        site, surveyed = self._tracker.calibrated_site(), Path(self.common.site)
        if not any(one.calibration for one in site.receivers):
            raise InputError("nothing is calibrated yet; let one person walk about the site first")
        beside = surveyed.with_name(f"{surveyed.stem.removesuffix(CALIBRATED)}{CALIBRATED}.yaml")
        path = Path(self._robot_settings.calibration_file or beside).expanduser()
        path.parent.mkdir(parents=True, exist_ok=True)
        # In two steps, so that a full disk cannot spoil an earlier calibration.
        write_site(draft := path.with_name(f".{path.name}.new"), site)
        draft.replace(path)
        return f"saved {path.absolute()}; give it as the site from now on"

    def _show_nobody(self) -> None:
        self._outputs.forget_path()
        if self._latest is not None:
            empty = TrackFrame(self._latest.stamp_ns + 1, (), self._latest.simulated)
            self._outputs.publish(empty)
            self._outputs.publish_display(empty.stamp_ns, np.empty((0, 2)))
            self._latest = None

    def _tick(self) -> None:
        self._queue(self._choice.tick())
        latest = self._latest
        if not (self._waiting or self.is_recent(self._spectrum_at)):
            self._silent_since_ns = latest.stamp_ns if latest else self._silent_since_ns
            self._show_nobody()
            latest = None
        stamp_ns = latest.stamp_ns if latest else self.get_clock().now().nanoseconds
        self._outputs.publish_clearing(stamp_ns)
        if latest is None:
            self._outputs.publish_people(TrackFrame(stamp_ns))
        elif latest is not self._shown:
            self._shown = latest
            self._outputs.publish_display(stamp_ns, self._tracker.particles(SHOWN_PARTICLES))
        if robot := self._robot.latest:
            self._outputs.publish_robot(*robot)

    def close(self) -> None:
        self._tf.flush()
        self._queue(self._choice.finish())
        self._track(patient=False)

    def problems(self) -> list[str]:
        skipped = +self._tracker.skipped
        return [f"skipped {what}" for what in skipped if what.startswith("calibrations")]

    def status(self) -> dict[str, Any]:
        latest = self._latest or self._shown or TrackFrame(0)
        skipped = {f"skipped {what}": count for what, count in self._tracker.skipped.items()}
        tracks = len(self._latest.states) if self._latest else 0
        return {"tracks": tracks, "simulated": latest.simulated, **skipped}


def main() -> None:
    spin(TrackerNode)
