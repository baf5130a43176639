"""What a bag holds in the robot's frames, carried into the map's through the bag's own tf."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from wifi_tracking.aoa.mapping import transform_estimate
from wifi_tracking.aoa.records import Estimate, Poses
from wifi_tracking.errors import InputError
from wifi_tracking.formats.ros.aoa_messages import BEARING_ARRAY, bearing_estimate
from wifi_tracking.formats.ros.bag import bag_topics, find_bag, read_messages
from wifi_tracking.formats.ros.tf_messages import read_transforms
from wifi_tracking.formats.tables.poses import POSE_TYPES, read_poses
from wifi_tracking.frames import Transform, TransformBuffer, TransformError
from wifi_tracking.records import to_ns
from wifi_tracking.run_log import warn

HOLD_S = 2.0  # the recording of one topic can begin or end a little before another's
POSE_STEP_NS = to_ns(0.02)  # for poses that come from tf alone


class BagFrames:
    """Takes stamped data into one frame. It reads the bag's tf only if some data needs it."""

    def __init__(self, bag: Path, frame_id: str) -> None:
        self._bag, self._frame_id = bag, frame_id
        self._buffer: TransformBuffer | None = None
        self._warned = False

    @property
    def buffer(self) -> TransformBuffer:
        if self._buffer is None:
            self._buffer = read_transforms(self._bag)
        return self._buffer

    def transform(self, source: str, stamp_ns: int) -> Transform | None:
        """None, with a warning, at a time that the bag's tf does not cover."""
        if source.lstrip("/") in ("", self._frame_id):
            return Transform()
        if not self.buffer:  # as before there was tf: the site may be given in that frame
            self._warn(f"{self._bag} has no tf, so '{source}' is taken to be '{self._frame_id}'")
            return Transform()
        try:
            return self.buffer.lookup(self._frame_id, source, stamp_ns, HOLD_S)
        except TransformError as error:
            if not self.buffer.connects(self._frame_id, source):
                raise InputError(
                    f"{self._bag} has no transform from '{source}' to '{self._frame_id}'; record "
                    "/tf and /tf_static, or set map_frame_id"
                ) from None
            self._warn(f"{self._bag}: {error}; data at such times is left out")
            return None

    def estimates(self, estimates: Iterable[Estimate], source: str) -> Iterator[Estimate]:
        for one in estimates:
            if transform := self.transform(source, one.stamp_ns):
                yield one if transform == Transform() else transform_estimate(one, transform)

    def poses(self, poses: Poses) -> Poses:
        moved = {}
        for stamp_ns, position, turn in zip(
            poses.stamp_ns.tolist(), poses.position_m, poses.orientation, strict=True
        ):
            if transform := self.transform(poses.frame_id, stamp_ns):
                moved[stamp_ns] = transform @ Transform(tuple(position), tuple(turn))
        return self._listed(moved)

    def poses_of_frame(self, frame_id: str) -> Poses:
        """Where a frame was, for a bag that has tf but no odometry."""
        span = self.buffer.span(self._frame_id, frame_id)
        stamps = range(span[0], span[1] + 1, POSE_STEP_NS)
        return self._listed(
            {one: self.buffer.lookup(self._frame_id, frame_id, one) for one in stamps}
        )

    def _listed(self, poses: dict[int, Transform]) -> Poses:
        if not poses:
            raise InputError(f"{self._bag} has no pose at a time that its tf covers")
        positions = np.array([one.translation_m for one in poses.values()])
        turns = np.array([one.rotation for one in poses.values()])
        return Poses(np.array(list(poses), np.int64), positions, turns, self._frame_id)

    def _warn(self, text: str) -> None:
        if not self._warned:
            self._warned = True
            warn(text)


def recorded_bearings(bag: Path, frame_id: str = "map") -> Iterator[Estimate]:
    """The estimates on a bag's `bearings`, in `frame_id`."""
    frames = BagFrames(bag, frame_id)
    for message in read_messages(bag, BEARING_ARRAY):
        yield from frames.estimates([bearing_estimate(message)], message.header.frame_id)


def read_robot_poses(
    path: Path | str, frame_id: str = "map", robot_frame_id: str = "base_link"
) -> Poses:
    """In `frame_id`: from a table as it is, or from a bag's odometry or else its tf."""
    if not (bag := find_bag(Path(path))):
        return read_poses(path)
    frames = BagFrames(bag, frame_id)
    topics = {name: kind for name, (kind, count) in bag_topics(bag).items() if count}
    # The other types may be a person's `pose` or RViz's `initialpose`, so tf comes before them.
    if POSE_TYPES[0] not in topics.values() and frames.buffer.connects(frame_id, robot_frame_id):
        return frames.poses_of_frame(robot_frame_id)
    return frames.poses(read_poses(bag))
