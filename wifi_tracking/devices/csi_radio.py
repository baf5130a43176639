"""A live receiver of CSI: named, filtered, on the host's time, and opened again when it is lost."""

import ipaddress
import time
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path

import numpy as np

from wifi_tracking.devices.clock_map import ClockMap
from wifi_tracking.devices.csi_ports import (
    Esp32Port,
    IntelPort,
    NexmonPort,
    Port,
    reverse_path_drops,
)
from wifi_tracking.errors import InputError, suggest
from wifi_tracking.formats.csi.clock import RESTARTS
from wifi_tracking.formats.csi.framing import runs
from wifi_tracking.formats.mac import format_mac
from wifi_tracking.records import CsiBlock

PLACES = {"nexmon": "5500", "esp32": "/dev/ttyUSB0", "intel": "", "wiros": "wiros/csi"}  # defaults
LOOPBACK = "127.0.0.1"
HEARS_BROADCASTS = ("0.0.0.0", "255.255.255.255")
# Nexmon's firmware sends from 10.10.10.10. This is the smallest network that leads back there.
ROUTE_TO_NEXMON = "sudo ip address add 10.10.10.9/30 dev wlan0"
RETRY_S = 0.5


@dataclass(frozen=True)
class RadioName:
    receiver: str
    kind: str
    place: str  # [address:]port, a device, a path, or topic[@rx_id]

    def __str__(self) -> str:
        return f"{self.receiver}={self.kind}:{self.place}"


def parse_radios(entries: Sequence[str], receivers: Sequence[str] = ()) -> list[RadioName]:
    """From `[RECEIVER=]KIND[:PLACE]`. Without a name, they match `receivers` in order."""
    radios: list[RadioName] = []
    for number, entry in enumerate(entries):
        head, _, place = entry.strip().partition(":")
        receiver, _, kind = head.rpartition("=")
        if (kind := kind.strip().lower()) not in PLACES:
            raise InputError(f"'{entry}' is no kind of radio; {suggest(kind, PLACES)}")
        if not (place := place.strip() or PLACES[kind]):
            raise InputError(f"'{entry}' names no log; write it like intel:/tmp/csi.dat")
        receiver = receiver.strip() or "".join(receivers[number : number + 1]) or f"rx{number + 1}"
        if receivers and receiver not in receivers:
            raise InputError(
                f"the site has no receiver '{receiver}'; {suggest(receiver, receivers)}"
            )
        if kind == "nexmon":
            _endpoint(place, LOOPBACK)
        for other in radios:
            if other.receiver == receiver or (other.kind, other.place) == (kind, place):
                raise InputError(
                    f"'{entry}' repeats '{other}'; give each radio its own name and place"
                )
        radios.append(RadioName(receiver, kind, place))
    return radios


def check_address(address: str) -> None:
    try:
        ipaddress.IPv4Address(address)
    except ValueError:
        raise InputError(f"'{address}' is no IPv4 address; write it like {LOOPBACK}") from None


def _endpoint(place: str, address: str) -> tuple[str, int]:
    own, _, port = place.rpartition(":")
    if not (port.isascii() and port.isdigit() and 0 < int(port) < 65536):
        raise InputError(f"'{place}' is no UDP port; write it like nexmon:5500")
    check_address(own or address)
    return own or address, int(port)


class CsiRadio:
    """Call `poll` often. A radio on a ROS topic has no port: hand its blocks to `accept`."""

    def __init__(
        self,
        name: RadioName,
        macs: Collection[int] = (),
        address: str = LOOPBACK,
        baud: int = 921_600,
    ) -> None:
        self.name = name
        self.skipped: Counter[str] = Counter()
        self.clock = ClockMap()
        self.reconnections = 0
        self._macs = np.array([0, *macs], np.uint64)  # 0: the radio does not say
        self._endpoint = _endpoint(name.place, address) if name.kind == "nexmon" else ("", 0)
        self._baud = baud
        self._port: Port | None = None
        self._failure = ""
        self._stranger = 0
        self._retry_at = 0.0
        self._restarts = self._skipped_before = 0
        self._drops_before = reverse_path_drops()
        self._connect()

    def poll(self) -> list[CsiBlock]:
        """What has arrived, on the radio's clock."""
        if self._port is None and time.monotonic() > self._retry_at:
            self._connect()
        try:
            return self._port.read() if self._port else []
        except OSError as error:
            self._failure = str(error)
            self.close()
            return []

    def accept(self, blocks: list[CsiBlock], now_ns: int) -> list[CsiBlock]:
        """The wanted packets of blocks that have just arrived, stamped on the clock of `now_ns`."""
        if not blocks:
            return []
        if self._restarts != self.skipped[RESTARTS]:
            self._restarts = self.skipped[RESTARTS]
            self.clock.restart()
        stamps = self.clock.map(np.concatenate([one.stamp_ns for one in blocks]), now_ns)
        wanted = []
        for block in blocks:
            own, stamps = stamps[: len(block)], stamps[len(block) :]
            wanted.append(self._wanted(replace(block, stamp_ns=own, receiver=self.name.receiver)))
        if wanted := [one for one in wanted if len(one)]:
            self._stranger, self._skipped_before = 0, self.skipped.total()
        joined = (CsiBlock.join(list(run)) for _, run in groupby(wanted, lambda one: one.layout))
        # A backlog goes out in pieces, so that no message is large or spans a leap of the clock.
        return [block[run] for block in joined for run in runs(block.stamp_ns >> 28)]

    def why_silent(self) -> str:
        """The likeliest reason that no packets come, and the fix."""
        kind, place = self.name.kind, self.name.place
        if self._failure:
            return f"{kind}:{place} is not open ({self._failure}); trying again"
        if self._stranger:
            return f"only other transmitters are heard, such as {format_mac(self._stranger)}"
        if self.skipped.total() > self._skipped_before:
            if kind == "esp32":
                return f"{place} gives no CSI_DATA lines at {self._baud} baud; check the baud rate"
            return f"{kind}:{place} gives only {self.skipped.most_common(1)[0][0]}"
        if kind == "nexmon" and self._endpoint[0].startswith("127."):
            return (
                f"listening on loopback ({self._endpoint[0]}:{self._endpoint[1]}) only; "
                "set address to 0.0.0.0 to hear the radio's broadcasts"
            )
        if kind == "nexmon" and self._endpoint[0] not in HEARS_BROADCASTS:
            return (
                f"{self._endpoint[0]} hears no broadcasts; set address to 0.0.0.0 for the radio's"
            )
        advice = "check the channel, and that the transmitter is sending"
        if kind == "nexmon" and reverse_path_drops() > self._drops_before:
            return (
                "the kernel's rp_filter is dropping packets, as it does Nexmon's from 10.10.10.10 "
                f"on an interface with no route there; run '{ROUTE_TO_NEXMON}', or else {advice}"
            )
        return f"{kind}:{place} is silent; {advice}"

    def close(self) -> None:
        port, self._port = self._port, None
        if port:
            port.close()

    def _wanted(self, block: CsiBlock) -> CsiBlock:
        if len(self._macs) == 1 or (ours := np.isin(block.transmitter, self._macs)).all():
            return block
        self.skipped["packets from other transmitters"] += int((~ours).sum())
        self._stranger = int(block.transmitter[~ours][0])
        return block[ours]

    def _connect(self) -> None:
        self._retry_at, again = time.monotonic() + RETRY_S, bool(self._failure)
        try:
            if self.name.kind == "nexmon":
                self._port = NexmonPort(*self._endpoint, self.skipped)
            elif self.name.kind == "esp32":
                self._port = Esp32Port(self.name.place, self._baud, self.skipped)
            elif self.name.kind == "intel":
                self._port = IntelPort(Path(self.name.place), self.skipped, from_start=again)
        except OSError as error:
            self._failure = error.strerror or str(error)
            return
        self._failure = ""
        self.reconnections += again
        self.clock.restart()
