"""Nexmon's datagrams out of the pcap and pcapng files of tcpdump and Wireshark."""

import re
import struct
from collections import Counter

import numpy as np

from wifi_tracking.errors import InputError
from wifi_tracking.formats.clock import unix_clock
from wifi_tracking.formats.framing import CUT_OFF, DAMAGED, Decoder
from wifi_tracking.formats.limits import MOST_RECORD_BYTES
from wifi_tracking.formats.nexmon import NOT_CSI, NexmonFrames
from wifi_tracking.records import SECOND_NS, CsiBlock

# The byte order and the ticks in a second, by a classic file's first four bytes.
CLASSIC = {
    b"\xd4\xc3\xb2\xa1": ("<", 10**6),
    b"\xa1\xb2\xc3\xd4": (">", 10**6),
    b"\x4d\x3c\xb2\xa1": ("<", 10**9),
    b"\xa1\xb2\x3c\x4d": (">", 10**9),
}
SECTION, INTERFACE, PACKET = 0x0A0D0D0A, 1, 6  # kinds of pcapng block
RESOLUTION_OPTION = 9
MOST_INTERFACES = 256
# What precedes the IP header: Ethernet, Linux's two cooked forms, a VLAN tag, loopback, nothing.
LINK_BYTES = (14, 16, 20, 18, 4, 0)
IP_AND_UDP_BYTES = 28
_DATAGRAM = re.compile(rb"\x45.{8}\x11.{18}\x11\x11", re.DOTALL)
Packet = tuple[int, int, int]  # its start, its size, and its stamp


def is_pcap(head: bytes) -> bool:
    return head[:4] in CLASSIC or head[:4] == SECTION.to_bytes(4, "big")


class PcapDecoder(Decoder):
    advice = (
        "capture on wlan0 with 'tcpdump -i wlan0 dst port 5500', and check that the channel and "
        "the filters given to makecsiparams match frames on the air"
    )

    def __init__(self, skipped: Counter[str]) -> None:
        super().__init__(skipped)
        self._frames = NexmonFrames(skipped)
        self._clock = unix_clock(skipped)
        self._pending = b""
        self._order, self._classic = "", False
        self._ticks: list[int] = []  # in a second, by interface

    def feed(self, chunk: bytes) -> list[CsiBlock]:
        return self._take(self._pending + chunk, margin=128)

    def finish(self) -> list[CsiBlock]:
        blocks = self._take(self._pending, margin=0) + self._frames.flush()
        self.skipped[CUT_OFF] += bool(self._pending)
        self._pending = b""
        return blocks

    def _take(self, data: bytes, margin: int) -> list[CsiBlock]:
        """Leaves the last `margin` bytes, which show whether the record before them is torn."""
        at, packets = 0, list[Packet]()
        if not self._order and len(data) >= 24:
            at = self._begin(data)
        walk = self._walk_classic if self._classic else self._walk_blocks
        while self._order:
            before = len(packets)
            at, sound = walk(data, at, len(data) - margin, packets)
            if sound:
                break
            last = packets[-1][0] if len(packets) > before else at
            found = self._resume(data, last + 1)
            if found < at:  # the next record begins inside the last one
                at = packets.pop()[0] - (16 if self._classic else 28)
            self.skipped[DAMAGED] += found - at
            at = found
            if found >= len(data) - 128:
                if not margin:
                    self.skipped[DAMAGED] += len(data) - at
                    at = len(data)
                break
        self._pending = data[at:]
        return self._datagrams(np.frombuffer(data, np.uint8), packets) if packets else []

    def _begin(self, data: bytes) -> int:
        self._classic = data[:4] in CLASSIC
        if self._classic:
            self._order, ticks = CLASSIC[data[:4]]
            self._ticks = [ticks]
            return 24
        if not is_pcap(data):
            raise InputError("it is no pcap or pcapng file; capture with 'tcpdump -w FILE'")
        self._order = "<" if data[8] == 0x4D else ">"
        return 0

    def _walk_classic(
        self, data: bytes, at: int, end: int, packets: list[Packet]
    ) -> tuple[int, bool]:
        """Add the whole records from `at` on. Returns where it stopped, and whether all is well."""
        unpack, ticks = struct.Struct(f"{self._order}4I").unpack_from, self._ticks[0]
        tick_ns, last = SECOND_NS // ticks, len(data) - 16
        while at <= last:
            seconds, fraction, size, sent = unpack(data, at)
            # Nexmon's firmware can state an original length a little under the captured one.
            if not 0 < size <= sent + 64 <= 1 << 17 or fraction > ticks or sent > size + 4096:
                return at, False
            if at + 16 + size > end:
                break
            packets.append((at + 16, size, seconds * SECOND_NS + fraction * tick_ns))
            at += 16 + size
        return at, True

    def _walk_blocks(
        self, data: bytes, at: int, end: int, packets: list[Packet]
    ) -> tuple[int, bool]:
        while at + 12 <= len(data):
            if data[at : at + 4] == SECTION.to_bytes(4, "big"):
                self._order, self._ticks = "<" if data[at + 8] == 0x4D else ">", []
            kind, size = struct.unpack_from(f"{self._order}II", data, at)
            if not 12 <= size <= MOST_RECORD_BYTES or size % 4:
                return at, False
            if at + size > len(data):
                # At the end of the file, a damaged length must not hide the records after it.
                return at, end < len(data) or not _DATAGRAM.search(data, at + 128)
            if data[at + size - 4 : at + size] != data[at + 4 : at + 8]:
                return at, False
            if kind == INTERFACE and len(self._ticks) < MOST_INTERFACES:
                self._ticks.append(self._resolution(data[at + 16 : at + size - 4]))
            elif kind == PACKET and size >= 32:
                place, high, low, held = struct.unpack_from(f"{self._order}4I", data, at + 8)
                ticks = self._ticks[place] if place < len(self._ticks) else 10**6
                stamp_ns = (high << 32 | low) * SECOND_NS // ticks % (1 << 62)
                packets.append((at + 28, min(held, size - 32), stamp_ns))
            elif kind not in (SECTION, 4, 5):  # nor names and statistics
                self.skipped[NOT_CSI] += 1
            at += size
        return at, True

    def _resolution(self, options: bytes) -> int:
        while len(options) > 4:
            code, size = struct.unpack_from(f"{self._order}HH", options)
            if code == RESOLUTION_OPTION:
                return 2 ** (options[4] & 127) if options[4] & 128 else 10 ** options[4]
            options = options[4 + (size + 3) // 4 * 4 :]
        return 10**6

    def _resume(self, data: bytes, start: int) -> int:
        """Where the next record with a datagram begins, or else the last bytes that could."""
        header, held_at = (16, 8) if self._classic else (28, 20)
        for match in _DATAGRAM.finditer(data, start):
            stated = int.from_bytes(match[0][2:4], "big")
            for link in LINK_BYTES:
                if (at := match.start() - link - header) >= start:
                    [held] = struct.unpack_from(f"{self._order}I", data, at + held_at)
                    if 0 <= held - link - stated <= 8:
                        return at
        return max(start, len(data) - 128)

    def _datagrams(self, data: np.ndarray, packets: list[Packet]) -> list[CsiBlock]:
        starts, sizes, stamp_ns = np.array(packets, np.int64).T
        ip = np.full(len(starts), -1)
        for link in LINK_BYTES:
            if not len(unsure := np.flatnonzero((ip < 0) & (sizes > link + IP_AND_UDP_BYTES))):
                continue
            at = starts[unsure] + link
            udp = (data[at] == 0x45) & (data[at + 9] == 17)
            ip[unsure[udp]] = at[udp]
        found = np.flatnonzero(ip >= 0)
        size = (data[ip[found] + 24].astype(int) << 8 | data[ip[found] + 25]) - 8
        whole = ip[found] + IP_AND_UDP_BYTES + size <= (starts + sizes)[found]
        self.skipped[NOT_CSI] += len(starts) - len(found)
        self.skipped["datagrams cut short (capture with tcpdump -s 0)"] += int((~whole).sum())
        if not len(found := found[whole]):
            return []
        stamps = self._clock.unwrap(stamp_ns[found])
        return self._frames.push(data, ip[found] + IP_AND_UDP_BYTES, size[whole], stamps)
