"""The `CSI_DATA` lines of ESP32-CSI-Tool and esp-csi, from a file or a serial port.

Each ends in a list of imaginary and real parts. The original chips begin it with the legacy
training field, which every frame has. That field is the one kept, so that frames of every kind
and length can be compared.
"""

import re
from collections import Counter
from functools import cache
from itertools import groupby
from typing import NamedTuple

import numpy as np

from wifi_tracking.formats.csi import tones
from wifi_tracking.formats.csi.clock import CounterClock
from wifi_tracking.formats.csi.framing import Decoder
from wifi_tracking.records import CsiBlock

LONGEST_LINE = 1 << 14
TORN = "torn lines"
NOT_CSI = "lines that are not CSI"
_START = re.compile(rb'CSI_DATA"?[,;\t]')
_LINE = re.compile(rb"([^\[]*)\[([-\d ,]*)\]")
_MAC = re.compile(rb"([0-9a-fA-F]{2}:){5}[0-9a-fA-F]{2}")
_HEADING = re.compile(rb'\W*type"?[,;\t]')
# By the number of columns before the list: where the channel and the clock stand.
TOOL, ESP_CSI, WIFI_6 = 25, 24, 14
_COLUMNS = {TOOL: (16, 18), ESP_CSI: (16, 18), WIFI_6: (8, 9)}
_LENGTHS = (128, 256, 376, 380, 384, 612)
# The C5 and C6 give one field, ascending. By its number of values: its bins, MHz, and 802.11ax.
_WIFI_6_FIELDS = {
    106: (53, 20, False),
    114: (57, 20, False),
    128: (64, 20, False),
    228: (57, 20, False),
    234: (117, 40, False),
    256: (128, 40, False),
    468: (117, 40, False),
    490: (245, 20, True),
    512: (256, 20, True),
}


class _Field(NamedTuple):
    """How to read the first values of a list."""

    centre_hz: float
    bins: int
    width_mhz: int  # 0 for a legacy field
    he: bool = False
    fft_order: bool = False
    first_invalid: bool = False  # the chip overwrites the first two bins


class _Packet(NamedTuple):
    field: _Field
    parts: np.ndarray
    clock_us: int
    mac: int
    rssi_dbm: int
    sequence: int


class Esp32Decoder(Decoder):
    advice = "check the baud rate (esp-csi uses 921600) and that the firmware prints CSI_DATA lines"

    def __init__(self, skipped: Counter[str]) -> None:
        super().__init__(skipped)
        self._clock = CounterClock(bits=32, tick_ns=1000, skipped=skipped)
        self._pending = b""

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
            places, frequency_hz = _plan(field)
            pairs = np.array(parts).reshape(len(parts), -1, 2)[:, places, ::-1]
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
        before, *pieces = _START.split(line)  # a torn line can run into the next
        if not pieces and before.strip(b' ,;\t"') and not _HEADING.match(before):
            self.skipped[NOT_CSI] += 1
        packets = []
        for piece in pieces:
            try:
                packets.append(_parse(piece))
            except (ValueError, LookupError):
                self.skipped[TORN] += 1
        return packets


def is_esp32_tool_log(head: bytes) -> bool:
    return bool(re.search(rb'CSI_DATA"?[,;\t]"?[A-Z]+"?[,;\t]', head.replace(b"\0", b"")))


def is_esp_csi_log(head: bytes) -> bool:
    return bool(re.search(rb'CSI_DATA"?[,;\t]"?-?\d+"?[,;\t]', head.replace(b"\0", b"")))


def _parse(piece: bytes) -> _Packet:
    if len(piece) > LONGEST_LINE or not (match := _LINE.match(piece)):
        raise ValueError
    heading = match[1].replace(b'"', b"")
    delimiter = b";" if b";" in heading else b"\t" if b"\t" in heading else b","
    cells = [b"CSI_DATA", *heading.split(delimiter)[:-1]]
    channel, clock = (int(cells[place]) for place in _COLUMNS[len(cells)])
    numbers = match[2].replace(b",", b" ").split()
    parts, rssi_dbm = np.array(list(map(int, numbers))), int(cells[3])
    centre_hz = tones.channel_hz(channel)
    # ESP32-CSI-Tool can print the legacy field alone, whatever length it states.
    stated = (int(cells[-1]), 128) if len(cells) == TOOL else (int(cells[-2]),)
    sane = centre_hz and abs(rssi_dbm) < 256 and abs(clock) < 1 << 32 and _MAC.fullmatch(cells[2])
    if not sane or len(parts) not in stated or max(map(len, numbers)) > 6:
        raise ValueError
    field = _field(cells, parts, centre_hz)
    sequence = -1 if len(cells) == TOOL else int(cells[1]) & 0xFFFFFFFF
    mac = int(cells[2].replace(b":", b""), 16)
    return _Packet(
        field, parts[: 2 * field.bins].astype(np.float32), clock, mac, rssi_dbm, sequence
    )


def _field(cells: list[bytes], parts: np.ndarray, centre_hz: float) -> _Field:
    if len(cells) == WIFI_6:
        bins, width_mhz, he = _WIFI_6_FIELDS[len(parts)]
        if width_mhz == 40:
            return _Field(tones.bonded_hz(centre_hz), bins, 40)
        return _Field(centre_hz, bins, width_mhz if bins not in (53, 64) else 0, he)
    if len(parts) not in _LENGTHS:
        raise ValueError
    invalid = len(cells) == TOOL or int(cells[-1]) != 0
    if int(cells[7]) and len(parts) == 256:  # a 40 MHz frame, with the legacy field switched off
        return _Field(centre_hz + {1: 10e6, 2: -10e6}[int(cells[17])], 128, 40, fft_order=True)
    # With a secondary channel the bins ascend; without, they are in the FFT's order.
    return _Field(centre_hz, 64, 0, fft_order=int(cells[17]) == 0, first_invalid=invalid)


@cache
def _plan(field: _Field) -> tuple[np.ndarray, np.ndarray]:
    """The bins that hold CSI, and their frequencies."""
    numbers = tones.subcarriers(field.width_mhz, field.he)[0] if field.width_mhz else tones.LEGACY
    places = numbers % field.bins if field.fft_order else numbers + field.bins // 2
    kept = places >= 2 * field.first_invalid
    spacing_hz = tones.HE_SPACING_HZ if field.he else tones.SPACING_HZ
    return places[kept], field.centre_hz + numbers[kept] * spacing_hz
