"""The public import path of `read_poses`."""

from wifi_tracking.formats.tables.poses import read_poses

__all__ = ["read_poses"]
