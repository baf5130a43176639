"""Nexmon's datagrams out of the pcap and pcapng files of tcpdump and Wireshark."""

import re
import struct
from collections import Counter

import numpy as np

from wifi_tracking.errors import InputError
from wifi_tracking.formats.csi.clock import unix_clock
from wifi_tracking.formats.csi.framing import CUT_OFF, DAMAGED, Decoder, rows_at
from wifi_tracking.formats.csi.limits import MOST_RECORD_BYTES
from wifi_tracking.formats.csi.nexmon import MODIFIED, NOT_CSI, NexmonFrames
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


def is_pcap(head: bytes) -> bool:
    return head[:4] in CLASSIC or head[:4] == SECTION.to_bytes(4, "big")


class PcapDecoder(Decoder):
    chunks_at_once = 2  # its records are large, and each step has a fixed cost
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

    @classmethod
    def advise(cls, skipped: Counter[str]) -> str:
        if skipped[MODIFIED]:
            return "only the headers of nexmon_csi and of nexmonster's fork are read"
        return cls.advice

    def feed(self, chunk: bytes) -> list[CsiBlock]:
        return self._take(self._pending + chunk, margin=128)

    def finish(self) -> list[CsiBlock]:
        blocks = self._take(self._pending, margin=0) + self._frames.flush()
        self.skipped[CUT_OFF] += bool(self._pending)
        self._pending = b""
        return blocks

    def _take(self, data: bytes, margin: int) -> list[CsiBlock]:
        """Leaves the last `margin` bytes, which show whether the record before them is torn."""
        at, walked = 0, [np.empty((0, 3), np.int64)]  # each packet's start, size and stamp
        if not self._order and len(data) >= 24:
            at = self._begin(data)
        walk = self._walk_classic if self._classic else self._walk_blocks
        while self._order:
            packets, at, sound = walk(data, at, len(data) - margin)
            walked.append(packets)
            # At the end of the file, a damaged length must not hide the records after it.
            if sound and (margin or not _DATAGRAM.search(data, at + 128)):
                break
            # A pcapng block ends with its length, so only a classic record can be torn unseen.
            last = int(packets[-1, 0]) if self._classic and len(packets) else at
            found = self._resume(data, last + 1, at)
            if found < at:
                walked[-1], at = packets[:-1], last - 16
            self.skipped[DAMAGED] += found - at
            at = found
            if found >= len(data) - 128:
                if not margin:
                    self.skipped[DAMAGED] += len(data) - at
                    at = len(data)
                break
        self._pending = data[at:]
        packets = np.concatenate(walked)
        return self._datagrams(np.frombuffer(data, np.uint8), packets) if len(packets) else []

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

    def _walk_classic(self, data: bytes, at: int, end: int) -> tuple[np.ndarray, int, bool]:
        """The whole records from `at` on, where they end, and whether what follows is sound."""
        starts, ticks = self._record_starts(data, at), self._ticks[0]
        headers = rows_at(np.frombuffer(data, np.uint8), starts[:-1], 16).view(f"{self._order}u4")
        seconds, fraction, size, sent = headers.astype(np.int64).T
        # Nexmon's firmware can state an original length a little under the captured one.
        sound = (size > 0) & (size <= sent + 64) & (sent < 1 << 17) & (fraction <= ticks)
        count = int(np.argmin(np.append(sound & (starts[1:] <= end), False)))
        stamp_ns = seconds * SECOND_NS + fraction * (SECOND_NS // ticks)
        packets = np.column_stack([starts[:-1] + 16, size, stamp_ns])[:count]
        return packets, int(starts[count]), count == len(sound) or bool(sound[count])

    def _record_starts(self, data: bytes, at: int) -> np.ndarray:
        """Those of a classic file's records, and then where the last one ends."""
        unpack, last, found = struct.Struct(f"{self._order}8xI").unpack_from, len(data) - 16, []
        if at <= last and (size := unpack(data, at)[0]):  # often all are of one size
            starts = np.arange(at, last + 17 + size, 16 + size)
            sizes = rows_at(np.frombuffer(data, np.uint8), starts[:-1] + 8, 4)
            if (sizes.view(f"{self._order}u4") == size).all():
                return starts
        while at <= last:
            found.append(at)
            at += 16 + (unpack(data, at)[0] or len(data))
        return np.array([*found, at])

    def _walk_blocks(self, data: bytes, at: int, end: int) -> tuple[np.ndarray, int, bool]:
        packets, sound = [], True
        while at + 12 <= len(data):
            if data[at : at + 4] == SECTION.to_bytes(4, "big"):
                self._order, self._ticks = "<" if data[at + 8] == 0x4D else ">", []
            kind, size = struct.unpack_from(f"{self._order}II", data, at)
            sound = 12 <= size <= MOST_RECORD_BYTES and size % 4 == 0
            if not sound or at + size > len(data):
                break
            if not (sound := data[at + size - 4 : at + size] == data[at + 4 : at + 8]):
                break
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
        return np.array(packets, np.int64).reshape(-1, 3), at, sound

    def _resolution(self, options: bytes) -> int:
        while len(options) > 4:
            code, size = struct.unpack_from(f"{self._order}HH", options)
            if code == RESOLUTION_OPTION:
                return 2 ** (options[4] & 127) if options[4] & 128 else 10 ** options[4]
            options = options[4 + (size + 3) // 4 * 4 :]
        return 10**6

    def _resume(self, data: bytes, start: int, reached: int) -> int:
        """Where the next record with a datagram begins, or else the last bytes that could."""
        header, held_at = (16, 8) if self._classic else (28, 20)
        for match in _DATAGRAM.finditer(data, start):
            stated = int.from_bytes(match[0][2:4], "big")
            for link in LINK_BYTES:
                if (at := match.start() - link - header) >= start:
                    [held] = struct.unpack_from(f"{self._order}I", data, at + held_at)
                    if 0 <= held - link - stated <= 8:
                        return at
        return max(reached + 1, len(data) - 128)

    def _datagrams(self, data: np.ndarray, packets: np.ndarray) -> list[CsiBlock]:
        starts, sizes, stamp_ns = packets.T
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
