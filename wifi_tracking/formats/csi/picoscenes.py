"""PicoScenes `.csi` files. A frame is a list of named segments, then the 802.11 frame.

csiread unpacks the QCA9300's and the Intel 5300's values. It trusts every length, so it is handed
only a CSI segment that has been checked here. It misplaces the pilots of the AX200 and AX210,
whose values are therefore unpacked as FeitCSI's are.
"""

import struct
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from itertools import groupby
from typing import Any

import numpy as np

from wifi_tracking.errors import require
from wifi_tracking.formats.csi import feitcsi, intel, tones
from wifi_tracking.formats.csi.clock import CounterClock
from wifi_tracking.formats.csi.framing import RecordDecoder, fields_at
from wifi_tracking.formats.csi.limits import MOST_RECORD_BYTES
from wifi_tracking.records import CsiBlock

MAGIC = 0x20150315
HEADER = np.dtype([("size", "<u4"), ("magic", "<u4"), ("version", "<u2"), ("segments", "u1")])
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
# By RxSBasic's version: the noise floor and the RSSI. Before version 3 the RSSI is above the floor.
LEVELS = {
    1: struct.Struct("<21xbb"),
    2: struct.Struct("<23xbb"),
    3: struct.Struct("<27xbb"),
    4: struct.Struct("<35xbb"),
    5: struct.Struct("<37xbb"),
    6: struct.Struct("<37xff"),
}
UNKNOWN_VERSION = "frames whose CSI segment is newer than version 7"
UNKNOWN_DEVICE = "frames of another device, such as a USRP"
Segment = tuple[int, bytes]  # its version and its content
Values = tuple[np.ndarray, np.ndarray, tuple[int, ...]]  # frequencies, CSI, antennas


class PicoDecoder(RecordDecoder):
    header_bytes = HEADER.itemsize
    advice = "only the QCA9300, Intel 5300, AX200 and AX210 are read, with CSI segments 1 to 7"

    def __init__(self, skipped: Counter[str]) -> None:
        super().__init__(skipped)
        self._clock = CounterClock(bits=32, tick_ns=1000, skipped=skipped)
        self._parser: Any = None

    def locate(self, data: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        anywhere: np.ndarray = np.ndarray(
            len(data) - HEADER.itemsize + 1, HEADER, data.data, 0, (1,)
        )
        starts = np.flatnonzero(anywhere["magic"] == MAGIC)
        headers = anywhere[starts]
        # A frame that PicoScenes sent holds the magic again, with another number after it.
        valid = np.isin(headers["version"], (1, 2)) & (headers["segments"] > 0)
        valid &= (headers["size"] >= HEADER.itemsize) & (headers["size"] <= MOST_RECORD_BYTES)
        return starts[valid], headers["size"][valid].astype(int) + 4

    def decode(self, data: np.ndarray, starts: np.ndarray, _: np.ndarray) -> Iterator[CsiBlock]:
        packets = []
        for start, size in zip(starts, fields_at(data, starts, HEADER)["size"], strict=True):
            try:
                packets.append(self._packet(data[start : start + 4 + int(size)].tobytes()))
            except NotImplementedError as reason:
                self.skipped[str(reason)] += 1
            except (struct.error, LookupError):
                self.skipped["frames that are damaged, or of an unknown set of subcarriers"] += 1
        if not packets:
            return
        stamps = self._clock.unwrap(np.concatenate([packet.stamp_ns for packet in packets]))
        for packet, stamp_ns in zip(packets, stamps, strict=True):
            packet.stamp_ns[0] = stamp_ns
        for _layout, run in groupby(packets, lambda packet: packet.layout):
            yield CsiBlock.join(list(run))

    def _packet(self, record: bytes) -> CsiBlock:
        """One packet, stamped with the radio's counter."""
        # Version 2 counts the frame's MPDUs in its header, and gives each its length.
        counted = record[8] == 2
        segments, at = {}, HEADER.itemsize + 2 * counted
        for _ in range(record[HEADER.itemsize - 1]):
            size, letters = struct.unpack_from("<IB", record, at)
            name = record[at + 5 : at + 5 + letters].rstrip(b"\0")
            [version] = struct.unpack_from("<H", record, at + 5 + letters)
            segments[name] = version, record[at + 7 + letters : at + 4 + size]
            at += 4 + size
        frequency_hz, csi, antennas = self._values(segments[b"CSI"])
        frame = record[at + 4 * counted :]
        sender = int.from_bytes(frame[10:16], "big") if len(frame) >= 16 else 0
        sequence = int.from_bytes(frame[22:24], "little") >> 4 if len(frame) >= 24 else -1
        return CsiBlock(
            np.array([_clock_us(segments)], np.int64),
            frequency_hz,
            csi[None].astype(np.complex64),
            antennas=antennas,
            transmitter=np.array([sender], np.uint64),
            rssi_dbm=np.array([_rssi_dbm(*segments[b"RxSBasic"])], np.float32),
            sequence=np.array([sequence]),
        )

    def _values(self, segment: Segment) -> Values:
        if not (header := CSI_HEADERS.get(segment[0])):
            raise NotImplementedError(UNKNOWN_VERSION)
        fields = header.unpack_from(segment[1])
        device, kind, mhz, carrier_hz, count, streams, antennas, selection, *offset, size = fields
        if device not in (QCA9300, IWL5300, *AX_CARDS):
            raise NotImplementedError(UNKNOWN_DEVICE)
        payload = segment[1][header.size :]
        if len(payload) != size or not 1 <= antennas <= 3 or not 2e9 < carrier_hz < 8e9:
            raise LookupError
        centre_hz = carrier_hz + sum(offset) * (
            tones.HE_SPACING_HZ if kind >= HE else tones.SPACING_HZ
        )
        if device in AX_CARDS:
            plan = _without_pilots(count, kind, mhz) or feitcsi.tone_plan(count, kind >= HE)
            if not plan or not 1 <= streams <= 4 or size != 4 * count * antennas * streams:
                raise LookupError
            rows = np.frombuffer(payload, np.uint8)[None]
            return centre_hz + plan[1], feitcsi.unpack(rows, antennas, streams, plan[0])[0], ()
        if device == IWL5300:
            numbers = {20: intel.SUBCARRIERS_20_MHZ, 40: intel.SUBCARRIERS_40_MHZ}[mhz]
            streams, spare = divmod(size - 12, 60 * antennas)
            chains = intel.chain_antennas(selection, antennas)
        else:
            numbers = tones.subcarriers({20: 20, 40: 40}[mhz])[0]
            streams, spare = divmod(size, len(numbers) * 20 // 8 * antennas)
            chains = tuple(range(antennas))
        known = kind == HT and count == len(numbers)
        if not known or spare > 3 or not 1 <= streams <= 3:
            raise LookupError
        # csiread knows no header newer than version 4.
        older = CSI_HEADERS[2].pack(*fields[:8], 0, size) + payload
        csi = self._unpack((2, older))[:count, np.argsort(chains), :streams]
        return centre_hz + numbers * tones.SPACING_HZ, csi, tuple(sorted(chains))

    def _unpack(self, segment: Segment) -> np.ndarray:
        if self._parser is None:
            csiread = require("csiread", "pip install 'wifi-tracking[picoscenes]'")
            self._parser = csiread.Picoscenes(None, {"CSI": [128, 3, 3]}, if_report=False)
            self._parser.pmsg(bytes(16))  # 1.4.1 shows its results only once it has refused a frame
        version, content = segment
        body = struct.pack("<IB3sH", 6 + len(content), 3, b"CSI", version) + content + bytes(64)
        self._parser.pmsg(struct.pack("<IIHB", 7 + len(body), MAGIC, 1, 1) + body)
        return self._parser.raw["CSI"]["CSI"][0]


def _clock_us(segments: dict[bytes, Segment]) -> int:
    """AX cards leave one of their clocks at zero, and which one depends on the firmware."""
    version, basic = segments[b"RxSBasic"]
    clock_us = 0
    if b"MVMExtra" in segments:
        [clock_us] = struct.unpack_from("<I", segments[b"MVMExtra"][1], 2 + 88)
    host_ns = struct.unpack_from("<Q", basic, 10)[0] if version >= 4 else 0
    return int(clock_us or struct.unpack_from("<I", basic, 2)[0] or host_ns // 1000)


def _rssi_dbm(version: int, basic: bytes) -> float:
    if version not in LEVELS:
        return np.nan
    noise, rssi = LEVELS[version].unpack_from(basic)
    return float(rssi + noise * (version < 3)) if abs(rssi) < 256 else np.nan


@lru_cache(maxsize=64)
def _without_pilots(count: int, kind: int, mhz: int) -> tuple[np.ndarray, np.ndarray] | None:
    """As `feitcsi.tone_plan`, for the firmware that leaves the pilots out itself."""
    if kind < HT or mhz not in (20, 40, 80):
        return None
    numbers, pilots = tones.subcarriers(mhz, kind >= HE)
    spacing_hz = tones.HE_SPACING_HZ if kind >= HE else tones.SPACING_HZ
    return (np.arange(count), numbers[~pilots] * spacing_hz) if count == (~pilots).sum() else None
