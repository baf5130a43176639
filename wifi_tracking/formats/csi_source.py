"""Every receiver's CSI as one stream in time order, from a bag or from a file per receiver."""

import heapq
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice, pairwise
from pathlib import Path

import numpy as np

from wifi_tracking.errors import InputError
from wifi_tracking.formats import messages
from wifi_tracking.formats.bag import find_bag, read_messages
from wifi_tracking.formats.csi_file import CsiFile
from wifi_tracking.records import CsiBlock
from wifi_tracking.site import Site

SLICE_NS = 20_000_000  # short, since a node's latency includes it


class CsiSource:
    """Files start together at stamp 0, unless they share a clock. A bag keeps its stamps."""

    def __init__(
        self,
        paths: Sequence[Path | str],
        site: Site,
        shared_clock: bool = False,
        topic: str | None = None,
    ) -> None:
        self.paths = [str(path) for path in paths]
        self._names = site.receiver_names
        self._site = site
        self._shared_clock = shared_clock
        self._topic = topic
        self._damaged: Counter[str] = Counter()
        self.bag = find_bag(Path(paths[0])) if len(paths) == 1 else None
        self._files = [] if self.bag else [CsiFile(path, site.carrier_hz) for path in paths]
        if not self.bag and len(paths) != len(self._names):
            raise InputError(
                f"got {len(paths)} CSI file(s) for {len(self._names)} receiver(s); "
                f"give one file each for {', '.join(self._names)}, in that order"
            )
        if len({file.path.resolve() for file in self._files}) < len(self._files):
            raise InputError("the same CSI file is given twice; give each receiver its own")

    def __iter__(self) -> Iterator[CsiBlock]:
        if self.bag:
            return read_csi_bag(self.bag, self._topic, self._damaged)
        return interleave(map(self._named, self._files, self._names))

    def check(self) -> None:
        """Raise now what the first packet would raise in a node."""
        for block in islice(self, 1):
            self._site.link_of(block.receiver)
            self._site.carrier_for(block.carrier_hz)

    @property
    def skipped(self) -> Counter[str]:
        return sum((file.skipped for file in self._files), +self._damaged)

    def _named(self, file: CsiFile, name: str) -> Iterator[CsiBlock]:
        origin_ns = 0 if self._shared_clock else None
        for block in file:
            if origin_ns is None:
                origin_ns = int(block.stamp_ns[0])
            yield replace(block, receiver=name, stamp_ns=block.stamp_ns - origin_ns)


def read_csi_bag(bag: Path, topic: str | None, skipped: Counter[str]) -> Iterator[CsiBlock]:
    for message in read_messages(bag, messages.CSI, topic):
        try:
            yield messages.csi_block(message)
        except InputError:
            skipped["malformed messages"] += 1


def interleave(streams: Iterable[Iterable[CsiBlock]]) -> Iterator[CsiBlock]:
    """Short slices of each stream in turn, in an order that depends only on the stamps."""
    return heapq.merge(*map(_slices, streams), key=lambda b: int(b.stamp_ns[0]) // SLICE_NS)


def _slices(blocks: Iterable[CsiBlock]) -> Iterator[CsiBlock]:
    for block in blocks:
        changes = np.flatnonzero(np.diff(block.stamp_ns // SLICE_NS)) + 1
        for start, end in pairwise([0, *changes.tolist(), len(block)]):
            if end > start:
                yield block[start:end]
