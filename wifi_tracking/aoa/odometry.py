"""Poses as they arrive, to the antenna's path in time order and without jumps."""

import heapq
import math
from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from transforms3d.quaternions import quat2mat

from wifi_tracking.aoa.records import Poses
from wifi_tracking.aoa.settings import AoaSettings
from wifi_tracking.errors import InputError
from wifi_tracking.geometry import wrap
from wifi_tracking.records import SECOND_NS, to_ns

# A step is a jump if it misses the expected one by this, plus what a change of speed explains.
JUMP_M, SPEED_CHANGE_MPS = 0.02, 1.0
JUMP_RAD, FASTEST_TURN_RAD_S = 0.2, 4.0
VELOCITY_WINDOW_NS = to_ns(0.2)
JUMPS_IN_A_ROW = 3  # so many are no jumps but a faster robot


@dataclass(frozen=True)
class Point:
    """The antenna at one time. Positions are x + jy."""

    stamp_ns: int
    at: complex  # continuous across jumps
    shift: complex = 0j  # the jumps so far: `at + shift` is in the poses' present frame
    joined: bool = True  # the way here from the point before is known
    turned: bool = False  # the frame itself has turned since the point before
    height_m: float = 0.0


class Odometer:
    def __init__(self, settings: AoaSettings, skipped: Counter[str]) -> None:
        self._offset = np.array([*settings.antenna_offset_m, 0, 0, 0], float)[:3]
        self._lateness_ns = to_ns(settings.lateness_s)
        self._gap_ns = to_ns(settings.pose_gap_s)
        self._skipped = skipped
        self._waiting: list[tuple[int, float, float, float, float]] = []
        self._recent: deque[Point] = deque()
        self._yaw = math.nan
        self._jumps = 0

    def push(self, poses: Poses) -> Iterator[Point]:
        """The points that no late pose can precede any more."""
        for stamp_ns, position, turn, yaw in zip(
            poses.stamp_ns.tolist(), poses.position_m, poses.orientation, poses.yaw_rad, strict=True
        ):
            if self._offset.any():
                if not np.isfinite(turn).all():
                    raise InputError(
                        "the poses have no heading, which the antenna's offset needs; add yaw_rad, "
                        "or leave the offset out if they are the antenna's own"
                    )
                position = position + quat2mat(turn) @ self._offset
            if not np.isfinite(position).all():
                self._skipped["poses that are not numbers"] += 1
            elif self._recent and stamp_ns < self._recent[-1].stamp_ns:
                self._skipped["poses that came too late"] += 1
            else:
                heapq.heappush(
                    self._waiting, (stamp_ns, position[0], position[1], position[2], yaw)
                )
                yield from self._release(stamp_ns - self._lateness_ns)

    def finish(self) -> Iterator[Point]:
        return self._release(math.inf)

    def _release(self, until_ns: float) -> Iterator[Point]:
        while self._waiting and self._waiting[0][0] <= until_ns:
            stamp_ns, x, y, z, yaw = heapq.heappop(self._waiting)
            if self._recent and stamp_ns == self._recent[-1].stamp_ns:
                self._skipped["poses with a repeated stamp"] += 1
                continue
            point = replace(self._follow(stamp_ns, complex(x, y), yaw), height_m=z)
            if not point.joined:
                self._recent.clear()
            self._recent.append(point)
            while (
                len(self._recent) > 2 and self._recent[1].stamp_ns < stamp_ns - VELOCITY_WINDOW_NS
            ):
                self._recent.popleft()
            self._yaw = yaw
            yield point

    def _follow(self, stamp_ns: int, given: complex, yaw: float) -> Point:
        if not self._recent:
            return Point(stamp_ns, given, joined=False)
        first, last = self._recent[0], self._recent[-1]
        at, interval_ns = given - last.shift, stamp_ns - last.stamp_ns
        interval_s = interval_ns / SECOND_NS
        if interval_ns > self._gap_ns:
            return Point(stamp_ns, at, last.shift, joined=False)
        if abs(wrap(yaw - self._yaw)) > JUMP_RAD + FASTEST_TURN_RAD_S * interval_s:
            if abs(at - last.at) < JUMP_M + SPEED_CHANGE_MPS * interval_s:
                return Point(stamp_ns, at, last.shift)  # only a corner drawn sharply
            self._skipped["jumps in the poses"] += 1
            return Point(stamp_ns, at, last.shift, joined=False, turned=True)
        span_ns = max(last.stamp_ns - first.stamp_ns, 1)
        expected = last.at + (last.at - first.at) * min(interval_ns / span_ns, 2.0)
        miss_m = min(abs(at - expected), abs(at - last.at))  # it may stop dead
        if len(self._recent) < 2 or miss_m < JUMP_M + SPEED_CHANGE_MPS * interval_s:
            self._jumps = 0
            return Point(stamp_ns, at, last.shift)
        self._jumps += 1
        if self._jumps >= JUMPS_IN_A_ROW:
            return Point(stamp_ns, at, last.shift, joined=False)
        # The robot did not jump, so the aperture goes on where it would have been.
        self._skipped["jumps in the poses"] += 1
        return Point(stamp_ns, expected, given - expected)
