"""Bytes in, CSI out, in pieces of any size: the same decoder serves a file and a live radio."""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import reduce
from itertools import pairwise
from typing import BinaryIO

import numpy as np

from wifi_tracking.records import CsiBlock

CHUNK_BYTES = 1 << 20
CUT_OFF = "records cut off by the end of the file"
DAMAGED = "damaged bytes"
LONGEST_OTHER = 1 << 17  # no record without CSI is longer
_CACHED_ITEMS = 1 << 17


class Decoder:
    """What cannot be used is counted in `skipped`."""

    advice = "record it again"  # for input that yields no packet at all
    chunks_at_once = 1

    def __init__(self, skipped: Counter[str]) -> None:
        self.skipped = skipped

    @classmethod
    def advise(cls, skipped: Counter[str]) -> str:
        """What to do about a file that held nothing but `skipped`."""
        return cls.advice

    def feed(self, chunk: bytes) -> list[CsiBlock]:
        raise NotImplementedError

    def finish(self) -> list[CsiBlock]:
        """The input has ended; what is fed next starts afresh."""
        raise NotImplementedError

    def read(self, file: BinaryIO) -> Iterator[CsiBlock]:
        while chunk := file.read(self.chunks_at_once * CHUNK_BYTES):
            yield from self.feed(chunk)
        yield from self.finish()


class RecordDecoder(Decoder):
    """For binary records that can be told by their headers, so that damage stays local."""

    header_bytes: int

    def __init__(self, skipped: Counter[str]) -> None:
        super().__init__(skipped)
        self._pending = b""
        # A torn record shows only when the next header turns up inside it. Live input cannot
        # wait for that, and clears this.
        self.looks_ahead = True

    @classmethod
    def matches(cls, head: bytes) -> bool:
        return len(cls(Counter())._spans(np.frombuffer(head, np.uint8))[0]) > 0

    def locate(self, data: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The start and size of each record whose header is whole and makes sense."""
        raise NotImplementedError

    def other_sizes(self, data: np.ndarray, starts: np.ndarray) -> np.ndarray:
        """The size of a record of another kind at each start, or 0."""
        return np.zeros_like(starts)

    def decode(self, data: np.ndarray, starts: np.ndarray, other: np.ndarray) -> Iterator[CsiBlock]:
        """`other` is where a record of another kind begins just before each one, or -1."""
        raise NotImplementedError

    def feed(self, chunk: bytes) -> list[CsiBlock]:
        self._pending += chunk
        return self._take(margin=self.header_bytes if self.looks_ahead else 0)

    def finish(self) -> list[CsiBlock]:
        if not self._pending:
            return []
        blocks = self._take(margin=0)
        rest, self._pending = np.frombuffer(self._pending, np.uint8), b""
        [at], _ = self._pass_others(rest, np.array([0]), np.array([len(rest)]))
        if len(rest := rest[at:]):
            short = len(rest) < self.header_bytes
            if short or 0 in self._spans(rest)[0] or self.other_sizes(rest, np.array([0]))[0]:
                self.skipped[CUT_OFF] += 1
            else:
                self.skipped[DAMAGED] += len(rest)
        return blocks

    def _take(self, margin: int) -> list[CsiBlock]:
        data = np.frombuffer(self._pending, np.uint8)
        starts, ends = self._spans(data)
        whole = int(np.searchsorted(ends, len(data) - margin, "right"))
        blocks, used = [], 0
        if whole:
            gaps = np.concatenate([[0], ends[: whole - 1]])
            reached, other = self._pass_others(data, gaps, starts[:whole])
            if damaged := int((starts[:whole] - reached).sum()):
                self.skipped[DAMAGED] += damaged
            other[reached < starts[:whole]] = -1
            blocks, used = list(self.decode(data, starts[:whole], other)), int(ends[whole - 1])
        limit = int(starts[whole]) if whole < len(starts) else len(data)
        if limit - used > 2 * LONGEST_OTHER:  # a long stretch without CSI must not pile up
            end = limit - LONGEST_OTHER
            reached = self._pass_others(data, np.array([used]), np.array([limit]))[0]
            self.skipped[DAMAGED] += max(0, end - int(reached[0]))
            used = max(end, int(reached[0]))
        self._pending = self._pending[used:]
        return blocks

    def _spans(self, data: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if len(data) < self.header_bytes:
            return np.empty(0, int), np.empty(0, int)
        starts, sizes = self.locate(data)
        ends = starts + sizes
        if (ends[:-1] <= starts[1:]).all():
            return starts, ends
        # Of two that overlap, the first is torn, unless another record begins where it ends.
        chained, kept = np.isin(ends, starts) | (ends == len(data)), [0]
        for place in range(1, len(starts)):
            if starts[place] >= ends[kept[-1]]:
                kept.append(place)
            elif not chained[kept[-1]]:
                kept[-1] = place
        return starts[kept], ends[kept]

    def _pass_others(
        self, data: np.ndarray, starts: np.ndarray, ends: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """How far into each gap whole records of other kinds reach, and where the last begins."""
        reached, last = starts.copy(), np.full(len(starts), -1)
        gaps = np.flatnonzero(reached + 3 <= ends)
        while len(gaps):
            sizes = self.other_sizes(data, reached[gaps])
            fits = (sizes > 0) & (reached[gaps] + sizes <= ends[gaps])
            gaps = gaps[fits]
            last[gaps] = reached[gaps]
            reached[gaps] += sizes[fits]
            gaps = gaps[reached[gaps] + 3 <= ends[gaps]]
        return reached, last


def sieve(test: Callable[..., np.ndarray], *arrays: np.ndarray) -> np.ndarray:
    """Where `test` holds for arrays of one length. It sees pieces that fit the cache."""
    pieces = range(0, max(1, len(arrays[0])), _CACHED_ITEMS)
    return np.concatenate(
        [at + test(*(one[at : at + _CACHED_ITEMS] for one in arrays)).nonzero()[0] for at in pieces]
    )


def rows_at(data: np.ndarray, starts: np.ndarray, size: int) -> np.ndarray:
    """A copy of `size` bytes from each start."""
    # As single items, short rows are copied several times faster.
    windows: np.ndarray = np.ndarray(max(0, len(data) - size + 1), f"V{size}", data.data, 0, (1,))
    return windows[starts].view(np.uint8).reshape(-1, size)


def fields_at(data: np.ndarray, starts: np.ndarray, layout: np.dtype) -> np.ndarray:
    return np.frombuffer(rows_at(data, starts, layout.itemsize), layout)


def runs(*keys: np.ndarray) -> Iterator[slice]:
    """The stretches over which every key stays the same."""
    changed = reduce(np.logical_or, (key[1:] != key[:-1] for key in keys))
    edges = [0, *(changed.nonzero()[0] + 1).tolist(), len(keys[0])]
    return (slice(start, end) for start, end in pairwise(edges) if end > start)
