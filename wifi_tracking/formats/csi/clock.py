"""A radio's free-running counter as a clock that does not wrap."""

from collections import Counter

import numpy as np

RESTART_NS = 1_000_000_000  # further back than this, the radio restarted its counter
RESTARTS = "clock restarts"


class CounterClock:
    def __init__(self, bits: int, tick_ns: int, skipped: Counter[str]) -> None:
        self._period = 1 << bits
        self._tick_ns = tick_ns
        self._skipped = skipped
        self._last: tuple[int, int] | None = None  # the counter, and its stamp
        self._before_leap: tuple[int, int] | None = None  # the same, if the last reading leapt

    def unwrap(self, counter: np.ndarray) -> np.ndarray:
        """Stamps in nanoseconds for the next readings."""
        ticks = counter.astype(np.int64) & self._period - 1
        last_ticks, last_ns = self._last or (int(ticks[0]), int(ticks[0]) * self._tick_ns)
        if self._before_leap and abs(self._step(ticks[0] - self._before_leap[0])) <= RESTART_NS:
            last_ticks, last_ns = self._before_leap
        previous = np.concatenate([[last_ticks], ticks[:-1]])
        steps = self._step(ticks - previous)
        leaps = np.abs(steps) > RESTART_NS
        if leaps.any():
            # One bad reading is a leap and its return. It takes its neighbour's stamp, and the
            # time after it stays right.
            for at in np.flatnonzero(leaps[:-1] & leaps[1:]):
                across = self._step(ticks[at + 1] - previous[at])
                if abs(steps[at]) > RESTART_NS >= abs(across):
                    steps[at], steps[at + 1] = 0, across
            if (restarts := steps < -RESTART_NS).any():
                self._skipped[RESTARTS] += int(restarts.sum())
        leapt = abs(steps[-1]) > RESTART_NS
        steps[steps < -RESTART_NS] = 0
        stamps = last_ns + np.cumsum(steps)
        self._last = int(ticks[-1]), int(stamps[-1])
        self._before_leap = (int(previous[-1]), int(stamps[-1] - steps[-1])) if leapt else None
        return stamps

    def _step(self, difference: np.ndarray) -> np.ndarray:
        half = self._period // 2
        return ((difference + half & self._period - 1) - half) * self._tick_ns


def unix_clock(skipped: Counter[str]) -> CounterClock:
    """For stamps in nanoseconds since 1970, which do not wrap but can be damaged or set back."""
    return CounterClock(bits=62, tick_ns=1, skipped=skipped)
