"""The `CSI_DATA` lines of ESP32-CSI-Tool, esp-csi and esp-radar, from a file or a serial port."""

import csv
import re
from collections import Counter
from itertools import groupby
from typing import NamedTuple

import numpy as np

from wifi_tracking.formats.csi import tones
from wifi_tracking.formats.csi.clock import CounterClock
from wifi_tracking.formats.csi.esp32_columns import STOCK, Columns, read_heading, split_line
from wifi_tracking.formats.csi.esp32_fields import Field, FieldFinder, Frame, plan
from wifi_tracking.formats.csi.framing import Decoder
from wifi_tracking.formats.signatures import IMPORT
from wifi_tracking.records import CsiBlock

LONGEST_LINE = 1 << 14
TORN = "torn lines"
NOT_CSI = "lines that are not CSI"
UNKNOWN_COLUMNS = "whole lines whose columns are of no known firmware"
NO_CLOCK = "lines without a local_timestamp column"
_START = re.compile(rb'CSI_DATA"?[,;\t]')
_MAC = re.compile(rb"([0-9a-fA-F]{2}:){5}[0-9a-fA-F]{2}")
_HEADING = re.compile(
    rb'\W*type[ "]*[,;\t]|[^\[]*[,;\t][ "]*(local.timestamp|rssi)[ "]*[,;\t]', re.I
)
_LARGEST_PART = 1 << 20


class _Packet(NamedTuple):
    field: Field
    parts: np.ndarray
    clock_us: int
    mac: int
    rssi_dbm: float
    sequence: int


class _UnusableError(Exception):
    """A line that is whole, and the reason why it gives no packet."""


class Esp32Decoder(Decoder):
    advice = "check the baud rate (esp-csi uses 921600) and that the firmware prints CSI_DATA lines"

    def __init__(self, skipped: Counter[str]) -> None:
        super().__init__(skipped)
        self._clock = CounterClock(bits=32, tick_ns=1000, skipped=skipped)
        self._fields = FieldFinder()
        self._heading: Columns | None = None
        self._pending = b""

    @classmethod
    def advise(cls, skipped: Counter[str]) -> str:
        reason = max(sorted(skipped.keys() - {NOT_CSI}), key=skipped.__getitem__, default="")
        if not reason:
            return "a line of CSI begins with CSI_DATA and a comma"
        if reason == TORN:
            return "a line is torn if its list is cut short or differs in length from its 'len'"
        if reason == UNKNOWN_COLUMNS:
            return f"put a heading that names the columns on the first line, or {IMPORT}"
        if reason == NO_CLOCK:
            return f"give that name to the chip's clock in microseconds, or {IMPORT}"
        return "let the firmware print the whole of info->buf"

    def feed(self, chunk: bytes) -> list[CsiBlock]:
        # Without its zeros, the UTF-16 that PowerShell writes is plain text.
        text = self._pending + chunk.replace(b"\0", b"").replace(b"\r", b"\n")
        *lines, self._pending = text.split(b"\n")
        if len(self._pending) > LONGEST_LINE:
            self.skipped[NOT_CSI] += 1
            self._pending = self._pending[-LONGEST_LINE // 2 :]
        packets = [packet for line in lines for packet in self._packets(line)]
        if not packets:
            return []
        stamp_ns = self._clock.unwrap(np.array([one.clock_us for one in packets]))
        blocks, done = [], 0
        for field, group in groupby(packets, lambda one: one.field):
            _, parts, _, macs, rssi_dbm, sequence = zip(*group, strict=True)
            places, frequency_hz = plan(field)
            pairs = np.array(parts, np.float32).reshape(len(parts), -1, 2)[:, places, ::-1]
            blocks.append(
                CsiBlock(
                    stamp_ns[done : done + len(parts)],
                    frequency_hz,
                    np.ascontiguousarray(pairs).view(np.complex64)[..., None],
                    transmitter=np.array(macs, np.uint64),
                    rssi_dbm=np.array(rssi_dbm, np.float32),
                    sequence=np.array(sequence),
                )
            )
            done += len(parts)
        return blocks

    def finish(self) -> list[CsiBlock]:
        return self.feed(b"\n")

    def _packets(self, line: bytes) -> list[_Packet]:
        if b"[" not in line and _HEADING.match(line[:LONGEST_LINE]):
            self._heading = read_heading(line) or self._heading
            return []
        before, *pieces = _START.split(line)  # a torn line can run into the next
        if self._heading and not self._heading.marked and line.strip(b' ,;\t"'):
            pieces = [line]
        elif not pieces and before.strip(b' ,;\t"'):
            self.skipped[NOT_CSI] += 1
        packets = []
        for piece in pieces:
            try:
                packets.append(self._packet(piece))
            except _UnusableError as reason:
                self.skipped[str(reason)] += 1
            except (ValueError, LookupError, OverflowError, csv.Error):
                self.skipped[TORN] += 1
        return packets

    def _packet(self, piece: bytes) -> _Packet:
        if len(piece) > LONGEST_LINE:
            raise ValueError
        cells, place, parts = split_line(piece, self._heading)
        at = self._heading if self._heading and self._heading.data == place else STOCK.get(place)
        mac = b"0" if at is None or at.mac is None else cells[at.mac].strip()
        if at is None or not (at.mac is None or _MAC.fullmatch(mac)):
            whole = not self._heading and b"]" in piece and len(parts) > 1
            raise _UnusableError(UNKNOWN_COLUMNS if whole else TORN)
        if at.clock is None:
            raise _UnusableError(NO_CLOCK)

        def number(column: int | None, absent: int) -> int:
            return absent if column is None else _whole(cells[column])

        clock, rssi_dbm = (
            _whole(cells[at.clock]),
            np.nan if at.rssi is None else _whole(cells[at.rssi]),
        )
        channel_hz = tones.channel_hz(number(at.channel, 0))
        # ESP32-CSI-Tool can print the legacy field alone, whatever length it states.
        stated = len(parts) == number(at.length, len(parts)) or (at.of_tool and len(parts) == 128)
        wild = abs(rssi_dbm) >= 256 or abs(clock) >= 1 << 62 or not len(parts)
        if not stated or wild or (at.channel is not None and not channel_hz):
            raise ValueError
        if np.abs(parts).max() > _LARGEST_PART:
            raise ValueError
        frame = Frame(
            channel_hz,
            None if at.secondary is None else number(at.secondary, 0),
            bool(number(at.wide, 0)),
            bool(number(at.first_word, at.of_tool)),
        )
        if not (found := self._fields.find(parts, frame)):
            raise _UnusableError(f"lines of {len(parts)} values, a count that no ESP32 gives")
        sequence = -1 if at.sequence is None else _whole(cells[at.sequence]) & 0xFFFFFFFF
        return _Packet(*found, clock, int(mac.replace(b":", b""), 16), rssi_dbm, sequence)


def _whole(cell: bytes) -> int:
    """pandas writes -45.0 once a column has had a gap."""
    return int(cell.removesuffix(b".0"))


def is_esp32_tool_log(head: bytes) -> bool:
    return bool(re.search(rb'CSI_DATA"?[,;\t]"?[A-Z]+"?[,;\t]', head.replace(b"\0", b"")))


def is_esp_csi_log(head: bytes) -> bool:
    text = head.replace(b"\0", b"")
    heading = read_heading(re.split(rb"[\r\n]", text, maxsplit=1)[0])
    marked = re.search(rb'CSI_DATA"?[,;\t]"?(-?\d|[0-9a-fA-F]{2}:)', text)
    return bool(marked or (heading and heading.clock is not None))
