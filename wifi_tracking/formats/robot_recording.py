"""What a robot heard and where it was, as one stream in time order."""

import heapq
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import TypeVar

import numpy as np

from wifi_tracking.aoa.mapping import antenna_poses
from wifi_tracking.aoa.records import Poses
from wifi_tracking.errors import InputError
from wifi_tracking.formats.csi.csi_file import CsiFile
from wifi_tracking.formats.csi_source import read_csi_bag
from wifi_tracking.formats.ros import messages
from wifi_tracking.formats.ros.aoa_messages import ODOMETRY, REVERSE_TOPIC, ROBOT_CSI_TOPIC
from wifi_tracking.formats.ros.bag import bag_topics, find_bag, read_messages
from wifi_tracking.formats.ros.tf_messages import read_transforms
from wifi_tracking.formats.tables.poses import read_poses
from wifi_tracking.formats.tables.power_table import read_power_table
from wifi_tracking.formats.tables.table import Table
from wifi_tracking.frames import TransformBuffer
from wifi_tracking.records import CsiBlock, to_ns

# Reverse logs run on other clocks. Each is read this far ahead, from its own start.
REVERSE_LEAD_NS = to_ns(120)
MOST_PER_BLOCK = 1000

Data = TypeVar("Data", CsiBlock, Poses)


@dataclass(frozen=True, eq=False)
class Event:
    stamp_ns: int  # on the poses' clock
    topic: str  # csi, odom or the reverse channel's
    data: CsiBlock | Poses


class RobotRecording:
    def __init__(
        self,
        csi: Path | str,
        poses: Path | str | None = None,
        reverse: Sequence[Path | str] = (),
        topic: str | None = None,
        pose_topic: str | None = None,
        antenna_frame_id: str | None = None,
    ) -> None:
        """A bag in place of `csi` may hold the poses and the reverse channel too.

        With an `antenna_frame_id`, `poses` are those of that frame, which the tf in their bag fixes
        to the robot. An empty one stands for the frame that the CSI names, if tf has it.
        """
        self.paths = [str(one) for one in (csi, poses, *reverse) if one]
        self._skipped: Counter[str] = Counter()
        self._files: list[CsiFile] = []
        bag = find_bag(Path(csi))
        if bag:
            self._forward: Iterable[CsiBlock] = _BagCsi(
                bag, _forward_topic(bag, topic), self._skipped
            )
        else:
            self._forward = self._open(Path(csi))
        if not (poses or bag):
            raise InputError(f"{csi} holds no poses; name a file of them as well")
        self.poses = read_poses(poses or csi, pose_topic, self._skipped)
        self.pose_bag = find_bag(Path(poses or csi))
        if antenna_frame_id is not None:
            self._move_to_antenna(antenna_frame_id)
        self.reverse = [log for path in reverse for log in self._reverse_logs(Path(path))]
        if bag and not reverse:
            self.reverse = [_BagCsi(bag, one, self._skipped) for one in _csi_topics(bag, True)]

    @property
    def skipped(self) -> Counter[str]:
        return sum((file.skipped for file in self._files), +self._skipped)

    def first_block(self) -> CsiBlock:
        for block in self._forward:
            return block
        raise InputError(f"{self.paths[0]} holds no whole CSI packet; record it again")

    def events(self, clock_offset_s: float, step_s: float) -> Iterator[Event]:
        """No event spans much more than `step_s`. CSI keeps its own stamps."""
        step_ns, offset_ns = to_ns(step_s), to_ns(clock_offset_s)
        heard = (
            Event(int(part.stamp_ns[-1]) + offset_ns, "csi", part)
            for block in self._forward
            for part in _slices(block, step_ns)
        )
        driven = (Event(int(p.stamp_ns[-1]), "odom", p) for p in _slices(self.poses, step_ns))
        first = self.first_block()
        start_ns = int(first.stamp_ns[0]) + offset_ns
        answers = (_ahead(log, str(n), start_ns) for n, log in enumerate(self.reverse, 1))
        return heapq.merge(*answers, driven, heard, key=lambda event: event.stamp_ns)

    def _move_to_antenna(self, frame_id: str) -> None:
        buffer = read_transforms(self.pose_bag) if self.pose_bag else TransformBuffer()
        if not (buffer or frame_id):
            return
        antenna, base = frame_id, "base_link"
        if not antenna and isinstance(csi := self._forward, _BagCsi):
            heard = read_messages(csi.bag, messages.CSI, csi.topic, Counter())
            antenna = next((one.header.frame_id for one in heard), "")
        if self.pose_bag and ODOMETRY in {kind for kind, _ in bag_topics(self.pose_bag).values()}:
            driven = read_messages(self.pose_bag, ODOMETRY, None, Counter())
            base = next((one.child_frame_id for one in driven), "") or base
        if antenna and buffer.is_fixed(base, antenna):
            self.poses = antenna_poses(self.poses, buffer.lookup(base, antenna))
        elif frame_id:
            raise InputError(
                f"the poses come with no static transform from '{antenna}' to '{base}'; record "
                "/tf_static in their bag, or give the antenna's offset"
            )

    def _open(self, path: Path) -> Iterable[CsiBlock]:
        try:
            self._files.append(CsiFile(path))
        except InputError as not_csi:
            try:
                table = Table(path)
            except InputError:
                raise not_csi from None
            return [read_power_table(table, self._skipped)]
        return self._files[-1]

    def _reverse_logs(self, path: Path) -> list[Iterable[CsiBlock]]:
        if bag := find_bag(path):
            topics = _csi_topics(bag, True) or [_forward_topic(bag, None)]
            return [_BagCsi(bag, one, self._skipped) for one in topics]
        self._files.append(CsiFile(path))
        return [self._files[-1]]


@dataclass(frozen=True)
class _BagCsi:
    bag: Path
    topic: str
    skipped: Counter[str]

    def __iter__(self) -> Iterator[CsiBlock]:
        return read_csi_bag(self.bag, self.topic, self.skipped)


def _csi_topics(bag: Path, reverse: bool) -> list[str]:
    held = (name for name, (kind, n) in bag_topics(bag).items() if kind == messages.CSI and n)
    return sorted(name for name in held if name.endswith(f"/{REVERSE_TOPIC}") == reverse)


def _forward_topic(bag: Path, topic: str | None) -> str:
    topics = _csi_topics(bag, False)
    topics = [one for one in topics if one.endswith(f"/{ROBOT_CSI_TOPIC}")] or topics
    if len(topics) > 1 and not topic:
        raise InputError(f"{bag} has CSI on several topics; name one of: {', '.join(topics)}")
    return topic or next(iter(topics), "csi")


def _slices(whole: Data, step_ns: int) -> Iterator[Data]:
    changes: np.ndarray = np.flatnonzero(np.diff(whole.stamp_ns // step_ns)) + 1
    for start, end in pairwise([0, *changes.tolist(), len(whole)]):
        yield whole[start:end]


def _ahead(log: Iterable[CsiBlock], name: str, start_ns: int) -> Iterator[Event]:
    origin_ns = None
    for block in log:
        origin_ns = int(block.stamp_ns[0]) if origin_ns is None else origin_ns
        named = replace(block, receiver=f"{name} {block.receiver}".strip())
        for first in range(0, len(block), MOST_PER_BLOCK):
            due_ns = start_ns + max(int(block.stamp_ns[first]) - origin_ns - REVERSE_LEAD_NS, 0)
            yield Event(due_ns, REVERSE_TOPIC, named[first : first + MOST_PER_BLOCK])
