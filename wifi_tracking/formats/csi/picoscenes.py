"""PicoScenes `.csi` files. A frame is a list of named segments, then the 802.11 frame.

The layouts are those of PicoScenes' RXS-Parsing-Core. Each card's values are packed as in that
card's own tool, so those readers unpack them.
"""

import struct
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from wifi_tracking.formats.csi import atheros, feitcsi, intel, tones
from wifi_tracking.formats.csi.clock import CounterClock
from wifi_tracking.formats.csi.framing import RecordDecoder, fields_at, rows_at, sieve
from wifi_tracking.formats.csi.limits import MOST_RECORD_BYTES
from wifi_tracking.formats.mac import pack_macs
from wifi_tracking.records import CsiBlock

MAGIC = 0x20150315
HEADER = np.dtype([("size", "<u4"), ("magic", "<u4"), ("version", "<u2"), ("segments", "u1")])
SEGMENT = np.dtype([("size", "<u4"), ("letters", "u1"), ("name", "<u8")])
QCA9300, IWL5300, AX_CARDS = 0x9300, 0x5300, (0x2000, 0x2100)
HT, HE = 1, 3
# By version: device, kind of frame, MHz, carrier, values, streams, antennas, antenna selection,
# subcarrier offset (not in version 1), and bytes.
CSI_HEADERS = {
    1: struct.Struct("<HbHQ12xHBBxBI"),
    2: struct.Struct("<HbHQ12xHBBxBhI"),
    3: struct.Struct("<HbHQ12xHBB3xBhI"),
    4: struct.Struct("<HxbHQ12xHBB3xBhI"),
    **dict.fromkeys((5, 6, 7), struct.Struct("<HxbHQ21xHBB3xBhI")),
}
# By RxSBasic's version: where the noise floor stands, and its type. The RSSI follows it, and
# before version 3 is counted from it.
LEVELS = {1: (21, "i1"), 2: (23, "i1"), 3: (27, "i1"), 4: (35, "i1"), 5: (37, "i1"), 6: (37, "<f4")}
UNKNOWN_VERSION = "frames whose CSI segment is newer than version 7"
UNKNOWN_DEVICE = "frames of another device, such as a USRP"
UNUSABLE = "frames that are damaged, or of an unknown set of subcarriers"
_LONGEST_CSI_HEADER = max(one.size for one in CSI_HEADERS.values())


class _Segments(NamedTuple):
    """The segment of one name in each frame. Its size is 0 where there is none."""

    start: np.ndarray  # of its content
    size: np.ndarray
    version: np.ndarray

    def numbers(self, data: np.ndarray, offset: int, kind: str) -> np.ndarray:
        """The number at this offset in each; 0 where the segment ends before it."""
        values = np.zeros(len(self.start), kind)
        held = self.size >= offset + values.itemsize
        values[held] = fields_at(data, self.start[held] + offset, values.dtype)
        return values


class _UnusableError(Exception):
    """Why some frames give no packets."""


class PicoDecoder(RecordDecoder):
    header_bytes = HEADER.itemsize
    chunks_at_once = 4  # each step has a fixed cost
    advice = "only the QCA9300, Intel 5300, AX200 and AX210 are read, with CSI segments 1 to 7"

    def __init__(self, skipped: Counter[str]) -> None:
        super().__init__(skipped)
        self._clock = CounterClock(bits=32, tick_ns=1000, skipped=skipped)

    def locate(self, data: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        # Wherever the magic stands, two of its first three bytes make a word at an even place.
        words = data[4 : 4 + (len(data) - HEADER.itemsize + 3) // 2 * 2].view("<u2")
        at = sieve(lambda some: (some == MAGIC & 0xFFFF) | (some == MAGIC >> 8 & 0xFFFF), words)
        starts = 2 * at - (words[at] != MAGIC & 0xFFFF)
        starts = starts[(starts >= 0) & (starts <= len(data) - HEADER.itemsize)]
        headers = fields_at(data, starts, HEADER)
        # A frame that PicoScenes sent holds the magic again, with another number after it.
        valid = (headers["magic"] == MAGIC) & (headers["version"] - np.uint16(1) < 2)
        valid &= (headers["size"] >= HEADER.itemsize) & (headers["size"] <= MOST_RECORD_BYTES)
        valid &= headers["segments"] > 0
        return starts[valid], headers["size"][valid].astype(int) + 4

    def decode(self, data: np.ndarray, starts: np.ndarray, _: np.ndarray) -> Iterator[CsiBlock]:
        (basic, extra, csi), frame = _segments(data, starts, (b"RxSBasic", b"MVMExtra", b"CSI"))
        clock_us, rssi_dbm = _clock_us(data, basic, extra), _rssi_dbm(data, basic)
        transmitter, sequence = np.zeros(len(starts), np.uint64), np.full(len(starts), -1)
        known = frame.size >= 16  # control frames end after the sender
        transmitter[known] = pack_macs(rows_at(data, frame.start[known] + 10, 6))
        np.copyto(sequence, frame.numbers(data, 22, "<u2") >> 4, where=frame.size >= 24)
        # Frames of several kinds take turns, so each kind is unpacked at once and then dealt out.
        whole = (csi.size >= _LONGEST_CSI_HEADER) & (basic.size >= 10)
        self.skipped[UNUSABLE] += int((~whole).sum())
        kinds, kind, place = [], np.full(len(starts), -1), np.zeros(len(starts), int)
        for same in _alike(data, csi, np.flatnonzero(whole)):
            try:
                kinds.append((same, *_values(data, *(one[same] for one in csi))))
                kind[same], place[same] = len(kinds) - 1, np.arange(len(same))
            except _UnusableError as reason:
                self.skipped[str(reason)] += len(same)
        if not kinds:
            return
        usable, stamp_ns = kind >= 0, np.zeros(len(starts), np.int64)
        stamp_ns[usable] = self._clock.unwrap(clock_us[usable])
        blocks = [
            CsiBlock(
                stamp_ns[same],
                frequency_hz,
                values,
                antennas=antennas,
                transmitter=transmitter[same],
                rssi_dbm=rssi_dbm[same],
                sequence=sequence[same],
            )
            for same, frequency_hz, values, antennas in kinds
        ]
        kind, place = kind[usable], place[usable]
        firsts = np.flatnonzero(np.diff(kind, prepend=-1))
        lengths = np.diff(firsts, append=len(kind))
        for which, first, count in np.column_stack([kind[firsts], place[firsts], lengths]).tolist():
            yield blocks[which][first : first + count]


def _segments(
    data: np.ndarray, starts: np.ndarray, names: tuple[bytes, ...]
) -> tuple[list[_Segments], _Segments]:
    """Those of each name, and the 802.11 frames after the last. A frame is walked while sound."""
    headers = fields_at(data, starts, HEADER)
    # Version 2 counts the frame's MPDUs in its header, and gives each its length.
    counted = headers["version"] == 2
    at, ends = starts + HEADER.itemsize + 2 * counted, starts + 4 + headers["size"]
    found = [_Segments(*np.zeros((3, len(starts)), int)) for _ in names]
    sound = np.ones(len(starts), bool)
    for number in range(headers["segments"].max()):
        due = sound & (headers["segments"] > number)
        sound &= ~due | (at + SEGMENT.itemsize <= ends)
        if not len(rows := np.flatnonzero(due & sound)):
            break
        heads = fields_at(data, at[rows], SEGMENT)
        content, after = at[rows] + 7 + heads["letters"], at[rows] + 4 + heads["size"]
        sound[rows] = (content <= after) & (after <= ends[rows])
        for name, segments in zip(names, found, strict=True):
            mask = np.uint64((1 << 8 * len(name)) - 1)
            ours = heads["name"] & mask == np.uint64(int.from_bytes(name, "little"))
            if ours.any():  # the name may end in a 0
                ours &= sound[rows] & (heads["letters"] - np.uint8(len(name)) <= 1)
                some, start = rows[ours], content[ours]
                segments.start[some], segments.size[some] = start, after[ours] - start
                segments.version[some] = fields_at(data, start - 2, np.dtype("<u2"))
        at[rows] = after
    at += 4 * counted
    return found, _Segments(at, np.where(sound, ends - at, 0), headers["version"])


def _clock_us(data: np.ndarray, basic: _Segments, extra: _Segments) -> np.ndarray:
    """AX cards leave one of their clocks at zero, and which one depends on the firmware."""
    clock_us = (basic.numbers(data, 10, "<i8") // 1000) * (basic.version >= 4)  # the host's
    for better in (basic.numbers(data, 2, "<u4"), extra.numbers(data, 2 + 88, "<u4")):
        clock_us = np.where(better > 0, better, clock_us)
    return np.asarray(clock_us)


def _rssi_dbm(data: np.ndarray, basic: _Segments) -> np.ndarray:
    rssi_dbm = np.full(len(basic.start), np.nan, np.float32)
    for version in LEVELS.keys() & set(basic.version.tolist()):
        offset, kind = LEVELS[version]
        level = basic.numbers(data, offset + np.dtype(kind).itemsize, kind).astype(np.float32)
        if version < 3:
            level += basic.numbers(data, offset, kind)
        np.copyto(rssi_dbm, level, where=(basic.version == version) & (np.abs(level) < 256))
    return rssi_dbm


def _alike(data: np.ndarray, csi: _Segments, rows: np.ndarray) -> Iterator[np.ndarray]:
    """The groups of `rows` whose CSI segments have the same header."""
    for version in np.unique(csi.version[rows]):
        some, header = rows[csi.version[rows] == version], CSI_HEADERS.get(version)
        size = header.size if header else 1
        keys = np.empty((len(some), size // 8 + 2), np.int64)  # the header, then the segment's size
        keys[:, -2], keys[:, -1] = 0, csi.size[some]
        keys.view(np.uint8)[:, :size] = rows_at(data, csi.start[some], size)
        # Only the first of each run is sorted.
        changes = np.append(True, (keys[1:] != keys[:-1]).any(axis=1))
        _, groups = np.unique(keys[changes].view(f"V{keys[0].nbytes}").ravel(), return_inverse=True)
        groups = groups[np.cumsum(changes) - 1]
        order = np.argsort(groups, kind="stable")
        yield from np.split(some[order], np.flatnonzero(np.diff(groups[order])) + 1)


def _values(
    data: np.ndarray, starts: np.ndarray, sizes: np.ndarray, versions: np.ndarray
) -> tuple[np.ndarray, np.ndarray, tuple[int, ...]]:
    """The frequencies, the CSI and the antennas of segments that are alike."""
    if not (header := CSI_HEADERS.get(versions[0])):
        raise _UnusableError(UNKNOWN_VERSION)
    fields = header.unpack_from(data.data, starts[0])
    device, kind, mhz, carrier_hz, count, streams, antennas, selection, *offset, size = fields
    if device not in (QCA9300, IWL5300, *AX_CARDS):
        raise _UnusableError(UNKNOWN_DEVICE)
    if sizes[0] != header.size + size or not 1 <= antennas <= 3 or not 2e9 < carrier_hz < 8e9:
        raise _UnusableError(UNUSABLE)
    starts = starts + header.size
    centre_hz = carrier_hz + sum(offset) * (tones.HE_SPACING_HZ if kind >= HE else tones.SPACING_HZ)
    if device in AX_CARDS:
        plan = _without_pilots(count, kind, mhz) or feitcsi.tone_plan(count, kind >= HE)
        if not plan or not 1 <= streams <= 4 or size != 4 * count * antennas * streams:
            raise _UnusableError(UNUSABLE)
        csi = feitcsi.unpack(rows_at(data, starts, size), antennas, streams, plan[0])
        return centre_hz + plan[1], csi, ()
    if kind != HT or mhz not in (20, 40):
        raise _UnusableError(UNUSABLE)
    if device == IWL5300:
        numbers = intel.SUBCARRIERS_20_MHZ if mhz == 20 else intel.SUBCARRIERS_40_MHZ
        streams, spare = divmod(size - 12, 60 * antennas)
    else:
        numbers = tones.subcarriers(mhz)[0]
        streams, spare = divmod(size, len(numbers) * 20 // 8 * antennas)
    if count != len(numbers) or spare > 3 or not 1 <= streams <= 3:
        raise _UnusableError(UNUSABLE)
    frequency_hz = centre_hz + numbers * tones.SPACING_HZ
    if device == IWL5300:
        csi = intel.unpack(data, starts, np.full(len(starts), selection), antennas, streams)
        return frequency_hz, csi, tuple(sorted(intel.chain_antennas(selection, antennas)))
    csi = atheros.unpack(rows_at(data, starts, size - spare)).reshape(-1, count, streams, antennas)
    return frequency_hz, np.ascontiguousarray(csi.swapaxes(2, 3)), ()


@lru_cache(maxsize=64)
def _without_pilots(count: int, kind: int, mhz: int) -> tuple[np.ndarray, np.ndarray] | None:
    """As `feitcsi.tone_plan`, for the firmware that leaves the pilots out itself."""
    if kind < HT or mhz not in (20, 40, 80):
        return None
    numbers, pilots = tones.subcarriers(mhz, kind >= HE)
    spacing_hz = tones.HE_SPACING_HZ if kind >= HE else tones.SPACING_HZ
    return (np.arange(count), numbers[~pilots] * spacing_hz) if count == (~pilots).sum() else None
