"""Static paths that arrive too late for the canceller's lags, and what they cost."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wifi_tracking.radar.settings import MOST_LAGS

CHOICES = (8, 16, 24, 32, 48, 64, 96, MOST_LAGS)  # values of `lags` to suggest
PACKETS = 3  # whose median is taken, since one may be a collision
SHORTEST, LONGEST = 4 * MOST_LAGS, 1200  # samples of a packet that are fitted
LOADING = 1e-7
NOTICED_DB, NEAR_BEST_DB = 3.0, 1.0


class FarClutter(NamedTuple):
    loss_db: float  # by which it raises the noise
    lags: int  # the setting that would cancel it


class FarClutterProbe:
    """Fits a few long packets with ever more taps, and compares what each fit leaves."""

    def __init__(self, lags: int) -> None:
        self._lags = [lags, *(one for one in CHOICES if one > lags)]
        self._left_db: list[np.ndarray] = []

    @property
    def done(self) -> bool:
        return len(self._left_db) >= PACKETS or len(self._lags) == 1

    def add(self, signals: np.ndarray) -> None:
        """One packet, shaped (channels, samples): the reference first, the rest lined up to it."""
        early, late = MOST_LAGS // 4, MOST_LAGS - MOST_LAGS // 4 - 1
        signals = signals.astype(complex)
        rows = np.ascontiguousarray(sliding_window_view(signals[0], MOST_LAGS)[:, ::-1])
        heard = signals[1:, late:-early].T
        adjoint = rows.conj().T
        gram, cross = adjoint @ rows, adjoint @ heard
        gram += (LOADING * gram[0, 0].real + 1e-300) * np.eye(MOST_LAGS)
        left = []
        for lags in self._lags:
            used = slice(early - lags // 4, early - lags // 4 + lags)
            fitted = rows[:, used] @ np.linalg.solve(gram[used, used], cross[used])
            left.append((np.abs(heard - fitted) ** 2).sum(axis=0) / (len(heard) - lags))
        level_db = 10 * np.log10(np.array(left) + 1e-300)
        self._left_db.append(level_db - level_db.min(axis=0))

    def result(self) -> list[FarClutter | None]:
        """For each surveillance channel; empty until enough long packets have come."""
        if len(self._left_db) < PACKETS:
            return []
        found: list[FarClutter | None] = []
        for loss_db in np.median(self._left_db, axis=0).T:
            enough = self._lags[int(np.argmax(loss_db <= loss_db.min() + NEAR_BEST_DB))]
            found.append(FarClutter(float(loss_db[0]), enough) if loss_db[0] > NOTICED_DB else None)
        return found
