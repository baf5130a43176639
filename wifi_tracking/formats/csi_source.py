"""Every receiver's CSI as one stream in time order, from a bag or from a file per receiver."""

import heapq
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice, pairwise
from operator import itemgetter
from pathlib import Path

from wifi_tracking.errors import InputError
from wifi_tracking.formats.csi.clock import unix_clock
from wifi_tracking.formats.csi.csi_file import CsiFile
from wifi_tracking.formats.csi.framing import runs
from wifi_tracking.formats.ros import messages
from wifi_tracking.formats.ros.aoa_messages import REVERSE_TOPIC, ROBOT_CSI_TOPIC
from wifi_tracking.formats.ros.bag import bag_topics, find_bag, read_messages
from wifi_tracking.records import SECOND_NS, CsiBlock
from wifi_tracking.site import Site

SLICE_NS = 20_000_000  # short, since a node's latency includes it
MOST_ON_ONE_STAMP = 20
NO_CLOCK = (
    "has a clock that never moves; give its packet rate with "
    "'wifi-tracking convert FILE --packet-rate HZ -o FILE.npz'"
)


class CsiSource:
    """Files start together at stamp 0, unless they share a clock. A bag keeps its stamps.

    Without a site, each file is a receiver of the file's own name, and `carrier_hz` stands in.
    """

    def __init__(
        self,
        paths: Sequence[Path | str],
        site: Site | None,
        shared_clock: bool = False,
        topic: str | None = None,
        slice_ns: int = SLICE_NS,
        carrier_hz: float | None = None,
    ) -> None:
        self._slice_ns = slice_ns
        self.paths = [str(path) for path in paths]
        self._names = site.receivers_of("csi") if site else _names_of(self.paths)
        self._site = site
        self.shared_clock = shared_clock
        self._topic = topic
        self._damaged: Counter[str] = Counter()
        self.first_ns: dict[str, int] = {}  # of each file that has been read, on its own clock
        self.bag = find_bag(Path(paths[0])) if len(paths) == 1 else None
        carrier_hz = site.carrier_hz if site else carrier_hz
        self._files = [] if self.bag else [CsiFile(path, carrier_hz) for path in paths]
        if not self.bag and len(paths) != len(self._names):
            raise InputError(
                f"got {len(paths)} CSI file(s) for {len(self._names)} receiver(s); "
                f"give one file each for {', '.join(self._names)}, in that order"
            )
        if len({file.path.resolve() for file in self._files}) < len(self._files):
            raise InputError("the same CSI file is given twice; give each receiver its own")

    @property
    def files(self) -> dict[str, str]:
        """Each receiver's file; empty for a bag, whose messages name their receivers."""
        return {} if self.bag else dict(zip(self._names, self.paths, strict=True))

    @property
    def turn_ns(self) -> int:
        """How long each file's turn is; 0 for a bag, which has an order of its own."""
        return 0 if self.bag else self._slice_ns

    def __iter__(self) -> Iterator[CsiBlock]:
        if self.bag:
            self._damaged.clear()
            topics = [self._topic] if self._topic else _fixed_topics(self.bag)
            streams = (read_csi_bag(self.bag, topic, self._damaged) for topic in topics)
            return iter(heapq.merge(*streams, key=lambda block: int(block.stamp_ns[-1])))
        return self._from_files()

    def _from_files(self) -> Iterator[CsiBlock]:
        streams = []
        for file, name in zip(self._files, self._names, strict=True):
            blocks = named(file, name, own_stamps=True)
            if file.format.name == "npz":  # a radio's log has been through such a clock already
                blocks = _never_set_back(blocks, file.skipped)
            first = next(blocks)
            self.first_ns[name] = int(first.stamp_ns[0])
            streams.append(self._aligned(name, chain([first], blocks)))
        yield from interleave(streams, self._slice_ns)

    def _aligned(self, name: str, blocks: Iterable[CsiBlock]) -> Iterator[CsiBlock]:
        first_ns = last_ns = self.first_ns[name]
        for block in blocks:
            last_ns = max(last_ns, int(block.stamp_ns.max()))
            yield block if self.shared_clock else replace(block, stamp_ns=block.stamp_ns - first_ns)
        latest = max(self.first_ns, key=self.first_ns.__getitem__)
        if self.shared_clock and (apart_ns := self.first_ns[latest] - last_ns) > 0:
            raise InputError(
                f"the files do not overlap in time: {self.files[name]} ends "
                f"{apart_ns / SECOND_NS:.6g} s before {self.files[latest]} begins; if they were "
                "recorded together, their clocks differ, so leave out --shared-clock"
            )

    def check(self) -> None:
        """Raise now what the first packet would raise in a node."""
        for block in islice(self, 1):
            if self._site:
                self._site.link_of(block.receiver)
                self._site.carrier_for(block.carrier_hz)

    @property
    def skipped(self) -> Counter[str]:
        return sum((file.skipped for file in self._files), +self._damaged)


def _never_set_back(blocks: Iterable[CsiBlock], skipped: Counter[str]) -> Iterator[CsiBlock]:
    clock, bias_ns = unix_clock(skipped), 1 << 61  # a counter is never negative
    for block in filter(len, blocks):
        yield replace(block, stamp_ns=clock.unwrap(block.stamp_ns + bias_ns) - bias_ns)


def _fixed_topics(bag: Path) -> Sequence[str | None]:
    """The CSI topics but a robot's own, which serve bearings. None stands for every one."""
    topics = [
        name for name, (kind, _) in bag_topics(bag, Counter()).items() if kind == messages.CSI
    ]
    fixed = [
        one for one in topics if one.rpartition("/")[2] not in (ROBOT_CSI_TOPIC, REVERSE_TOPIC)
    ]
    return fixed if 0 < len(fixed) < len(topics) else [None]


def _names_of(paths: list[str]) -> list[str]:
    stems = [Path(path).stem for path in paths]
    return stems if len(set(stems)) == len(stems) else paths


def named(file: CsiFile, name: str, own_stamps: bool) -> Iterator[CsiBlock]:
    """A file's blocks as those of a receiver. They start at stamp 0, unless `own_stamps`."""
    first_ns, standing, moved = None, 0, False
    for block in file:
        first_ns = int(block.stamp_ns[0]) if first_ns is None else first_ns
        moved = moved or bool((block.stamp_ns != first_ns).any())
        standing += 0 if moved else len(block)
        if standing >= MOST_ON_ONE_STAMP:
            raise InputError(f"{file.path} {NO_CLOCK}")
        yield replace(
            block, receiver=name, stamp_ns=block.stamp_ns - (0 if own_stamps else first_ns)
        )


def read_csi_bag(bag: Path, topic: str | None, skipped: Counter[str]) -> Iterator[CsiBlock]:
    for message in read_messages(bag, messages.CSI, topic, skipped):
        try:
            yield messages.csi_block(message)
        except InputError:
            skipped["malformed messages"] += 1


def interleave(
    streams: Iterable[Iterable[CsiBlock]], slice_ns: int = SLICE_NS
) -> Iterator[CsiBlock]:
    """Short slices of each stream in turn, in an order that depends only on the stamps."""
    turns = (_turns(stream, slice_ns) for stream in streams)
    return (block for _, block in heapq.merge(*turns, key=itemgetter(0)))


def _turns(blocks: Iterable[CsiBlock], slice_ns: int) -> Iterator[tuple[int, CsiBlock]]:
    """No slice is due later than the next, so one wild stamp cannot hold its stream back."""
    for (turn, block), (following, _) in pairwise(
        chain(_slices(blocks, slice_ns), [(2**63, None)])
    ):
        assert block is not None
        yield min(turn, following), block


def _slices(blocks: Iterable[CsiBlock], slice_ns: int) -> Iterator[tuple[int, CsiBlock | None]]:
    for block in blocks:
        turns = block.stamp_ns // slice_ns
        yield from ((int(turns[run.start]), block[run]) for run in runs(turns))
