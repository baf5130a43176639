"""The evidence of motion in packets of one shape from one transmitter, which alone compare.

Times are for a target at 1 m/s.
"""

import math
from collections import deque
from types import ModuleType
from typing import NamedTuple

import numpy as np

from wifi_tracking.csi.profiles import Profiles
from wifi_tracking.csi.steady_lines import MOST_LINES, steady_lines, without_lines
from wifi_tracking.csi.tones import tone_margin
from wifi_tracking.records import CsiBlock

TONE_INTERVAL_S = 0.15  # a faint line must show in two looks this far apart; a fidget does not
LINE_SEARCH_S = 0.5, 3.0  # between searches: as motion begins, and once it has lasted
LINE_MEMORY_S = 10.0  # real motion hides a steady line for a while
SAME_LINE_HZ = 1.0


class Evidence(NamedTuple):
    margin: float = math.nan  # over 1 is motion; NaN with too few packets
    change: float = math.nan
    noise: float = math.nan
    explained: bool = False  # what looked like motion has just been found to be steady lines


class MotionEvidence:
    def __init__(self, like: CsiBlock, loops: ModuleType) -> None:
        self._loops = loops
        self._profiles = Profiles(like, loops)
        self._lines: dict[float, float] = {}  # each frequency, and when it was last found steady
        self._searched_s = self._looked_s = -math.inf
        self._fruitless = 0  # searches for lines, since the last pause
        self._tones: deque[float] = deque(maxlen=2)
        self._latest: Evidence | None = None  # holds until another packet comes

    def add(self, time_s: np.ndarray, csi: np.ndarray) -> None:
        self._profiles.add(time_s, csi)
        self._latest = None

    def latest(self) -> Evidence:
        if self._latest is None:
            now_s = self._profiles.time_s[-1]
            self._lines = {hz: at for hz, at in self._lines.items() if now_s - at < LINE_MEMORY_S}
            self._latest = self._measure()
            due = now_s - self._searched_s > LINE_SEARCH_S[self._fruitless > 7]
            if self._latest.margin > 1 and due and self._find_lines(now_s):
                self._tones.clear()
                self._looked_s = -math.inf
                again = self._measure()
                self._latest = again._replace(explained=again.margin <= 1)
        return self._latest

    def _find_lines(self, now_s: float) -> bool:
        series = self._profiles.since(0)
        found = steady_lines(series.time_s, series.values[:, series.terms :])
        others = [
            (hz, at)
            for hz, at in self._lines.items()
            if all(abs(hz - one) > SAME_LINE_HZ for one in found)
        ]
        self._lines = dict([*((hz, now_s) for hz in found), *others][:MOST_LINES])
        paused = now_s - self._searched_s > 2 * LINE_SEARCH_S[1]
        self._searched_s, self._fruitless = now_s, 0 if found or paused else self._fruitless + 1
        return bool(found)

    def _measure(self) -> Evidence:
        time_s = self._profiles.time_s
        start, first, tones = self._loops.window_starts(time_s)
        if first < 0:
            return Evidence()
        series = self._profiles.since(start)
        if self._lines:
            rest = without_lines(series.time_s, series.values, list(self._lines))
            series = series._replace(values=rest)
        margin, change, noise = series.change_margin(first - start)
        if margin > 1 and (smooth := series.without_jumps()):
            margin, change, noise = smooth.change_margin(first - start)
        if time_s[-1] - self._looked_s > TONE_INTERVAL_S:
            self._looked_s = time_s[-1]
            tone = margin if margin > 1 else tone_margin(series, tones - start)
            if tone > 1 and not margin > 1 and (smooth := series.without_jumps()):
                tone = tone_margin(smooth, tones - start)
            self._tones.append(tone)
        tone = min(self._tones)
        return Evidence(tone if tone > 1 and not margin > 1 else margin, change, noise)
