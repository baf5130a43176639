"""The little of each packet that a bearing needs."""

from collections import Counter, deque
from dataclasses import dataclass

import numpy as np

from wifi_tracking.records import CsiBlock

BAND_HZ = 3e6  # indoor echoes fade together over about this width
MOST_BANDS = 32
MOST_PACKETS = 300_000
WEAKER_ANTENNA = 0.1  # of the strongest one's power; below this it is unplugged or shadowed
SAME_SCALE_DB = 0.5

_PER_PACKET = ("stamp_ns", "transmitter", "sequence", "rssi_dbm", "power", "total", "middle")


@dataclass(frozen=True, eq=False)
class Packets:
    layout: object  # equal where packets can be compared
    carrier_hz: float
    band_hz: np.ndarray  # offsets from the carrier
    stamp_ns: np.ndarray
    transmitter: np.ndarray
    sequence: np.ndarray
    rssi_dbm: np.ndarray
    power: np.ndarray  # (packets, bands, antennas)
    total: np.ndarray  # over everything that the RSSI covers
    middle: np.ndarray  # (packets, antennas): CSI at the carrier, where timing leaves no phase

    @classmethod
    def of(cls, block: CsiBlock, carrier_hz: float, shift_ns: int = 0) -> "Packets":
        order = np.argsort(block.frequency_hz)
        offset_hz = block.frequency_hz[order] - (block.carrier_hz or 0.0)
        csi = np.nan_to_num(block.csi[:, order], posinf=0, neginf=0).astype(complex)
        power = csi.real**2 + csi.imag**2
        count = int(np.clip(round(np.ptp(offset_hz) / BAND_HZ), 1, min(MOST_BANDS, len(order))))
        starts = np.linspace(0, len(order), count + 1).astype(int)
        nearest = np.argsort(np.abs(offset_hz), kind="stable")[: 2 + len(order) % 2]
        return cls(
            block.layout,
            carrier_hz,
            np.add.reduceat(offset_hz, starts[:-1]) / np.diff(starts),
            block.stamp_ns + shift_ns,
            block.transmitter,
            block.sequence,
            block.rssi_dbm,
            np.add.reduceat(power[..., 0], starts[:-1], axis=1).astype(np.float32),
            power.reshape(len(block), -1).sum(axis=1).astype(np.float32),
            csi[..., 0][:, nearest].mean(axis=1).astype(np.complex64),
        )

    def __len__(self) -> int:
        return len(self.stamp_ns)

    def __getitem__(self, rows: np.ndarray) -> "Packets":
        arrays = (getattr(self, name)[rows] for name in _PER_PACKET)
        return Packets(self.layout, self.carrier_hz, self.band_hz, *arrays)

    @property
    def antennas(self) -> np.ndarray:
        """Those that work."""
        level = self.power.mean(axis=(0, 1))
        return np.flatnonzero(level >= WEAKER_ANTENNA * level.max())

    @property
    def antenna(self) -> int:
        """The first that works, whose path the poses are taken to give."""
        return int(self.antennas[0])

    def received_power(self) -> np.ndarray:
        """(packets, bands, working antennas), with the automatic gain undone by the RSSI."""
        power = self.power[:, :, self.antennas].astype(float)
        known = np.isfinite(self.rssi_dbm)
        if known.mean() < 0.5 or np.ptp(self.rssi_dbm[known]) == 0:
            return power
        gain_db = 10 * np.log10(self.total) - self.rssi_dbm
        if gain_db[known].std() < SAME_SCALE_DB:  # there is no such gain, and RSSI is coarser
            return power
        gain_db = np.interp(np.arange(len(self)), np.flatnonzero(known), gain_db[known])
        return power * 10 ** ((gain_db.mean() - gain_db[:, None, None]) / 10)


def join(chunks: list[Packets]) -> Packets:
    """The packets of the commonest layout, in time order."""
    sizes: Counter[object] = Counter()
    for chunk in chunks:
        sizes[chunk.layout] += len(chunk)
    layout = sizes.most_common(1)[0][0]
    same = [chunk for chunk in chunks if chunk.layout == layout]
    arrays = (np.concatenate([getattr(one, name) for one in same]) for name in _PER_PACKET)
    joined = Packets(layout, same[0].carrier_hz, same[0].band_hz, *arrays)
    return joined[np.argsort(joined.stamp_ns, kind="stable")]


class PacketQueue:
    """The latest packets, up to a bound."""

    def __init__(self) -> None:
        self.chunks: deque[Packets] = deque()
        self._count = 0

    def push(self, packets: Packets) -> int:
        """Returns how many old packets had to make room."""
        self.chunks.append(packets)
        before = self._count = self._count + len(packets)
        while self._count - len(self.chunks[0]) > MOST_PACKETS:
            self._count -= len(self.chunks.popleft())
        return before - self._count

    def drop_before(self, stamp_ns: int) -> None:
        while self.chunks and self.chunks[0].stamp_ns.max() < stamp_ns:
            self._count -= len(self.chunks.popleft())

    def between(self, after_ns: int, until_ns: int) -> list[Packets]:
        inside = ((c, (c.stamp_ns > after_ns) & (c.stamp_ns <= until_ns)) for c in self.chunks)
        return [chunk[rows] for chunk, rows in inside if rows.any()]
