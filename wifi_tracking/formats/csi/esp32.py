"""The `CSI_DATA` lines of ESP32-CSI-Tool, esp-csi and esp-radar, from a file or a serial port."""

import csv
import re
from array import array
from collections import Counter
from functools import lru_cache
from itertools import compress

import numpy as np

from wifi_tracking.formats.csi import tones
from wifi_tracking.formats.csi.clock import CounterClock
from wifi_tracking.formats.csi.esp32_columns import STOCK, Columns, read_heading, split_line
from wifi_tracking.formats.csi.esp32_fields import FieldReader, Frame, find_fields
from wifi_tracking.formats.csi.framing import Decoder
from wifi_tracking.formats.csi.number_lists import parse_lists
from wifi_tracking.formats.signatures import IMPORT
from wifi_tracking.records import CsiBlock
from wifi_tracking.run_log import warn

LONGEST_LINE = 1 << 14
TORN = "torn lines"
NOT_CSI = "lines that are not CSI"
UNKNOWN_COLUMNS = "whole lines whose columns are of no known firmware"
NO_CLOCK = "lines without a local_timestamp column"
ROUNDED_CLOCK = "lines whose local_timestamp a spreadsheet has rounded"
PROCESSED = "whole lines of fractions, amplitudes or phases, not of the chip's raw pairs"
_ADVICE = {
    "": "a line of CSI begins with CSI_DATA and a comma",
    TORN: "a line is torn if its list is cut short or differs in length from its 'len'; "
    "if your firmware prints other columns, name them in a heading",
    UNKNOWN_COLUMNS: f"put a heading that names the columns on the first line, or {IMPORT}",
    NO_CLOCK: f"give that name to the chip's clock in microseconds, or {IMPORT}",
    ROUNDED_CLOCK: "use the log as it was recorded",
    PROCESSED: IMPORT,
}
SHORTEST_INTERVAL_NS = 150_000  # less than a frame and its gap take on the air
_START = re.compile(rb'CSI_DATA"?[,;\t]')
_MAC = re.compile(rb"([0-9a-fA-F]{2}:){5}[0-9a-fA-F]{2}")
_HEADING = re.compile(
    rb'\W*type[ "]*[,;\t]|[^\[]*[,;\t][ "]*(local.timestamp|rssi)[ "]*[,;\t]', re.I
)
_BRACKET = ord("[")
_ANY_LENGTH = -1
# A line's list as text and its frame; then its RSSI, clock, MAC, sequence and stated length, and
# whether it is ESP32-CSI-Tool's.
_Line = tuple[bytes, Frame, float, int, int, int, int, bool]


class _UnusableError(Exception):
    """A line that is whole, and the reason why it gives no packet."""


class Esp32Decoder(Decoder):
    advice = "check the baud rate (esp-csi uses 921600) and that the firmware prints CSI_DATA lines"

    def __init__(self, skipped: Counter[str]) -> None:
        super().__init__(skipped)
        self._clock = CounterClock(bits=32, tick_ns=1000, skipped=skipped)
        self._fields = FieldReader()
        self._heading: Columns | None = None
        self._marked = True
        self._pending = b""

    @classmethod
    def advise(cls, skipped: Counter[str]) -> str:
        reason = max(sorted(skipped.keys() - {NOT_CSI}), key=skipped.__getitem__, default="")
        return _ADVICE.get(reason, "let the firmware print the whole of info->buf")

    def feed(self, chunk: bytes) -> list[CsiBlock]:
        # Without its zeros, the UTF-16 that PowerShell writes is plain text.
        text = self._pending + chunk.replace(b"\0", b"").replace(b"\r", b"\n")
        *lines, self._pending = text.split(b"\n")
        if len(self._pending) > LONGEST_LINE:
            self.skipped[NOT_CSI] += 1
            self._pending = self._pending[-LONGEST_LINE // 2 :]
        found = self._read_lines(lines)
        return self._blocks(found) if found else []

    def finish(self) -> list[CsiBlock]:
        return self.feed(b"\n")

    def _read_lines(self, lines: list[bytes]) -> list[_Line]:
        found = []
        for line in filter(None, lines):
            # The usual line needs no search by a pattern.
            plain = line.startswith(b"CSI_DATA,") and line.find(b"_", 9) < 0 and _BRACKET in line
            for piece in (line[9:],) if plain and self._marked else self._pieces(line):
                try:
                    found.append(_read_line(piece, self._heading))
                except _UnusableError as reason:
                    self.skipped[str(reason)] += 1
                except (ValueError, LookupError, csv.Error):
                    self.skipped[TORN] += 1
        return found

    def _pieces(self, line: bytes) -> list[bytes]:
        """What follows each `CSI_DATA`, since a torn line can run into the next."""
        if _BRACKET not in line and _HEADING.match(line[:LONGEST_LINE]):
            if heading := read_heading(line):
                self._heading, self._marked = heading, heading.marked
            return []
        if not line.strip(b' ,;\t"'):
            return []
        if not self._marked:
            return [line]
        if not (pieces := _START.split(line)[1:]):
            self.skipped[NOT_CSI] += 1
        return pieces

    def _blocks(self, lines: list[_Line]) -> list[CsiBlock]:
        """The lists are parsed together, which is many times faster than one by one."""
        texts, frames, rssi_dbm, *columns = zip(*lines, strict=True)
        clock_us, macs, sequence, length, of_tool = (
            np.frombuffer(array("q", one), np.int64) for one in columns
        )
        values, starts, counts = parse_lists(texts)
        # ESP32-CSI-Tool can print the legacy field alone, whatever length it states.
        whole = (counts == length) | (length == _ANY_LENGTH) | ((of_tool > 0) & (counts == 128))
        whole &= counts > 0
        for at in np.flatnonzero(~whole):
            fractions = texts[at].count(b".") > 1 or texts[at].count(b"j") > 1
            halved = counts[at] > 0 and 2 * counts[at] == length[at]
            self.skipped[PROCESSED if fractions or halved else TORN] += 1
        if not whole.any():
            return []
        fields = find_fields(values, starts, counts, frames)
        known = np.array(list(map(bool, fields)))
        for count in counts[whole & ~known]:
            self.skipped[f"lines of {count} values, a count that no ESP32 gives"] += 1
        if not len(rows := np.flatnonzero(whole & known)):
            return []
        stamp_ns, blocks, done = self._clock.unwrap(clock_us[rows]), [], 0
        if len(rows) > 20 and 0 < np.median(np.diff(stamp_ns)) <= SHORTEST_INTERVAL_NS:
            warn("an ESP32's packets come too fast to be true; is local_timestamp in microseconds?")
        levels_dbm = np.frombuffer(array("f", rssi_dbm), np.float32)
        kept = [*filter(None, compress(fields, whole.tolist()))]
        for frequency_hz, csi in self._fields.read(values, starts[rows], kept):
            run = slice(done, done := done + len(csi))
            blocks.append(
                CsiBlock(
                    stamp_ns[run],
                    frequency_hz,
                    csi,
                    transmitter=macs[rows[run]].astype(np.uint64),
                    rssi_dbm=levels_dbm[rows[run]],
                    sequence=sequence[rows[run]],
                )
            )
        return blocks


def _read_line(text: bytes, heading: Columns | None) -> _Line:
    if len(text) > LONGEST_LINE:
        raise ValueError
    cells, place, values = split_line(text, heading)
    if (at := heading if heading and heading.data == place else STOCK.get(place)) is None:
        raise _unknown(text, values, heading)
    _, sequence, mac, rssi, wide, channel, secondary, clock, length, first_word, _, _, of_tool = at
    if (sender := 0 if mac is None else _mac(cells[mac])) is None:
        raise _unknown(text, values, heading)
    if clock is None:
        raise _UnusableError(NO_CLOCK)
    try:
        clock_us = int(cells[clock])
    except ValueError:
        if re.fullmatch(rb"\d[.,]?\d*[eE]\+\d+", cells[clock]):
            raise _UnusableError(ROUNDED_CLOCK) from None
        clock_us = _whole(cells[clock])
    if abs(clock_us) >= 1 << 62:
        raise ValueError
    frame, count = _frame(
        None if channel is None else cells[channel],
        None if secondary is None else cells[secondary],
        b"0" if wide is None else cells[wide],
        (b"1" if of_tool else b"0") if first_word is None else cells[first_word],
        None if length is None else cells[length],
    )
    rssi_dbm = np.nan if rssi is None else _rssi_dbm(cells[rssi])
    number = -1 if sequence is None else _whole(cells[sequence]) & 0xFFFFFFFF
    return values, frame, rssi_dbm, clock_us, sender, number, count, of_tool


def _unknown(text: bytes, values: bytes, heading: Columns | None) -> _UnusableError:
    whole = not heading and b"]" in text and parse_lists([values])[2][0] > 1
    return _UnusableError(UNKNOWN_COLUMNS if whole else TORN)


@lru_cache(maxsize=256)
def _frame(
    channel: bytes | None,
    secondary: bytes | None,
    wide: bytes,
    invalid: bytes,
    length: bytes | None,
) -> tuple[Frame, int]:
    channel_hz = 0.0 if channel is None else tones.channel_hz(_whole(channel))
    count = _ANY_LENGTH if length is None else _whole(length)
    if (channel is not None and not channel_hz) or not (length is None or 0 <= count < 1 << 16):
        raise ValueError
    side = None if secondary is None else _whole(secondary)
    return Frame(channel_hz, side, bool(_whole(wide)), bool(_whole(invalid))), count


@lru_cache(maxsize=256)
def _mac(cell: bytes) -> int | None:
    return int(cell.replace(b":", b""), 16) if _MAC.fullmatch(cell.strip()) else None


@lru_cache(maxsize=256)
def _rssi_dbm(cell: bytes) -> int:
    if abs(rssi_dbm := _whole(cell)) >= 256:
        raise ValueError
    return rssi_dbm


def _whole(cell: bytes) -> int:
    """pandas writes -45.0 once a column has had a gap."""
    return int(cell.removesuffix(b".0"))


def is_esp32_tool_log(head: bytes) -> bool:
    return bool(re.search(rb'CSI_DATA"?[,;\t]"?[A-Z]+"?[,;\t]', head.replace(b"\0", b"")))


def is_esp_csi_log(head: bytes) -> bool:
    text = head.replace(b"\0", b"")
    if re.search(rb'CSI_DATA"?[,;\t]"?(-?\d|[0-9a-fA-F]{2}:)', text):
        return True
    headings = map(read_heading, filter(_HEADING.match, text[:LONGEST_LINE].splitlines()[:5]))
    return any(one and one.clock is not None for one in headings)
