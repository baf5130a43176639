"""Give each acquisition the robot's pose at its stamp."""

from bisect import bisect_left
from collections import Counter, deque
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from wifi_tracking.mpc.directions import yaw_matrix
from wifi_tracking.mpc.extraction.arrays import Acquisition
from wifi_tracking.mpc.settings import SounderSettings

LONGEST_GAP_NS = 1_000_000_000
KEPT_POSES, MOST_WAITING = 20_000, 16
NO_POSE = "poses of acquisitions that no odometry brackets"


def with_transmitter(acquisition: Acquisition, settings: SounderSettings) -> Acquisition:
    if acquisition.tx_m is not None or not settings.tx_position_m:
        return acquisition
    turn = yaw_matrix(settings.tx_yaw_rad)
    return replace(acquisition, tx_m=np.array(settings.tx_position_m), tx_rotation=turn)


class Placer:
    """Push poses and acquisitions in any order; an acquisition waits for the pose after it."""

    def __init__(self, settings: SounderSettings) -> None:
        self._settings = settings
        self._poses: list[tuple[int, np.ndarray, np.ndarray]] = []
        self._waiting: deque[Acquisition] = deque()
        self.skipped: Counter[str] = Counter()

    def push_pose(
        self, stamp_ns: int, position: np.ndarray, quaternion: np.ndarray
    ) -> list[Acquisition]:
        if self._poses and stamp_ns < self._poses[-1][0]:  # a bag has looped
            self._poses.clear()
        self._poses.append((stamp_ns, position, quaternion))
        if len(self._poses) > 2 * KEPT_POSES:
            del self._poses[:KEPT_POSES]
        return self._ready(MOST_WAITING)

    def push(self, acquisition: Acquisition) -> list[Acquisition]:
        self._waiting.append(with_transmitter(acquisition, self._settings))
        return self._ready(MOST_WAITING)

    def flush(self) -> list[Acquisition]:
        return self._ready(0)

    def _ready(self, may_wait: int) -> list[Acquisition]:
        ready = []
        while self._waiting and (
            len(self._waiting) > may_wait
            or (self._poses and self._poses[-1][0] >= self._waiting[0].stamp_ns)
        ):
            ready.append(self._placed(self._waiting.popleft()))
        return ready

    def _placed(self, one: Acquisition) -> Acquisition:
        at = bisect_left(self._poses, one.stamp_ns, key=lambda pose: pose[0])
        around = self._poses[max(at - 1, 0) : at + 1]
        near = [pose for pose in around if abs(pose[0] - one.stamp_ns) <= LONGEST_GAP_NS]
        if not near:
            self.skipped[NO_POSE] += 1
            return one
        (began, start, first), (ended, end, second) = near[0], near[-1]
        share = (one.stamp_ns - began) / (ended - began) if ended > began else 1.0
        second = second if first @ second >= 0 else -second
        rotation = Rotation.from_quat((1 - share) * first + share * second).as_matrix()
        offset = rotation @ (self._settings.rx_offset_m or np.zeros(3))
        return replace(one, rx_m=(1 - share) * start + share * end + offset, rx_rotation=rotation)
