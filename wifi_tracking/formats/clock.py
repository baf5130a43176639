"""A radio's free-running counter as a clock that does not wrap."""

from collections import Counter

import numpy as np

RESTART_NS = 1_000_000_000  # further back than this, the radio restarted its counter


class CounterClock:
    def __init__(self, bits: int, tick_ns: int, skipped: Counter[str]) -> None:
        self._period = 1 << bits
        self._tick_ns = tick_ns
        self._skipped = skipped
        self._last: tuple[int, int] | None = None  # the counter, and its stamp

    def unwrap(self, counter: np.ndarray) -> np.ndarray:
        """Stamps in nanoseconds for the next readings."""
        ticks = counter.astype(np.int64)
        last_ticks, last_ns = self._last or (int(ticks[0]), int(ticks[0]) * self._tick_ns)
        half = self._period // 2
        steps = ((np.diff(ticks, prepend=last_ticks) + half) % self._period - half) * self._tick_ns
        # One bad reading is a leap and its return. It takes its neighbour's stamp, and the
        # time after it stays right.
        leaps = np.abs(steps) > RESTART_NS
        for at in np.flatnonzero(leaps[:-1] & leaps[1:]):
            across = (steps[at] + steps[at + 1]) % (self._period * self._tick_ns)
            if abs(steps[at]) > RESTART_NS >= across:
                steps[at], steps[at + 1] = 0, across
        if (restarts := steps < -RESTART_NS).any():
            self._skipped["clock restarts"] += int(restarts.sum())
            steps[restarts] = 0
        stamps = last_ns + np.cumsum(steps)
        self._last = int(ticks[-1]), int(stamps[-1])
        return stamps
