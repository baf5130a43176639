"""The antenna's path, cut into stretches of motion and grouped into apertures."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wifi_tracking.aoa.odometry import Point
from wifi_tracking.aoa.settings import AoaSettings
from wifi_tracking.records import to_ns

STEP_M = 0.01  # less than this is the noise of a standing robot
STOP_NS = to_ns(1.5)  # without such a step
FORGET_NS = to_ns(120)  # after standing so long, the scene may have changed


@dataclass(frozen=True, eq=False)
class Stretch:
    """Motion from one stop, gap or aperture's end to the next."""

    aperture_id: int
    stamp_ns: np.ndarray
    at: np.ndarray  # x + jy
    shift: complex  # see `Point`
    frame: int  # counts the turns of the poses' frame
    height_m: np.ndarray

    def position_at(self, stamp_ns: np.ndarray) -> np.ndarray:
        origin = self.stamp_ns[0]
        return np.interp(stamp_ns - origin, self.stamp_ns - origin, self.at)

    def height_at(self, stamp_ns: np.ndarray) -> np.ndarray:
        origin = self.stamp_ns[0]
        return np.interp(stamp_ns - origin, self.stamp_ns - origin, self.height_m)


class StretchCutter:
    def __init__(self, settings: AoaSettings) -> None:
        self._settings = settings
        self._points: deque[Point] = deque()
        self._anchor: Point | None = None  # where the last whole step ended
        self._moving = False
        self._origin: complex | None = None  # of the aperture
        self._length_m = 0.0
        self._aperture_id = self._frame = 0

    @property
    def open_since_ns(self) -> int | None:
        """No later stretch needs a packet from before this."""
        return self._points[0].stamp_ns if self._points else None

    def push(self, point: Point) -> Iterator[Stretch]:
        if self._anchor is None or not point.joined:
            yield from self.finish()
            self._points.clear()
            self._anchor = point
            # A reference's bearing is given in the frame, so its user vouches for the frame.
            if point.turned and not self._settings.has_reference:
                self.end_aperture(new_frame=True)
        self._points.append(point)
        step_m, still_ns = abs(point.at - self._anchor.at), point.stamp_ns - self._anchor.stamp_ns
        if step_m >= STEP_M:
            yield from self._step(point, step_m, still_ns)
        elif still_ns > STOP_NS:
            yield from self.finish()
            while self._points[0].stamp_ns < point.stamp_ns - STOP_NS:
                self._points.popleft()

    def finish(self) -> Iterator[Stretch]:
        """End the stretch. The aperture stays open."""
        if self._moving:
            points, self._points, self._moving = self._points, deque([self._points[-1]]), False
            stamps = np.array([one.stamp_ns for one in points])
            at = np.array([one.at for one in points])
            heights = np.array([one.height_m for one in points])
            yield Stretch(self._aperture_id, stamps, at, points[-1].shift, self._frame, heights)

    def end_aperture(self, new_frame: bool = False) -> None:
        self._aperture_id += self._origin is not None
        self._origin, self._length_m = None, 0.0
        self._frame += new_frame

    def _step(self, point: Point, step_m: float, still_ns: int) -> Iterator[Stretch]:
        reach_m = self._settings.reach_m
        if self._origin is not None and (
            still_ns > FORGET_NS
            or abs(point.at - self._origin) > reach_m
            or self._length_m > 2 * reach_m
        ):
            yield from self.finish()
            self.end_aperture()
        if self._origin is None:
            self._origin = point.at
        self._anchor, self._moving = point, len(self._points) > 1
        self._length_m += step_m
