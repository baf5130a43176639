"""Rigid transforms between named frames over time, with the semantics of ROS's tf2.

Nodes fill the buffer from `/tf`, and commands fill it from a bag, so nothing here needs ROS.
"""

import math
from bisect import bisect_left
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from transforms3d.quaternions import qmult, quat2mat

from wifi_tracking.errors import InputError
from wifi_tracking.records import SECOND_NS, to_ns

NORM_TOLERANCE = 0.01  # tf2's, on the squared length of a quaternion
RESTART_NS = to_ns(10)  # tf2 refuses data that is older by this; here it means that a bag looped


class TransformError(InputError):
    """A transform is not known. If `may_come`, data that is still on its way could supply it."""

    def __init__(self, message: str, may_come: bool = True) -> None:
        super().__init__(message)
        self.may_come = may_come


@dataclass(frozen=True)
class Transform:
    """The pose of a source frame in a target frame, which takes points from source to target."""

    translation_m: tuple[float, ...] = (0.0, 0.0, 0.0)
    rotation: tuple[float, ...] = (1.0, 0.0, 0.0, 0.0)  # unit quaternion: w, x, y, z

    @classmethod
    def planar(cls, x_m: float, y_m: float, yaw_rad: float = 0.0) -> "Transform":
        return cls((x_m, y_m, 0.0), (math.cos(yaw_rad / 2), 0.0, 0.0, math.sin(yaw_rad / 2)))

    @property
    def matrix(self) -> np.ndarray:
        """The rotation, shaped (3, 3)."""
        return quat2mat(self.rotation)

    @property
    def yaw_rad(self) -> float:
        w, x, y, z = self.rotation
        return math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)

    def apply(self, points_m: np.ndarray) -> np.ndarray:
        """Points shaped (..., 3), or (..., 2) for points in the source's plane z = 0."""
        axes = np.shape(points_m)[-1]
        return np.asarray(points_m) @ self.matrix[:axes, :axes].T + self.translation_m[:axes]

    def heading(self, angle_rad: float) -> float:
        """An azimuth in the source frame as one in the target frame."""
        x, y = self.matrix[:2, :2] @ (math.cos(angle_rad), math.sin(angle_rad))
        return math.atan2(y, x)

    def inverse(self) -> "Transform":
        w, x, y, z = self.rotation
        return Transform(tuple((-self.matrix.T @ self.translation_m).tolist()), (w, -x, -y, -z))

    def __matmul__(self, inner: "Transform") -> "Transform":
        """`map_from_odom @ odom_from_base` is `map_from_base`."""
        translation = self.apply(np.array(inner.translation_m)).tolist()
        return Transform(
            tuple(translation), tuple(map(float, qmult(self.rotation, inner.rotation)))
        )

    def interpolate(self, later: "Transform", share: float) -> "Transform":
        """Linear in the translation, and spherical linear (slerp) in the rotation."""
        first, second = np.array(self.rotation), np.array(later.rotation)
        cosine = float(first @ second)
        angle = math.acos(min(abs(cosine), 1.0))
        # sin(t * angle) / sin(angle), up to a common factor, in a form that holds at angle 0.
        early, late = (t * np.sinc(t * angle / math.pi) for t in (1 - share, share))
        rotation = early * first + math.copysign(late, cosine) * second
        ends = zip(self.translation_m, later.translation_m, strict=True)
        return Transform(
            tuple(a + share * (b - a) for a, b in ends),
            tuple((rotation / np.linalg.norm(rotation)).tolist()),
        )


class _Sample(NamedTuple):
    stamp_ns: int
    parent: str
    transform: Transform


class _History:
    """One frame's poses in its parent, in time order."""

    def __init__(self, static: bool) -> None:
        self.static = static
        self.samples: list[_Sample] = []

    def place(self, stamp_ns: int) -> int:
        return bisect_left(self.samples, stamp_ns, key=lambda one: one.stamp_ns)

    def parent_at(self, stamp_ns: int | None) -> str:
        if stamp_ns is None:
            return self.samples[-1].parent
        return self.samples[max(self.place(stamp_ns + 1) - 1, 0)].parent

    def at(self, stamp_ns: int) -> Transform:
        """Beyond either end of the history, that end's transform."""
        place = self.place(stamp_ns + 1)
        before = self.samples[max(place - 1, 0)]
        after = self.samples[min(place, len(self.samples) - 1)]
        if before is after or before.stamp_ns == stamp_ns or before.parent != after.parent:
            return before.transform
        share = (stamp_ns - before.stamp_ns) / (after.stamp_ns - before.stamp_ns)
        return before.transform.interpolate(after.transform, share)


class TransformBuffer:
    """A tree of frames. Lookups interpolate between samples, and never extrapolate."""

    def __init__(self, keep_s: float | None = None) -> None:
        """Keeps the last `keep_s` of each frame, or everything."""
        self._keep_ns = None if keep_s is None else to_ns(keep_s)
        self._frames: dict[str, _History] = {}

    def __bool__(self) -> bool:
        return bool(self._frames)

    def __contains__(self, frame: str) -> bool:
        """Whether the frame has a parent."""
        return frame.lstrip("/") in self._frames

    def add(
        self, parent: str, child: str, stamp_ns: int, transform: Transform, static: bool = False
    ) -> None:
        """The pose of `child` in `parent`. A static one holds at all times."""
        parent, child = parent.lstrip("/"), child.lstrip("/")
        squared = sum(one * one for one in transform.rotation)
        if not (parent and child) or parent == child:
            raise InputError(f"a transform from '{child}' to '{parent}' needs two different frames")
        if not (abs(squared - 1) < NORM_TOLERANCE and math.isfinite(sum(transform.translation_m))):
            raise InputError(
                f"the transform from '{child}' to '{parent}' needs a finite translation and a "
                "unit quaternion"
            )
        history = self._frames.get(child)
        if history is None and not static and self._keep_ns is not None:
            self._forget_frames_before(stamp_ns - self._keep_ns)
        if history is None or static or history.static or self._has_looped(history, stamp_ns):
            history = self._frames[child] = _History(static)
        samples, place = history.samples, history.place(stamp_ns)
        repeated = place < len(samples) and samples[place].stamp_ns == stamp_ns
        samples[place : place + repeated] = [_Sample(stamp_ns, parent, transform)]
        if self._keep_ns is not None:
            del samples[: history.place(samples[-1].stamp_ns - self._keep_ns)]

    def lookup(
        self, target: str, source: str, stamp_ns: int | None = None, hold_s: float = 0.0
    ) -> Transform:
        """The pose of `source` in `target`; with no stamp, at the latest time that is known.

        A history's first and last transforms also count for `hold_s` beyond them.
        """
        up, down = self._path(target, source, stamp_ns)
        if stamp_ns is None:
            stamp_ns = self.span(target, source)[1]
        for frame in up + down:
            history = self._frames[frame]
            first_ns, last_ns = history.samples[0].stamp_ns, history.samples[-1].stamp_ns
            beyond_s = max(first_ns - stamp_ns, stamp_ns - last_ns) / SECOND_NS
            if not history.static and beyond_s > hold_s:
                raise TransformError(
                    f"no transform from '{source}' to '{target}' at {stamp_ns / SECOND_NS:.2f} s: "
                    f"'{frame}' is known in '{history.parent_at(stamp_ns)}' only from "
                    f"{first_ns / SECOND_NS:.2f} to {last_ns / SECOND_NS:.2f} s",
                    may_come=stamp_ns > last_ns,
                )
        result = Transform()
        for frame in up:
            result = self._frames[frame].at(stamp_ns) @ result
        for frame in down:
            result = self._frames[frame].at(stamp_ns).inverse() @ result
        return result

    def connects(self, target: str, source: str) -> bool:
        """Whether the two frames are in one tree, at whatever time."""
        try:
            self._path(target, source, None)
        except TransformError:
            return False
        return True

    def is_fixed(self, target: str, source: str) -> bool:
        """Whether static transforms alone join the two frames."""
        return self.connects(target, source) and not self._moving(target, source)

    def span(self, target: str, source: str) -> tuple[int, int]:
        """The first and the last stamp at which the transform is known; zeros if it is fixed."""
        moving = self._moving(target, source)
        first_ns = max((one.samples[0].stamp_ns for one in moving), default=0)
        return first_ns, min((one.samples[-1].stamp_ns for one in moving), default=0)

    def newest_ns(self, target: str, source: str) -> int | None:
        """The last stamp of the moving transform that is nearest to `source`, if there is one."""
        moving = self._moving(target, source) if self.connects(target, source) else []
        return moving[0].samples[-1].stamp_ns if moving else None

    def _moving(self, target: str, source: str) -> list[_History]:
        up, down = self._path(target, source, None)
        return [self._frames[frame] for frame in up + down if not self._frames[frame].static]

    def _forget_frames_before(self, stamp_ns: int) -> None:
        """Frames come and go, as those of people do."""
        for frame, history in list(self._frames.items()):
            if not history.static and history.samples[-1].stamp_ns < stamp_ns:
                del self._frames[frame]

    def _has_looped(self, history: _History, stamp_ns: int) -> bool:
        return self._keep_ns is not None and stamp_ns < history.samples[-1].stamp_ns - RESTART_NS

    def _path(self, target: str, source: str, stamp_ns: int | None) -> tuple[list[str], list[str]]:
        """The frames from `source` up to the common ancestor, and from there down to `target`."""
        up, down = (self._ancestry(one.lstrip("/"), stamp_ns) for one in (source, target))
        common = next((frame for frame in up if frame in down), None)
        if common is None:
            raise TransformError(
                f"no transform from '{source}' to '{target}'; publish one on /tf or /tf_static"
            )
        return up[: up.index(common)], down[: down.index(common)][::-1]

    def _ancestry(self, frame: str, stamp_ns: int | None) -> list[str]:
        chain = [frame]
        while chain[-1] in self._frames:
            parent = self._frames[chain[-1]].parent_at(stamp_ns)
            if parent in chain:  # a loop, which is no tree
                break
            chain.append(parent)
        return chain
