"""Overlapping windows (coherent processing intervals) over the front end's batches."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from wifi_tracking.radar.batching import Batches
from wifi_tracking.radar.front_end import Run, Stretch
from wifi_tracking.radar.packets import Packets

LATE_START = 0.05  # of a window may be missing at its beginning, where the taper is near zero


class Window(NamedTuple):
    first_batch: int
    batches: Batches
    packets: Packets  # their batches count from the window's first


class Windows:
    """A window begins at every multiple of `step` batches. None spans a gap."""

    def __init__(self, length: int, step: int) -> None:
        self._length, self._step = length, step
        self._run: Run | None = None
        self._held: list[Batches] = []
        self._fresh: list[Packets] = []  # those that no window has reached yet
        self._held_from = self._held_to = self._first = 0

    def push(self, stretch: Stretch, group: Callable[[Packets], Packets]) -> Iterator[Window]:
        """`group` gets each packet once, when the first window that holds it has filled.

        So no window knows of later packets, and the sizes of the blocks do not matter.
        """
        number = stretch.first_batch
        if stretch.run is not self._run or number != self._held_to:
            late = int(LATE_START * self._length)
            self._first = -((late - number) // self._step) * self._step
            self._run, self._held, self._held_from = stretch.run, [], number
            self._fresh, self._packets = [], stretch.packets.select(slice(0))
        self._held.append(stretch.batches)
        self._held_to = number + len(stretch.batches.power)
        self._fresh.append(stretch.packets)
        while self._held_to >= self._first + self._length:
            yield self._window(group)
            self._first += self._step

    def _window(self, group: Callable[[Packets], Packets]) -> Window:
        first, end = self._first, self._first + self._length
        old = max(first - self._held_from, 0)
        rest = Batches(*(np.concatenate(x)[old:] for x in zip(*self._held, strict=True)))
        self._held, self._held_from = [rest], self._held_from + old
        fresh = Packets.join(self._fresh)
        count = fresh.batch.searchsorted(end)
        due, self._fresh = fresh.select(slice(count)), [fresh.select(slice(count, None))]
        parts = self._packets, group(due) if count else due
        self._packets = packets = Packets.join(
            [part.select(slice(part.batch.searchsorted(first), None)) for part in parts]
        )
        batches = Batches(*(x[: end - self._held_from] for x in rest))
        return Window(first, batches, packets._replace(batch=packets.batch - first))
