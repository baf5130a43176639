"""A link's recent amplitude profiles: the few numbers per packet in which motion shows.

Amplitudes need no second antenna and no steady phase, so every radio gives them. An echo that
comes a time T after the direct signal ripples the amplitude over frequency with a period of 1 / T.
A room's echoes therefore fall in the first terms of a cosine series, and noise in all of them.
"""

from functools import lru_cache
from types import ModuleType
from typing import NamedTuple

import numpy as np

from wifi_tracking.records import CsiBlock

LONGEST_ECHO_S = 300e-9  # an indoor delay spread, with room for a transmitter's cyclic shift
USUAL_ECHO_S = 100e-9  # later echoes are fainter, so their terms weigh less
MOST_TERMS = 16
MOST_CHAINS = 16  # more pairs of antennas add cost and no evidence
HISTORY_S = 3.0
SPARE_SLOTS = 300  # so that the history is seldom copied


class Series(NamedTuple):
    """Relative amplitudes over time. The columns are `terms` finer terms, as many terms of echoes,
    and then each chain's level. A chain is one pair of antennas.
    """

    time_s: np.ndarray  # (slots,)
    values: np.ndarray  # (slots, columns), float32
    terms: int  # 0 with under three subcarriers
    loops: ModuleType  # `motion_loops`, or its compiled twin

    def change_margin(self, first: int) -> tuple[float, float, float]:
        return self.loops.change_margin(self.time_s, self.values, self.terms, first)

    def without_jumps(self) -> "Series | None":
        """The series with its sudden jumps taken out, or None if it has none.

        A transmitter that switches its antenna or its power makes them.
        """
        if not len(jumps := self.loops.jumps(self.time_s, self.values)):
            return None
        steps = np.zeros_like(self.values)
        steps[jumps + 1] = self.values[jumps + 1] - self.values[jumps]
        return self._replace(values=self.values - steps.cumsum(axis=0))


@lru_cache(maxsize=64)
def cosine_basis(frequencies: bytes) -> np.ndarray:
    """Shaped (subcarriers, 1 + 2 terms): the mean, the terms of echoes, and as many finer ones.

    White noise gives the finer terms the same power as those of echoes.
    """
    frequency_hz = np.frombuffer(frequencies)
    count, span_hz = len(frequency_hz), float(np.ptp(frequency_hz))
    terms = min(max(2, round(2 * LONGEST_ECHO_S * span_hz)), MOST_TERMS, count // 3)
    place = (np.argsort(np.argsort(frequency_hz)) + 0.5) / count
    basis = np.cos(np.pi * np.outer(place, np.arange(1 + 2 * terms))) / count
    delay_s = np.arange(1, terms + 1) / max(2 * span_hz, 1 / LONGEST_ECHO_S)
    basis[:, 1:] *= np.tile(np.sqrt(2 / (1 + (delay_s / USUAL_ECHO_S) ** 2)), 2)
    return basis.astype(np.float32)


class Profiles:
    """The last few seconds of packets of one shape from one transmitter, one row per slot."""

    def __init__(self, like: CsiBlock, loops: ModuleType) -> None:
        self._loops = loops
        self._basis = cosine_basis(like.frequency_hz.astype(float).tobytes())
        self._chains = min(like.csi.shape[2] * like.csi.shape[3], MOST_CHAINS)
        terms = self._basis.shape[1] // 2
        self._terms = terms * self._chains
        place = np.arange(self._chains * (1 + 2 * terms)).reshape(self._chains, -1)
        kinds = place[:, 1 + terms :], place[:, 1 : 1 + terms], place[:, 0]
        self._order = np.concatenate([kind.ravel() for kind in kinds])
        self._chain_of = self._order[: 2 * self._terms] // place.shape[1]
        self._time_s, self._rows = np.empty(0), np.empty((0, place.size), np.float32)
        self._first = self._end = 0  # of the history in those

    @property
    def time_s(self) -> np.ndarray:
        return self._time_s[self._first : self._end]

    def add(self, time_s: np.ndarray, csi: np.ndarray) -> None:
        """Take the packets of whole slots. `csi` is shaped (packets, subcarriers, rx, tx)."""
        time_s, rows = self._loops.slot_rows(time_s, csi, self._basis, self._order)
        self._first += int(self.time_s.searchsorted(time_s[-1] - HISTORY_S))
        if self._end + len(rows) > len(self._rows):
            kept, spare = slice(self._first, self._end), len(rows) + SPARE_SLOTS
            self._time_s = np.concatenate([self._time_s[kept], np.empty(spare)])
            room = np.empty((spare, rows.shape[1]), np.float32)
            self._rows = np.concatenate([self._rows[kept], room])
            self._first, self._end = 0, self._end - self._first
        new = slice(self._end, self._end + len(rows))
        self._time_s[new], self._rows[new], self._end = time_s, rows, new.stop

    def since(self, first: int) -> Series:
        """The slots from `first` on."""
        slots = slice(self._first + first, self._end)
        values = self._loops.weighted_changes(self._rows[slots], self._chain_of)
        return Series(self._time_s[slots], values, self._terms, self._loops)
