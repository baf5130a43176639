"""Impulse responses and the robot's odometry or tf in, MPCs out."""

import time
from dataclasses import replace
from typing import Any

from wifi_tracking.formats.mpc.arrays_file import read_sounder
from wifi_tracking.formats.ros import mpc_messages as messages
from wifi_tracking.formats.ros.messages import stamp_of
from wifi_tracking.mpc.extraction.arrays import Acquisition
from wifi_tracking.mpc.extraction.extract import CoherenceJudge, extract
from wifi_tracking.mpc.extraction.placing import Placer, moved_receiver, with_transmitter
from wifi_tracking.mpc.settings import SounderSettings
from wifi_tracking.ros.base.node import BaseNode, spin
from wifi_tracking.ros.base.parameters import declare_settings
from wifi_tracking.ros.base.transforms import TransformListener

QUEUED_ACQUISITIONS = 200  # each can be megabytes


class SounderNode(BaseNode):
    def __init__(self) -> None:
        super().__init__("sounder")
        self._settings = declare_settings(self, SounderSettings)
        sounder = read_sounder(self._settings.arrays)
        self._judge, self._carrier_hz = CoherenceJudge(sounder), sounder.carrier_hz
        self._placer: Placer[Acquisition] = Placer(self._settings)
        self._tf = TransformListener(self)
        self._odometry_frame_id, self._needs_odometry = self.common.map_frame_id, False
        self._array_frame_id = self._settings.rx_frame_id or messages.SOUNDER_FRAME
        self._odometry_at = self.awake_s()
        self._latest: dict[str, Any] = {}
        self._publish = self.advertise("mpcs", messages.MPC_ARRAY)
        self.listen("odom", messages.ODOMETRY, self._on_odometry)
        self.listen(
            "impulse_response", messages.IMPULSE_RESPONSE, self._on_responses, QUEUED_ACQUISITIONS
        )
        self.every(0.5, self._stop_waiting)
        self.heard("impulse_response")

    def _on_odometry(self, message: Any) -> None:
        pose = messages.pose_of(message.pose.pose)
        self._odometry_frame_id = message.header.frame_id or self.common.map_frame_id
        robot, array = message.child_frame_id, self._array_frame_id
        if robot and not self._settings.rx_offset_m and self._tf.buffer.connects(robot, array):
            self._placer.mount = self._tf.buffer.lookup(robot, array)
        self._from_odometry(self._placer.push_pose(stamp_of(message), *pose))
        self.heard("odom")
        self._odometry_at = self.awake_s()

    def _on_responses(self, message: Any) -> None:
        acquisition = with_transmitter(messages.acquisition_of(message), self._settings)
        self._array_frame_id = self._settings.rx_frame_id or message.header.frame_id
        if not self._settings.place_receiver:
            self._extract(acquisition, self._array_frame_id)
        elif self._is_in_tf(self._array_frame_id):
            self._through_tf(acquisition, self._array_frame_id)
        else:
            if not self._needs_odometry:  # from now on its silence is a warning
                self._needs_odometry, self._odometry_at = True, self.awake_s()
                self.heard("odom")
            self._from_odometry(self._placer.push(acquisition))
        self.heard("impulse_response")

    def _stop_waiting(self) -> None:
        """Without odometry the MPCs still go out, with no poses."""
        if not self.is_recent(self._odometry_at):
            with self.refusing("impulse_response"):
                self._from_odometry(self._placer.flush())

    def _is_in_tf(self, frame_id: str) -> bool:
        other = frame_id not in ("", self.common.map_frame_id)
        return other and self._tf.buffer.connects(self.common.map_frame_id, frame_id)

    def _from_odometry(self, acquisitions: list[Acquisition]) -> None:
        for one in acquisitions:
            if one.rx_m is None:
                self._extract(one, self._array_frame_id)
            elif self._is_in_tf(self._odometry_frame_id):
                self._through_tf(one, self._odometry_frame_id)
            else:  # without tf, results stay in the odometry's frame
                self._extract(one, self._odometry_frame_id)

    def _through_tf(self, acquisition: Acquisition, frame_id: str) -> None:
        """Its receiver is given in `frame_id`, or is that frame's origin."""
        target, unplaced = (
            self.common.map_frame_id,
            replace(acquisition, rx_m=None, rx_rotation=None),
        )
        self._tf.when_known(
            "impulse_response",
            target,
            frame_id,
            acquisition.stamp_ns,
            lambda transform: self._extract(moved_receiver(acquisition, transform), target),
            lambda: self._extract(unplaced, self._array_frame_id),
        )

    def _extract(self, acquisition: Acquisition, frame_id: str) -> None:
        began = time.monotonic()
        snapshot = extract(acquisition, self._judge.push(acquisition), self._settings)
        frame_id = frame_id or messages.SOUNDER_FRAME
        self._publish(messages.snapshot_fields(snapshot, self._carrier_hz, frame_id))
        self._latest = {
            "paths": len(snapshot),
            "extraction_s": round(time.monotonic() - began, 2),
            "has poses": snapshot.has_poses,
            "simulated": snapshot.simulated,
        }

    def problems(self) -> list[str]:
        return [self._judge.warning] if self._judge.warning else []

    def close(self) -> None:
        self._tf.flush()

    def status(self) -> dict[str, Any]:
        skipped = {f"skipped {what}": count for what, count in self._placer.skipped.items()}
        return {**self._latest, **skipped}


def main() -> None:
    spin(SounderNode)
