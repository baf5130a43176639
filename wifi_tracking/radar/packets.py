"""Packet detection: where in each batch the reference holds a packet, by its power alone."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.sparse import csr_matrix

from wifi_tracking.radar.correlation import to_complex

# The power is measured in cells. One whole cell fits into the 16 us between a Wi-Fi frame and
# its acknowledgement, which comes from another station.
CELL_S = 6e-6
FEWEST_CELL_SAMPLES, MOST_PROBED_SAMPLES = 8, 16
SMOOTHED_CELLS = 4  # for the floor and the peak
MEMORY_BATCHES = 500  # of the floor and the peak
OVER_FLOOR = 8.0  # the least smoothed level is half the noise, whose cells reach 3.5 times it
UNDER_PEAK = 16.0  # so that a signal which never pauses is not taken for the floor
DIP = 12.0  # a cell this far under one nearby is a short pause; chance gives 1 in 10,000
DIP_CELLS = 2  # how near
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

    def batch_sums(self, which: np.ndarray, count: int) -> "Packets":
        """A row for each of `count` batches, with the sums of the marked packets in it."""
        places = np.flatnonzero(which)
        rows = self.batch[places].searchsorted(np.arange(count + 1))
        adding = csr_matrix((np.ones(len(places)), places, rows), (count, len(which)))

        def summed(field: np.ndarray) -> np.ndarray:
            values = field.reshape(len(field), -1).view(float)
            return (adding @ values).view(field.dtype).reshape(count, *field.shape[1:])

        fields = self.length.astype(float), self.auto, self.cross, self.received
        length, auto, cross, received = map(summed, fields)
        unset = np.zeros(count, int)
        return Packets(np.arange(count), length, auto, cross, received, unset.astype(float), unset)

    @staticmethod
    def join(parts: "list[Packets]") -> "Packets":
        return Packets(*map(np.concatenate, zip(*parts, strict=True)))


class PacketDetector:
    """An energy detector. Each batch is judged by itself and by the batches before it."""

    def __init__(self, rate_hz: float, batch_samples: int) -> None:
        self._size = batch_samples
        self.cell = max(round(CELL_S * rate_hz), FEWEST_CELL_SAMPLES)  # in samples
        self.probed = min(self.cell, MOST_PROBED_SAMPLES)  # of each cell
        # The least power of each recent batch, and the most with its sign turned.
        self.extremes = np.full((2, MEMORY_BATCHES - 1), np.inf, np.float32)

    def find(self, batches: np.ndarray, dc: complex) -> np.ndarray:
        """`detect` on the reference's samples, shaped (batches, samples, 2), less `dc`."""
        cells = self._size // self.cell
        whole = batches[:, : cells * self.cell].reshape(len(batches), cells, self.cell, 2)
        values = to_complex(whole[:, :, : self.probed])
        values -= dc
        return self.detect(np.einsum("bck,bck->bc", *[values.view(np.float32)] * 2))

    def detect(self, power: np.ndarray) -> np.ndarray:
        """Each packet's first sample and its end, shaped (packets, 2).

        `power` is (batches, cells). Samples count from the first batch's beginning.
        """
        count, cells = power.shape
        power = np.where(np.isfinite(power), power, 0)
        padded = np.zeros((count, cells + 2 * DIP_CELLS), power.dtype)
        padded[:, DIP_CELLS:-DIP_CELLS] = power / DIP
        threshold = self._thresholds(power)[:, None]
        for at in range(2 * DIP_CELLS + 1):
            threshold = np.maximum(threshold, padded[:, at : at + cells])
        active = np.zeros((count, cells + 2), bool)
        active[:, 1:-1] = power > threshold
        batch, cell = np.nonzero(active[:, 1:] != active[:, :-1])
        # The last cell takes the samples that fill no cell of their own.
        place = batch * self._size + np.where(cell == cells, self._size, cell * self.cell)
        bounds = place.reshape(-1, 2)
        return bounds[bounds[:, 1] - bounds[:, 0] >= SHORTEST_PACKET]

    def _thresholds(self, power: np.ndarray) -> np.ndarray:
        count, cells = power.shape
        whole = power[:, : cells - cells % SMOOTHED_CELLS].reshape(-1, SMOOTHED_CELLS)
        mean = np.full(SMOOTHED_CELLS, 1 / SMOOTHED_CELLS, power.dtype)
        smooth = (whole @ mean).reshape(count, -1)
        extremes = np.hstack([self.extremes, [np.min(smooth, axis=1), -np.max(smooth, axis=1)]])
        self.extremes = extremes[:, count:]
        floor, peak = sliding_window_view(extremes, MEMORY_BATCHES, axis=1).min(axis=2)
        return np.minimum(OVER_FLOOR * floor, -peak / UNDER_PEAK)
