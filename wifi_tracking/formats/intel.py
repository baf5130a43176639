"""Logs of the Linux 802.11n CSI Tool for the Intel 5300.

A record is a big-endian 16-bit length, a code, and a body. Code 0xBB holds CSI: a 20-byte
header, then per subcarrier three spare bits and a signed byte pair for each antenna and stream.
The WSR Toolbox's driver puts 18 more bytes after the header, which the record's length shows.
"""

from collections import Counter
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from wifi_tracking.formats.clock import CounterClock
from wifi_tracking.records import CsiBlock

CSI_CODE = 0xBB
OTHER_CODES = range(0xC1, 0xC4)  # the driver's other reports, such as packet payloads
CHUNK_BYTES = 1 << 18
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
WIDE_CHANNEL = 0x800  # in `rate`
SPACING_HZ = 312_500.0
# The groups that 802.11n reports (IEEE 802.11n-2009, table 7-25f).
SUBCARRIERS_20_MHZ = np.r_[-28:-1:2, -1:28:2, 28]
SUBCARRIERS_40_MHZ = np.arange(-58, 59, 4)


def is_intel_log(head: bytes) -> bool:
    return _find_csi_record(head, 0, extra=0) is not None


def is_wsr_log(head: bytes) -> bool:
    return _find_csi_record(head, 0, WSR_EXTRA.itemsize) is not None


def read_wsr_log(file: BinaryIO, skipped: Counter[str]) -> Iterator[CsiBlock]:
    """As `read_intel_log`, with Unix stamps, the transmitter and the frame's number."""
    return read_intel_log(file, skipped, WSR_EXTRA.itemsize)


def read_intel_log(file: BinaryIO, skipped: Counter[str], extra: int = 0) -> Iterator[CsiBlock]:
    """Blocks whose frequencies are offsets from the carrier, which the log does not hold."""
    clock = CounterClock(bits=32, tick_ns=1000, skipped=skipped)
    data = b""
    while chunk := file.read(CHUNK_BYTES):
        data += chunk
        starts, used = _index_records(data, extra, skipped)
        if starts:
            yield from _decode(
                np.frombuffer(data + b"\0", np.uint8), np.array(starts), extra, clock
            )
        data = data[used:]
    if data:
        skipped["records cut off by the end of the file"] += 1


def _is_csi_record(data: bytes, at: int, extra: int) -> bool:
    if at < 0 or at + HEADER.itemsize > len(data) or data[at + 2] != CSI_CODE:
        return False
    antennas, streams = data[at + 11], data[at + 12]
    payload = (30 * (antennas * streams * 16 + 3) + 7) // 8
    return (
        1 <= antennas <= 3
        and 1 <= streams <= 3
        and data[at + 19] | data[at + 20] << 8 == payload
        and data[at] << 8 | data[at + 1] == payload + extra + HEADER.itemsize - 2
    )


def _find_csi_record(data: bytes, start: int, extra: int) -> int | None:
    code = start + 1
    while (code := data.find(CSI_CODE, code + 1)) >= 0:
        if _is_csi_record(data, code - 2, extra):
            return code - 2
    return None


def _index_records(data: bytes, extra: int, skipped: Counter[str]) -> tuple[list[int], int]:
    """Where the whole CSI records start, and how many bytes are dealt with."""
    starts, at = [], 0
    while at + HEADER.itemsize <= len(data):
        end = at + 2 + (data[at] << 8 | data[at + 1])
        is_csi = _is_csi_record(data, at, extra)
        if is_csi or (data[at + 2] in OTHER_CODES and end > at + 2):
            if end > len(data):
                break
            if is_csi:
                starts.append(at)
            at = end
        else:
            found = _find_csi_record(data, at + 1, extra)
            resume = len(data) - HEADER.itemsize + 1 if found is None else found
            skipped["damaged bytes"] += resume - at
            at = resume
    return starts, at


def _decode(
    data: np.ndarray, starts: np.ndarray, extra: int, clock: CounterClock
) -> Iterator[CsiBlock]:
    headers = data[starts[:, None] + np.arange(HEADER.itemsize)].view(HEADER)[:, 0]
    transmitter, sequence = np.zeros(len(starts), np.uint64), np.full(len(starts), -1)
    if extra:
        more = data[starts[:, None] + HEADER.itemsize + np.arange(extra)].view(WSR_EXTRA)[:, 0]
        stamp_ns = (more["seconds"].astype(np.int64) * 1_000_000 + more["microseconds"]) * 1000
        transmitter = np.pad(more["mac"], ((0, 0), (2, 0))).view(">u8")[:, 0].astype(np.uint64)
        sequence = more["frame"].astype(np.int64)
    else:
        stamp_ns = clock.unwrap(headers["clock_us"])
    chains = _antenna_of_each_chain(headers)
    wide = headers["rate"] & WIDE_CHANNEL > 0
    layouts = np.column_stack([np.sort(chains), headers["streams"], wide])
    changes = np.flatnonzero((layouts[1:] != layouts[:-1]).any(axis=1)) + 1
    for run in np.split(np.arange(len(starts)), changes):
        first = headers[run[0]]
        antennas = int(first["antennas"])
        csi = _unpack(data, starts[run] + HEADER.itemsize + extra, antennas, int(first["streams"]))
        order = np.argsort(chains[run, :antennas])
        yield CsiBlock(
            stamp_ns[run],
            (SUBCARRIERS_40_MHZ if wide[run[0]] else SUBCARRIERS_20_MHZ) * SPACING_HZ,
            np.take_along_axis(csi, order[:, None, :, None], axis=2),
            antennas=tuple(sorted(chains[run[0], :antennas].tolist())),
            transmitter=transmitter[run],
            sequence=sequence[run],
            rssi_dbm=_total_rssi_dbm(headers[run]),
        )


def _antenna_of_each_chain(headers: np.ndarray) -> np.ndarray:
    """The card orders its chains by strength, packet by packet. Unused chains sort last."""
    chain = np.arange(3)
    unused = chain >= headers["antennas"][:, None]
    antenna = np.where(unused, 4 + chain, headers["selection"][:, None] >> 2 * chain & 3)
    repeated = (np.diff(np.sort(antenna)) == 0).any(axis=1, keepdims=True)
    return np.where(repeated & ~unused, chain, antenna)


def _unpack(data: np.ndarray, starts: np.ndarray, antennas: int, streams: int) -> np.ndarray:
    values = 2 * antennas * streams
    bit = (3 + np.arange(30)[:, None] * (8 * values + 3) + 8 * np.arange(values)).ravel()
    payloads = np.lib.stride_tricks.sliding_window_view(data, bit[-1] // 8 + 2)[starts]
    pairs = payloads[:, bit // 8] | payloads[:, bit // 8 + 1].astype(np.uint16) << 8
    parts = (pairs >> (bit % 8).astype(np.uint16)).astype(np.int8).astype(np.float32, order="C")
    return parts.view(np.complex64).reshape(len(starts), 30, antennas, streams)


def _total_rssi_dbm(headers: np.ndarray) -> np.ndarray:
    rssi = headers["rssi"].astype(float)
    total = np.where(rssi > 0, 10 ** (rssi / 10), 0).sum(axis=1)
    level = 10 * np.log10(np.where(total > 0, total, np.nan))
    return (level - 44 - headers["agc"]).astype(np.float32)
