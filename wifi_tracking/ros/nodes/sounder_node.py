"""Impulse responses and odometry in, MPCs out."""

import time
from typing import Any

from wifi_tracking.formats.mpc.arrays_file import read_sounder
from wifi_tracking.formats.ros import mpc_messages as messages
from wifi_tracking.formats.ros.messages import stamp_of
from wifi_tracking.mpc.extraction.arrays import Acquisition
from wifi_tracking.mpc.extraction.extract import extract
from wifi_tracking.mpc.extraction.placing import Placer
from wifi_tracking.mpc.settings import SounderSettings
from wifi_tracking.ros.base.node import BaseNode, spin
from wifi_tracking.ros.base.parameters import declare_settings

QUEUED_ACQUISITIONS = 200  # each can be megabytes


class SounderNode(BaseNode):
    def __init__(self) -> None:
        super().__init__("sounder")
        self._settings = declare_settings(self, SounderSettings)
        self._sounder = read_sounder(self._settings.arrays)
        self._placer = Placer(self._settings)
        self._frame_id = self.common.map_frame_id
        self._odometry_at = time.monotonic()
        self._latest: dict[str, Any] = {}
        self._publish = self.advertise("mpcs", messages.MPC_ARRAY)
        self.listen("odom", messages.ODOMETRY, self._on_odometry)
        self.listen(
            "impulse_response", messages.IMPULSE_RESPONSE, self._on_responses, QUEUED_ACQUISITIONS
        )
        self.every(0.5, self._stop_waiting)
        self.heard("impulse_response")
        self.heard("odom")

    def _on_odometry(self, message: Any) -> None:
        pose = messages.pose_of(message.pose.pose)
        self._frame_id = message.header.frame_id or self.common.map_frame_id
        self._extract(self._placer.push_pose(stamp_of(message), *pose))
        self.heard("odom")
        self._odometry_at = time.monotonic()

    def _on_responses(self, message: Any) -> None:
        self._extract(self._placer.push(messages.acquisition_of(message)))
        self.heard("impulse_response")

    def _stop_waiting(self) -> None:
        """Without odometry the MPCs still go out, with no poses."""
        if time.monotonic() - self._odometry_at > self.common.stale_after_s:
            with self.refusing("impulse_response"):
                self._extract(self._placer.flush())

    def _extract(self, acquisitions: list[Acquisition]) -> None:
        for acquisition in acquisitions:
            began = time.monotonic()
            snapshot = extract(acquisition, self._sounder, self._settings)
            frame_id = "sounder" if acquisition.rx_m is None else self._frame_id
            self._publish(messages.snapshot_fields(snapshot, self._sounder.carrier_hz, frame_id))
            busy_s = time.monotonic() - began
            self._odometry_at += busy_s  # it could not be heard meanwhile
            self._latest = {
                "paths": len(snapshot),
                "extraction_s": round(busy_s, 2),
                "has poses": snapshot.has_poses,
                "simulated": snapshot.simulated,
            }

    def status(self) -> dict[str, Any]:
        skipped = {f"skipped {what}": count for what, count in self._placer.skipped.items()}
        return {**self._latest, **skipped}


def main() -> None:
    spin(SounderNode)
