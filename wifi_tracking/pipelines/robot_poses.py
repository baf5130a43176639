"""A robot's poses, handed to a job's tracker a little ahead of the measurements."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from wifi_tracking.errors import InputError
from wifi_tracking.formats.ros.bag import find_bag
from wifi_tracking.formats.ros.recorded_frames import read_robot_poses
from wifi_tracking.formats.settings_file import SettingsFile
from wifi_tracking.records import SECOND_NS
from wifi_tracking.settings import NodeSettings
from wifi_tracking.site import Site

LEAD_NS = 2 * SECOND_NS  # beyond a window's end, so that slow poses still enclose it
EARLIEST_DATE_NS = 10**9 * SECOND_NS
WELL_COVERED = 0.9


def map_frame_id(settings: SettingsFile) -> str:
    """The site's frame, as the tracker node would take it from the same file."""
    return str(settings.values("tracker", NodeSettings).get("map_frame_id", "map"))


class RobotPoses:
    """A table's times count from the first sample, as those of `track.csv` do. A bag's stamps, and
    a table's if they are dates, are on the recording's own clock.
    """

    def __init__(self, path: Path | str, frame_id: str = "map") -> None:
        self.path = Path(path)
        poses = read_robot_poses(path, frame_id)
        self._stamps = poses.stamp_ns
        self._poses = np.column_stack([poses.position_m[:, :2], poses.yaw_rad])
        self._relative = not find_bag(self.path) and self._stamps[0] < EARLIEST_DATE_NS
        self._next, self._latest_ns = 0, -(2**63)

    def check_site(self, site: Site) -> None:
        aside = [one.name for one in site.receivers if one.on_robot and any(one.position)]
        if aside and np.isnan(self._poses[:, 2]).all():
            raise InputError(
                f"{self.path} has no yaw, which places {aside[0]} on the robot; add 'yaw_rad'"
            )

    def until(self, stamp_ns: int, first_ns: int) -> Iterator[tuple[int, float, float, float]]:
        """The stamp, x, y and yaw of those not given yet that a window ending then needs."""
        origin_ns = first_ns if self._relative else 0
        if stamp_ns < self._latest_ns - 2 * LEAD_NS:  # the recording's clock went back
            self._next = 0
        self._latest_ns = stamp_ns
        span = np.array([-5 * LEAD_NS, LEAD_NS]) + (stamp_ns - origin_ns)
        first, end = self._stamps.searchsorted(span).tolist()
        for at in range(max(first, self._next), end):
            x_m, y_m, yaw_rad = self._poses[at].tolist()
            yield int(self._stamps[at]) + origin_ns, x_m, y_m, yaw_rad
        self._next = max(self._next, end)

    def warnings(self, first_ns: int, last_ns: int, site: Site) -> list[str]:
        """Refuses poses of another time than the recording's."""
        time_s = (self._stamps - (0 if self._relative else first_ns)) / SECOND_NS
        duration_s = (last_ns - first_ns) / SECOND_NS
        during = (time_s >= 0) & (time_s <= duration_s)
        if not during.any():
            raise InputError(
                f"the poses of {self.path} do not overlap the recording: they run from "
                f"{time_s[0]:.6g} s to {time_s[-1]:.6g} s, and it from 0 to {duration_s:.4g} s; "
                "count their time from its first sample, or put both on one clock (--shared-clock)"
            )
        warnings, reach_s = [], LEAD_NS / SECOND_NS
        steps_s = np.diff(np.concatenate([[-reach_s], time_s[during], [duration_s + reach_s]]))
        covered = 1 - np.maximum(steps_s - 2 * reach_s, 0).sum() / max(duration_s, 1e-9)
        if covered < WELL_COVERED:
            warnings.append(
                f"the robot's poses cover only {covered:.0%} of the recording; at other times it "
                "may be tracked as a person"
            )
        if not site.area.contains(*self._poses[during, :2].T).any():
            warnings.append(
                "the robot's poses all lie outside the site's area; check their frame and units"
            )
        return warnings
