"""Cut one receiver's packets into overlapping windows by their stamps."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from wifi_tracking.records import SECOND_NS, CsiBlock

TOO_FEW_PACKETS = "windows with too few packets"
FEWEST_PACKETS = 12
MOST_PACKETS = 20_000  # bounds the buffer when a clock stands still
MOST_UNCHECKED = 256
WIDEST_HOLE = 0.3  # of a window; with a wider hole the spectrum is mostly sidelobes
REWIND_NS = SECOND_NS  # further back than this is a new recording, not a late packet


@dataclass(frozen=True, eq=False)
class Window:
    stamp_ns: int  # the middle
    time_s: np.ndarray  # of each packet, from the middle
    packets: CsiBlock
    interval_s: float  # the usual one between packets


class PacketGate:
    """Admits one receiver's usable packets, in time order, and counts the others."""

    def __init__(self, mac: int, skipped: Counter[str]) -> None:
        """A `mac` of 0 admits any transmitter."""
        self._mac = mac
        self._skipped = skipped
        self._arrived: list[CsiBlock] = []  # unchecked until something is due, which is cheaper
        self._latest: int | None = None

    def push(self, block: CsiBlock, due_ns: int) -> Iterator[tuple[CsiBlock, bool]]:
        """Runs of packets, each with whether it begins a recording: the first, or after a rewind.

        Packets may be held back until one comes that is stamped `due_ns` or later.
        """
        self._arrived.append(block)
        stamps = block.stamp_ns
        ordinary = self._latest is not None and self._latest < stamps[0] <= stamps[-1] < due_ns
        if ordinary and len(self._arrived) < MOST_UNCHECKED:
            return
        arrived, self._arrived = self._arrived, []
        if len(arrived) == 1:
            yield from self._order(self._usable(block))
            return
        for _, run in groupby(arrived, lambda one: one.layout):
            yield from self._order(self._usable(CsiBlock.join(list(run))))

    def _usable(self, block: CsiBlock) -> CsiBlock:
        if self._mac:
            ours = (block.transmitter == self._mac) | (block.transmitter == 0)
            block = self._keep(block, ours, "packets from other transmitters")
        # Usually the packets' first values, and the power of all, show that nothing is amiss.
        csi = block.csi
        if csi.size and csi[:, 0, 0, 0].all() and math.isfinite(np.vdot(csi, csi).real):
            return block
        level = np.abs(block.csi).max(axis=(1, 2, 3), initial=0)
        return self._keep(block, np.isfinite(level) & (level > 0), "packets of NaN or zeros")

    def _keep(self, block: CsiBlock, wanted: np.ndarray, otherwise: str) -> CsiBlock:
        if wanted.all():
            return block
        self._skipped[otherwise] += int((~wanted).sum())
        return block[wanted]

    def _order(self, block: CsiBlock) -> Iterator[tuple[CsiBlock, bool]]:
        while len(block):
            stamps = block.stamp_ns
            previous = stamps[0] - 1 if self._latest is None else self._latest
            if previous < stamps[0] and (stamps[1:] > stamps[:-1]).all():
                yield self._admit(block)
                return
            before = np.maximum.accumulate(np.concatenate([[previous], stamps[:-1]]))
            rewinds = np.flatnonzero(stamps < before - REWIND_NS)
            end = int(rewinds[0]) if len(rewinds) else len(block)
            in_order = np.flatnonzero(stamps[:end] > before[:end])
            self._skipped["packets with a repeated or late stamp"] += end - len(in_order)
            if len(in_order):
                yield self._admit(block[in_order])
            if len(rewinds):
                self._latest = None
            block = block[end:]

    def _admit(self, block: CsiBlock) -> tuple[CsiBlock, bool]:
        begins, self._latest = self._latest is None, int(block.stamp_ns[-1])
        return block, begins


class PacketWindows:
    """A window is ready when the first packet past its end arrives."""

    def __init__(self, first_ns: int, length_ns: int, step_ns: int, skipped: Counter[str]) -> None:
        """Windows begin a whole number of steps from `first_ns`."""
        self._start = first_ns  # of the next window
        self._length = length_ns
        self._step = step_ns
        self._skipped = skipped
        self._blocks: list[CsiBlock] = []

    @property
    def due_ns(self) -> int:
        return self._start + self._length

    def add(self, block: CsiBlock, begins: bool) -> list[Window]:
        """Take what a `PacketGate` admits."""
        if begins:
            self._blocks = []
            self._start += (int(block.stamp_ns[0]) - self._start) // self._step * self._step
        self._blocks.append(block)
        windows, latest = [], int(block.stamp_ns[-1])
        if self.due_ns <= latest:
            self._blocks = by_layout(self._blocks)
            while self.due_ns <= latest:
                if window := self._cut():
                    windows.append(window)
                self._start += self._step
                if not window or window.packets.stamp_ns[-1] < self._start:
                    self._leap()
            self._drop_old()
        while sum(map(len, self._blocks)) > MOST_PACKETS:
            self._skipped["packets beyond a window's limit"] += len(self._blocks.pop(0))
        return windows

    def _drop_old(self) -> None:
        self._blocks = [
            one[one.stamp_ns.searchsorted(self._start) :]
            for one in self._blocks
            if one.stamp_ns[-1] >= self._start
        ]

    def _leap(self) -> None:
        """Over a silence, however long, instead of cutting empty windows."""
        self._drop_old()
        first = min([int(one.stamp_ns[0]) for one in self._blocks], default=self._start)
        self._start += max(0, (first - self._length - self._start) // self._step) * self._step

    def _cut(self) -> Window | None:
        span = self._start, self.due_ns
        within = [one[slice(*one.stamp_ns.searchsorted(span).tolist())] for one in self._blocks]
        plain = len(within) == 1 and has_one_transmitter(within[0])
        packets = within[0] if plain else self._commonest(within)
        stamps = packets.stamp_ns
        intervals = stamps[1:] - stamps[:-1]
        intervals.sort()
        if len(stamps) < FEWEST_PACKETS or WIDEST_HOLE * self._length < max(
            stamps.item(0) - span[0], intervals.item(-1), span[1] - stamps.item(-1)
        ):
            self._skipped[TOO_FEW_PACKETS] += 1
            return None
        middle = self._start + self._length // 2
        interval_s = _usual_interval(intervals, self._length) / SECOND_NS
        return Window(middle, (stamps - middle) / SECOND_NS, packets, interval_s)

    def _commonest(self, blocks: list[CsiBlock]) -> CsiBlock:
        """Packets of two layouts or transmitters show different channels, so only one will do."""
        packets = max(map(_commonest_transmitter, blocks), key=len)
        # Each of the others is counted once, in the step at which it leaves.
        leaving = [b.stamp_ns.searchsorted(self._start + self._step) for b in (packets, *blocks)]
        if others := int(sum(leaving[1:]) - leaving[0]):
            self._skipped["packets of a rarer shape or transmitter"] += others
        return packets


def _usual_interval(ascending: np.ndarray, window_ns: int) -> float:
    """Packets in a burst count as one, and lost ones do not lengthen it."""
    packets = len(ascending) + 1
    if (median := ascending.item(packets // 2)) > window_ns / packets / 4:
        return float(median)
    # The interval that a moment picked at random falls in.
    return float(np.square(ascending, dtype=float).sum() / ascending.sum())


def by_layout(blocks: list[CsiBlock]) -> list[CsiBlock]:
    """The same packets, as one block for each layout."""
    if len(blocks) == 1:
        return blocks
    alike: dict[object, list[CsiBlock]] = {}
    for block in blocks:
        alike.setdefault(block.layout, []).append(block)
    return [CsiBlock.join(some) for some in alike.values()]


def has_one_transmitter(block: CsiBlock) -> bool:
    # Comparing bytes is many times faster than comparing such short arrays.
    macs = block.transmitter.tobytes()
    return macs[block.transmitter.itemsize :] == macs[: -block.transmitter.itemsize]


def _commonest_transmitter(block: CsiBlock) -> CsiBlock:
    if has_one_transmitter(block):
        return block
    macs, counts = np.unique(block.transmitter, return_counts=True)
    return block[block.transmitter == macs[counts.argmax()]]
