"""A bag's acquisitions or MPC lists, placed by its odometry and its tf as the nodes place them."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from wifi_tracking.errors import InputError
from wifi_tracking.formats.ros import mpc_messages as messages
from wifi_tracking.formats.ros.bag import bag_topics, read_messages
from wifi_tracking.formats.ros.messages import stamp_of
from wifi_tracking.formats.ros.recorded_frames import BagFrames
from wifi_tracking.frames import Transform
from wifi_tracking.mpc.extraction.arrays import Acquisition
from wifi_tracking.mpc.extraction.placing import (
    Placer,
    Stamped,
    moved_receiver,
    moved_snapshot,
    with_transmitter,
)
from wifi_tracking.mpc.records import Snapshot
from wifi_tracking.mpc.settings import SounderSettings

NO_TRANSFORM = "steps at times that the bag's tf does not cover"


class SounderBag:
    def __init__(self, bag: Path, settings: SounderSettings, map_frame_id: str = "map") -> None:
        self._bag, self._settings, self._map_frame_id = bag, settings, map_frame_id
        self._frames = BagFrames(bag, map_frame_id)
        self._topics: dict[str, list[tuple[str, int]]] = {}
        for name, (kind, count) in sorted(bag_topics(bag).items(), key=lambda one: len(one[0])):
            self._topics.setdefault(kind, []).append((name, count))
        self.carrier_hz: float | None = None
        self.skipped: Counter[str] = Counter()

    @property
    def acquisition_count(self) -> int:
        offered = self._topics.get(messages.IMPULSE_RESPONSE)
        return self._only(offered)[1] if offered else 0

    def acquisitions(self, placed: bool) -> Iterator[Acquisition]:
        """With `placed`, each has its receiver's pose: from tf, or else from the odometry."""
        topic = self._only(self._topics[messages.IMPULSE_RESPONSE])[0]
        first = next(iter(read_messages(self._bag, messages.IMPULSE_RESPONSE, topic)))
        frame_id = self._settings.rx_frame_id or first.header.frame_id
        plain: Iterator[Acquisition] = (
            with_transmitter(messages.acquisition_of(one), self._settings)
            for one in read_messages(self._bag, messages.IMPULSE_RESPONSE, topic)
        )
        if not placed:
            yield from plain
            return
        if frame_id == self._map_frame_id or not self._joined(frame_id):
            frame_id, plain = self._odometry_frames()[0], self.with_odometry(plain, frame_id)
            if not self._joined(frame_id):
                yield from plain
                return
            plain = (one for one in plain if one.rx_m is not None)
        for one in plain:
            if transform := self._transform(frame_id, one.stamp_ns):
                yield moved_receiver(one, transform)

    def snapshots(self) -> Iterator[Snapshot]:
        topic = self._only(self._topics.get(messages.MPC_ARRAY, [("", 0)]))[0]
        for message in read_messages(self._bag, messages.MPC_ARRAY, topic):
            self.carrier_hz = message.carrier_hz if message.carrier_hz > 0 else None
            snapshot, frame_id = messages.snapshot_of(message), message.header.frame_id
            if not (snapshot.has_poses and self._joined(frame_id)):
                yield snapshot
            elif transform := self._transform(frame_id, snapshot.stamp_ns):
                yield moved_snapshot(snapshot, transform)

    def with_odometry(self, records: Iterator[Stamped], frame_id: str = "") -> Iterator[Stamped]:
        """`frame_id` is the array's, which tf may place on the robot."""
        placer: Placer[Stamped] = Placer(self._settings)
        topic, robot = self._odometry_topic(), self._odometry_frames()[1]
        frame_id = frame_id or self._settings.rx_frame_id or messages.SOUNDER_FRAME
        if not self._settings.rx_offset_m and self._frames.buffer.connects(robot, frame_id):
            placer.mount = self._frames.buffer.lookup(robot, frame_id)
        poses = iter(read_messages(self._bag, messages.ODOMETRY, topic) if topic else ())
        for record in records:
            ready = placer.push(record)
            while not ready and (pose := next(poses, None)):
                ready = placer.push_pose(stamp_of(pose), *messages.pose_of(pose.pose.pose))
            yield from ready or placer.flush()
        self.skipped += placer.skipped

    @property
    def has_odometry(self) -> bool:
        return self._odometry_topic() is not None

    def _odometry_topic(self) -> str | None:
        """Of several, `odom` is the one that the nodes would take."""
        offered = [one for one in self._topics.get(messages.ODOMETRY, []) if one[1]]
        usual = [one for one in offered if one[0].endswith("/odom")][:1]
        return self._only(usual or offered)[0] if offered else None

    def _odometry_frames(self) -> tuple[str, str]:
        """Its own and the robot's."""
        topic = self._odometry_topic()
        for first in read_messages(self._bag, messages.ODOMETRY, topic) if topic else ():
            return first.header.frame_id, first.child_frame_id
        return "", ""

    def _joined(self, frame_id: str) -> bool:
        """Whether tf leads from another frame to the map. If not, data stays in its own frame."""
        other = frame_id not in ("", self._map_frame_id)
        return other and self._frames.buffer.connects(self._map_frame_id, frame_id)

    def _transform(self, frame_id: str, stamp_ns: int) -> Transform | None:
        if (transform := self._frames.transform(frame_id, stamp_ns)) is None:
            self.skipped[NO_TRANSFORM] += 1
        return transform

    def _only(self, topics: list[tuple[str, int]]) -> tuple[str, int]:
        if len(topics) > 1:
            names = ", ".join(name for name, _ in topics)
            raise InputError(
                f"{self._bag} has several such topics ({names}); keep one with ros2 bag convert"
            )
        return topics[0]
