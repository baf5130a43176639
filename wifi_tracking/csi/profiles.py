"""A link's recent amplitude profiles: the few numbers per packet in which motion shows.

Amplitudes need no second antenna and no steady phase, so every radio gives them. An echo that
comes a time T after the direct signal ripples the amplitude over frequency with a period of 1 / T.
A room's echoes therefore fall in the first terms of a cosine series, and noise in all of them.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from wifi_tracking.records import CsiBlock

LONGEST_ECHO_S = 300e-9  # an indoor delay spread, with room for a transmitter's cyclic shift
USUAL_ECHO_S = 100e-9  # later echoes are fainter, so their terms weigh less
MOST_TERMS = 16
MOST_CHAINS = 16  # more pairs of antennas add cost and no evidence
SLOT_S = 0.01  # packets closer than this are averaged; a walker's Doppler stays under 50 Hz
HISTORY_S = 3.0


@dataclass(frozen=True, eq=False)
class Series:
    """Relative amplitudes over time. The columns are `terms` finer terms, as many terms of echoes,
    and then each chain's level. A chain is one pair of antennas.
    """

    time_s: np.ndarray  # (slots,)
    values: np.ndarray  # (slots, columns), float32
    terms: int  # 0 with under three subcarriers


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

    def __init__(self, like: CsiBlock) -> None:
        self._basis = cosine_basis(like.frequency_hz.astype(float).tobytes())
        self._chains = min(like.csi.shape[2] * like.csi.shape[3], MOST_CHAINS)
        terms = self._basis.shape[1] // 2
        self._terms = terms * self._chains
        place = np.arange(self._chains * (1 + 2 * terms)).reshape(self._chains, -1)
        kinds = place[:, 1 + terms :], place[:, 1 : 1 + terms], place[:, 0]
        self._order = np.concatenate([kind.ravel() for kind in kinds])
        self._chain_of = self._order[: 2 * self._terms] // place.shape[1]
        self.time_s = np.empty(0)
        self._rows = np.empty((0, place.size), np.float32)

    def add(self, time_s: np.ndarray, csi: np.ndarray) -> None:
        """Take the packets of whole slots. `csi` is shaped (packets, subcarriers, rx, tx)."""
        packets, subcarriers = csi.shape[:2]
        amplitude = np.abs(csi).reshape(packets, subcarriers, -1)[..., : self._chains]
        rows = amplitude.transpose(0, 2, 1).reshape(-1, subcarriers) @ self._basis
        level = rows[:, :1] + np.float32(1e-37)
        # Each chain has its own gain control, so its profile is taken over its own level.
        rows /= level
        level = level.reshape(packets, -1)
        if rows.size == packets:  # with one value per packet, the level is all there is
            rows = np.log(level)
        else:
            rows[:, 0] = (level / level.sum(axis=1, keepdims=True)).ravel()
        rows = rows.reshape(packets, -1)
        slots = (time_s * (1 / SLOT_S) + 1e-6).astype(np.int64)
        starts = np.flatnonzero(np.concatenate([[True], slots[1:] != slots[:-1], [True]]))
        if len(starts) <= packets:
            counts = (starts[1:] - starts[:-1]).astype(np.float32)
            rows = np.add.reduceat(rows, starts[:-1]) / counts[:, None]
            time_s = np.add.reduceat(time_s, starts[:-1]) / counts
        old = self.time_s.searchsorted(time_s[-1] - HISTORY_S)
        self.time_s = np.concatenate([self.time_s[old:], time_s])
        self._rows = np.concatenate([self._rows[old:], rows.take(self._order, axis=1)])

    def since(self, first: int) -> Series:
        """The slots from `first` on. Chains weigh by their strength, so a dead one adds nothing."""
        rows = self._rows[first:]
        values = rows - rows[-1]
        if self._chains > 1:
            share = rows[:, -self._chains :].sum(axis=0) / len(rows)
            weights = np.concatenate([share[self._chain_of], np.ones_like(share)])
            values *= weights / np.sqrt(share @ share)
        return Series(self.time_s[first:], values, self._terms)
