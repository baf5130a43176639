"""Who sends which packet when."""

from typing import NamedTuple

import numpy as np

from wifi_tracking.sim.radar.settings import Sdr

BEACON_S = 2e-3  # 250 bytes at 1 Mb/s


class Sent(NamedTuple):
    at: int  # the first sample
    packet: int  # its place in the pool
    sender: int  # the access point's antennas from 0, and then the other stations
    beacon: bool


class Traffic:
    """Packets from a pool, one at a time, with exponentially distributed gaps."""

    def __init__(
        self, sdr: Sdr, lengths: np.ndarray, timing: np.random.Generator, turns: np.random.Generator
    ) -> None:
        """`lengths` are the pool's, in samples. The senders' turns do not affect the timing."""
        self._sdr, self._lengths = sdr, lengths
        self._timing, self._turns = timing, turns
        self._gap = lengths.mean() * (1 / sdr.duty - 1)
        self._next = 0

    def until(self, end: int) -> list[Sent]:
        """The further packets that begin before that sample."""
        sdr, sent = self._sdr, []
        while self._next < end:
            packet, time_s = (
                int(self._timing.integers(len(self._lengths))),
                self._next / sdr.rate_hz,
            )
            beacon = sdr.beacon_interval_s > 0 and time_s % sdr.beacon_interval_s < BEACON_S
            sent.append(Sent(self._next, packet, 0 if beacon else self._sender(time_s), beacon))
            self._next += self._lengths[packet]
            self._next += 0 if beacon else self._pause()
        return sent

    def _pause(self) -> int:
        """A gap, which ends early if a beacon falls due."""
        gap = int(self._timing.exponential(self._gap))
        period = self._sdr.beacon_interval_s * self._sdr.rate_hz
        return min(gap, int(-self._next % period) + 1) if period else gap

    def _sender(self, time_s: float) -> int:
        sdr, stations = self._sdr, len(self._sdr.stations_m) // 2
        if stations and self._turns.random() < sdr.station_share:
            return sdr.antennas + int(self._turns.integers(stations))
        if sdr.antenna_dwell_s:
            return int(time_s / sdr.antenna_dwell_s) % sdr.antennas
        return int(self._turns.integers(sdr.antennas))
