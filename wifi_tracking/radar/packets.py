"""Packet detection: where in each batch the reference holds a packet, by its power alone."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

# The power is measured in cells. One whole cell fits into the 16 us between a Wi-Fi frame and
# its acknowledgement, which comes from another station.
CELL_S = 6e-6
FEWEST_CELL_SAMPLES, MOST_PROBED_SAMPLES = 8, 16
SMOOTHED_CELLS = 4  # for the floor and the peak
MEMORY_BATCHES = 500  # of the floor and the peak
OVER_FLOOR = 8.0  # the least smoothed level is half the noise, whose cells reach 3.5 times it
UNDER_PEAK = 16.0  # so that a signal which never pauses is not taken for the floor
DIP = 12.0  # a cell this far under one nearby is a short pause; chance gives 1 in 10,000
SHORTEST_PACKET = 32  # samples; a shorter one says too little about its channel
SHORTEST_BATCH = 4 * SHORTEST_PACKET  # shorter batches are not cut


class Packets(NamedTuple):
    """Packets, each cut where a batch ends. The first axis of every field is the packet."""

    batch: np.ndarray  # the number of the batch that holds it
    length: np.ndarray  # in samples
    auto: np.ndarray  # (packets, 2 L - 1): the reference with itself, at lags 1 - L to L - 1
    cross: np.ndarray  # (packets, surveillance channels, L): each channel with the reference
    received: np.ndarray  # (packets, surveillance channels): each channel's energy
    misfit: np.ndarray  # (packets,): the share of that energy which no static channel explains
    group: np.ndarray  # (packets,): equal for packets that came through the same static channel

    @property
    def energy(self) -> np.ndarray:
        """Of the reference."""
        return self.auto[:, self.cross.shape[2] - 1].real

    def select(self, which: np.ndarray | slice) -> "Packets":
        return Packets(*(field[which] for field in self))

    @staticmethod
    def join(parts: "list[Packets]") -> "Packets":
        return Packets(*map(np.concatenate, zip(*parts, strict=True)))


class PacketDetector:
    """An energy detector. Each batch is judged by itself and by the batches before it."""

    def __init__(self, rate_hz: float, batch_samples: int) -> None:
        self._size = batch_samples
        self._cell = max(round(CELL_S * rate_hz), FEWEST_CELL_SAMPLES)
        self._extremes = np.empty((2, 0))  # the least and the most power of recent batches

    def probed(self, reference: np.ndarray) -> np.ndarray:
        """The first samples of each cell: (batches, samples, 2) to (batches, cells, some, 2)."""
        cells = self._size // self._cell
        whole = reference[:, : cells * self._cell].reshape(len(reference), cells, self._cell, 2)
        return whole[:, :, :MOST_PROBED_SAMPLES]

    def detect(self, power: np.ndarray) -> np.ndarray:
        """Each packet's first sample and its end, shaped (packets, 2).

        `power` is (batches, cells). Samples count from the first batch's beginning.
        """
        count, cells = power.shape
        power = np.nan_to_num(power, nan=0, posinf=0)
        threshold = np.maximum(
            self._thresholds(power)[:, None], maximum_filter1d(power, 5, axis=1) / DIP
        )
        active = np.zeros((count, cells + 2), bool)
        active[:, 1:-1] = power > threshold
        batch, cell = np.nonzero(active[:, 1:] != active[:, :-1])
        # The last cell takes the samples that fill no cell of their own.
        place = batch * self._size + np.where(cell == cells, self._size, cell * self._cell)
        bounds = place.reshape(-1, 2)
        return bounds[bounds[:, 1] - bounds[:, 0] >= SHORTEST_PACKET]

    def _thresholds(self, power: np.ndarray) -> np.ndarray:
        count, cells = power.shape
        reach = cells - SMOOTHED_CELLS + 1
        smooth = sum(power[:, at : at + reach] for at in range(SMOOTHED_CELLS)) / SMOOTHED_CELLS
        least, most = extremes = np.hstack([self._extremes, [np.min(smooth, 1), np.max(smooth, 1)]])
        self._extremes = extremes[:, -MEMORY_BATCHES:]
        past = {"size": MEMORY_BATCHES, "origin": (MEMORY_BATCHES - 1) // 2, "mode": "nearest"}
        floor, peak = minimum_filter1d(least, **past), maximum_filter1d(most, **past)
        return np.minimum(OVER_FLOOR * floor, peak / UNDER_PEAK)[-count:]
