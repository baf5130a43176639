"""A radio's clock on the host's time.

A packet arrives some time after it was stamped, never before. So the quickest arrivals trace the
line between the two clocks, and the rest is the delay of buffers and schedulers.
"""

from collections import deque

import numpy as np

from wifi_tracking.records import SECOND_NS

KEPT_SECONDS = 60
FEWEST_FOR_DRIFT = 10
MOST_DRIFT = 1e-3  # crystals are within 1e-4
MOST_SLEW = 0.01  # how much an interval may stretch while the offset is corrected
LEAP_NS = SECOND_NS
PATIENCE_NS = 3 * SECOND_NS  # for a backlog to clear, before the clock is taken to have slipped


class ClockMap:
    """Stamps keep the radio's spacing, and go back only if the host's time does."""

    def __init__(self) -> None:
        self.drift = 0.0  # seconds that the radio loses in a second
        self._quickest: deque[tuple[int, int]] = deque(maxlen=KEPT_SECONDS)  # radio's time, lag
        self._offset_ns = 0
        self._radio_ns = self._arrival_ns = self._prompt_at_ns = 0
        self._stamp_ns: int | None = None

    def restart(self) -> None:
        """The radio's clock has begun anew."""
        self._quickest.clear()

    def map(self, radio_ns: np.ndarray, arrival_ns: int) -> np.ndarray:
        """Stamps for packets that had all arrived by `arrival_ns`."""
        last, before_ns = int(radio_ns[-1]), self._arrival_ns
        lag = arrival_ns - last
        if arrival_ns < before_ns - LEAP_NS:
            self._stamp_ns = None
            self.restart()
        if self._quickest and last == self._radio_ns == radio_ns[0]:
            stamps = self._without_clock(len(radio_ns), arrival_ns)
        else:
            leapt = abs(last - self._radio_ns)
            if lag - self._offset_ns < LEAP_NS:
                self._prompt_at_ns = arrival_ns
            slipped = arrival_ns - self._prompt_at_ns > PATIENCE_NS
            if slipped or leapt > arrival_ns - before_ns + LEAP_NS:
                self.restart()
            stamps = self._with_clock(radio_ns, lag)
        if self._stamp_ns is not None:
            stamps = np.maximum(stamps, self._stamp_ns)
        stamps = np.maximum(stamps, 0)
        self._radio_ns, self._arrival_ns, self._stamp_ns = last, arrival_ns, int(stamps[-1])
        return stamps

    def _without_clock(self, count: int, arrival_ns: int) -> np.ndarray:
        span_ns = min(max(arrival_ns - self._arrival_ns, 0), LEAP_NS)
        return arrival_ns - span_ns * np.arange(count - 1, -1, -1) // count

    def _with_clock(self, radio_ns: np.ndarray, lag: int) -> np.ndarray:
        last = int(radio_ns[-1])
        if not self._quickest:
            self._quickest.append((last, lag))
            self._offset_ns, self._prompt_at_ns = lag, last + lag
            return radio_ns + lag
        if last // SECOND_NS != self._quickest[-1][0] // SECOND_NS:
            self._estimate_drift()
            self._quickest.append((last, lag))
        elif lag < self._quickest[-1][1]:
            self._quickest[-1] = last, lag
        wanted = min(one + round(self.drift * (last - at)) for at, one in self._quickest)
        elapsed = max(last - self._radio_ns, 1)
        slew = min(max((wanted - self._offset_ns) / elapsed, -MOST_SLEW), MOST_SLEW)
        offsets = self._offset_ns + np.round(slew * (radio_ns - self._radio_ns)).astype(np.int64)
        self._offset_ns = int(offsets[-1])
        return radio_ns + offsets

    def _estimate_drift(self) -> None:
        if len(self._quickest) < FEWEST_FOR_DRIFT:
            return
        at, lag = (np.array(self._quickest) - self._quickest[0]).T.astype(float)
        earlier, later = np.triu_indices(len(at), len(at) // 3)
        # The median slope is not moved by the seconds in which every packet came late.
        slopes = (lag[later] - lag[earlier]) / np.maximum(at[later] - at[earlier], 1)
        self.drift = float(np.clip(np.median(slopes), -MOST_DRIFT, MOST_DRIFT))
