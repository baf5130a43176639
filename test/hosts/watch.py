"""Print tracks and diagnostics as lines of JSON, from inside the tracker's host."""

import json
import time
from contextlib import suppress

import rclpy
from diagnostic_msgs.msg import DiagnosticArray

from wifi_tracking.formats.ros import messages
from wifi_tracking.msg import TrackArray


def on_tracks(message):
    for state in messages.track_frame(message).states:
        stamp_s, spread = messages.stamp_of(message) / 1e9, state.covariance[:2, :2].trace() ** 0.5
        print(json.dumps({"track": [stamp_s, *state.mean[:2], spread]}), flush=True)


def on_diagnostics(message):
    for status in message.status:
        print(
            json.dumps({"at": time.time(), "node": status.name, "says": status.message}), flush=True
        )


rclpy.init()
node = rclpy.create_node("watch")
node.create_subscription(TrackArray, "tracks", on_tracks, 1000)
node.create_subscription(DiagnosticArray, "diagnostics", on_diagnostics, 100)
with suppress(KeyboardInterrupt, rclpy.executors.ExternalShutdownException):
    rclpy.spin(node)
