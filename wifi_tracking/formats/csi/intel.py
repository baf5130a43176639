"""Logs of the Linux 802.11n CSI Tool for the Intel 5300.

A record is a big-endian 16-bit length, a code, and a body. Code 0xBB holds CSI: a 20-byte
header, then per subcarrier three spare bits and a signed byte pair for each antenna and stream.
The WSR Toolbox's driver puts 18 more bytes after the header (14 in its older logs, which lack the
frame's number), as the record's length shows.
Code 0xC1, where it is logged, comes just before and holds the frame, and so its sender.
"""

from collections import Counter
from collections.abc import Iterator
from functools import cache, reduce

import numpy as np

from wifi_tracking.formats.csi.clock import CounterClock, unix_clock
from wifi_tracking.formats.csi.framing import RecordDecoder, fields_at, rows_at, runs
from wifi_tracking.formats.csi.tones import SPACING_HZ
from wifi_tracking.formats.mac import FRAME_HEADER, pack_macs
from wifi_tracking.records import CsiBlock

CSI_CODE = 0xBB
FRAME_CODE, LAST_OTHER_CODE = 0xC1, 0xC3
HEADER = np.dtype(
    [
        ("size", ">u2"),
        ("code", "u1"),
        ("clock_us", "<u4"),
        ("count", "<u2"),
        ("spare", "<u2"),
        ("antennas", "u1"),
        ("streams", "u1"),
        ("rssi", "u1", 3),
        ("noise", "i1"),
        ("agc", "u1"),
        ("selection", "u1"),
        ("payload_bytes", "<u2"),
        ("rate", "<u2"),
    ]
)
WSR_EXTRA = np.dtype(
    [("seconds", "<u4"), ("microseconds", "<u4"), ("mac", "u1", 6), ("frame", "<u4")]
)
WSR_SIZES = (WSR_EXTRA.itemsize - 4, WSR_EXTRA.itemsize)
WIDE_CHANNEL = 0x800  # in `rate`
# The groups that 802.11n reports (IEEE 802.11n-2009, table 7-25f).
SUBCARRIERS_20_MHZ = np.r_[-28:-1:2, -1:28:2, 28]
SUBCARRIERS_40_MHZ = np.arange(-58, 59, 4)
_POWER = np.r_[0, 10 ** (np.arange(1, 256) / 10)]  # of each RSSI byte; 0 is an unused chain


class IntelDecoder(RecordDecoder):
    """Blocks whose frequencies are offsets from the carrier, which the log does not hold."""

    header_bytes = HEADER.itemsize
    extras: tuple[int, ...] = (0,)  # the sizes allowed between header and values

    def __init__(self, skipped: Counter[str]) -> None:
        super().__init__(skipped)
        self._counter = CounterClock(bits=32, tick_ns=1000, skipped=skipped)
        self._unix = unix_clock(skipped)

    def locate(self, data: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        starts = np.flatnonzero(data[2 : len(data) - HEADER.itemsize + 3] == CSI_CODE)
        starts = starts[
            (data[starts + 11] - np.uint8(1) < 3) & (data[starts + 12] - np.uint8(1) < 3)
        ]
        headers = fields_at(data, starts, HEADER)
        payload = 60 * headers["antennas"].astype(int) * headers["streams"] + 12
        extra = headers["size"] + (2 - HEADER.itemsize - payload)
        sized = reduce(np.logical_or, (extra == one for one in self.extras))
        valid = sized & (headers["payload_bytes"] == payload)
        return starts[valid], (payload + extra + HEADER.itemsize)[valid]

    def other_sizes(self, data: np.ndarray, starts: np.ndarray) -> np.ndarray:
        code, size = data[starts + 2], data[starts].astype(int) << 8 | data[starts + 1]
        return np.where((code >= FRAME_CODE) & (code <= LAST_OTHER_CODE) & (size > 0), size + 2, 0)

    def decode(self, data: np.ndarray, starts: np.ndarray, other: np.ndarray) -> Iterator[CsiBlock]:
        headers = fields_at(data, starts, HEADER)
        extras = headers["size"].astype(int) + 2 - HEADER.itemsize - headers["payload_bytes"]
        for run in runs(extras):
            places = starts[run] + HEADER.itemsize
            if extra := int(extras[run.start]):
                more = fields_at(data, places, WSR_EXTRA)
                stamp_us = more["seconds"].astype(np.int64) * 1_000_000 + more["microseconds"]
                stamp_ns = self._unix.unwrap(stamp_us * 1000)
                numbered = extra == WSR_EXTRA.itemsize
                frame = more["frame"].astype(np.int64) if numbered else np.full(len(more), -1)
                senders = pack_macs(more["mac"]), frame
            else:
                stamp_ns = self._counter.unwrap(headers["clock_us"][run])
                senders = _senders(data, other[run], starts[run])
            yield from _blocks(data, places + extra, headers[run], stamp_ns, *senders)


class WsrDecoder(IntelDecoder):
    """With Unix stamps, the transmitter and the frame's number."""

    extras: tuple[int, ...] = WSR_SIZES


class EitherIntelDecoder(IntelDecoder):
    """For a live log, whose kind is not known before its first record."""

    extras: tuple[int, ...] = (0, *WSR_SIZES)


@cache
def chain_antennas(selection: int, count: int) -> tuple[int, ...]:
    """The antenna behind each chain. The card orders its chains by strength, packet by packet."""
    antennas = tuple(selection >> 2 * chain & 3 for chain in range(count))
    return antennas if len(set(antennas)) == count else tuple(range(count))


def _senders(
    data: np.ndarray, other: np.ndarray, starts: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    transmitter, sequence = np.zeros(len(starts), np.uint64), np.full(len(starts), -1)
    known = (other >= 0) & (starts - other >= 3 + FRAME_HEADER.itemsize)
    if known.any():
        known &= data[other + 2] == FRAME_CODE
        frames = fields_at(data, other[known] + 3, FRAME_HEADER)
        transmitter[known], sequence[known] = pack_macs(frames["sender"]), frames["sequence"] >> 4
    return transmitter, sequence


def _blocks(
    data: np.ndarray,
    places: np.ndarray,
    headers: np.ndarray,
    stamp_ns: np.ndarray,
    transmitter: np.ndarray,
    sequence: np.ndarray,
) -> Iterator[CsiBlock]:
    antennas, streams, selection = (headers[name] for name in ("antennas", "streams", "selection"))
    wide = headers["rate"] & WIDE_CHANNEL
    total = _POWER[headers["rssi"]] @ np.ones(3)
    rssi_dbm = 10 * np.log10(np.where(total > 0, total, np.nan)) - 44 - headers["agc"]
    for run in runs(_antenna_sets()[antennas, selection & 63], streams, wide):
        count, first = int(antennas[run.start]), int(selection[run.start])
        yield CsiBlock(
            stamp_ns[run],
            (SUBCARRIERS_40_MHZ if wide[run.start] else SUBCARRIERS_20_MHZ) * SPACING_HZ,
            unpack(data, places[run], selection[run], count, int(streams[run.start])),
            antennas=tuple(sorted(chain_antennas(first, count))),
            transmitter=transmitter[run],
            sequence=sequence[run],
            rssi_dbm=rssi_dbm[run].astype(np.float32),
        )


@cache
def _antenna_sets() -> np.ndarray:
    """A bit per antenna in use, by the number of chains and the selection."""
    return np.array(
        [[sum(1 << one for one in chain_antennas(s, n)) for s in range(64)] for n in range(4)]
    )


@cache
def _bit_places(selection: int, antennas: int, streams: int) -> tuple[np.ndarray, np.ndarray]:
    """The byte and the shift of each real and imaginary part, with the antennas in order."""
    values = 2 * antennas * streams
    bit = 3 + np.arange(30)[:, None] * (8 * values + 3) + 8 * np.arange(values)
    bit = bit.reshape(30, antennas, -1)[:, np.argsort(chain_antennas(selection, antennas))].ravel()
    return bit // 8, (bit % 8).astype(np.uint16)


def unpack(
    data: np.ndarray, places: np.ndarray, selection: np.ndarray, antennas: int, streams: int
) -> np.ndarray:
    size = 60 * antennas * streams + 12
    parts = np.empty((len(places), size - 12), np.int8)
    for one in np.flatnonzero(np.bincount(selection)).tolist():
        chosen = selection == one
        rows = rows_at(data, places[chosen], size)
        pairs: np.ndarray = np.ndarray(
            (len(rows), size - 1), "<u2", rows.data, 0, (size, 1)
        )  # overlapping
        byte, shift = _bit_places(one, antennas, streams)
        parts[chosen] = (pairs[:, byte] >> shift).astype(np.int8)
    return parts.astype(np.float32).view(np.complex64).reshape(len(places), 30, antennas, streams)
