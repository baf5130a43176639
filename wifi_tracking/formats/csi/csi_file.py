"""Open a CSI recording in any known format, told by its content."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import BinaryIO

import numpy as np

from wifi_tracking.errors import InputError
from wifi_tracking.formats.csi import esp32, npz, pcap
from wifi_tracking.formats.csi.atheros import AtherosDecoder
from wifi_tracking.formats.csi.feitcsi import FeitDecoder
from wifi_tracking.formats.csi.framing import Decoder
from wifi_tracking.formats.csi.intel import IntelDecoder, WsrDecoder
from wifi_tracking.formats.csi.picoscenes import PicoDecoder
from wifi_tracking.formats.ros.bag import ROS1_MARK
from wifi_tracking.formats.signatures import IMPORT, foreign_kind
from wifi_tracking.formats.text import open_unpacked
from wifi_tracking.records import SECOND_NS, CsiBlock

HEAD_BYTES = 1 << 16


@dataclass(frozen=True)
class CsiFormat:
    name: str
    matches: Callable[[bytes], bool]
    read: Callable[[BinaryIO, Counter[str]], Iterator[CsiBlock]]
    advise: Callable[[Counter[str]], str] = field(
        default=Decoder.advise
    )  # for a file without packets


def _decoded(name: str, matches: Callable[[bytes], bool], kind: type[Decoder]) -> CsiFormat:
    return CsiFormat(name, matches, lambda file, skipped: kind(skipped).read(file), kind.advise)


# Those with a magic number first: a PicoScenes frame holds a header like FeitCSI's.
FORMATS = (
    CsiFormat("npz", npz.is_npz, npz.read_npz),
    _decoded("nexmon", pcap.is_pcap, pcap.PcapDecoder),
    _decoded("picoscenes", PicoDecoder.matches, PicoDecoder),
    _decoded("intel5300", IntelDecoder.matches, IntelDecoder),
    _decoded("intel5300-wsr", WsrDecoder.matches, WsrDecoder),
    _decoded("esp32-csi-tool", esp32.is_esp32_tool_log, esp32.Esp32Decoder),
    _decoded("esp-csi", esp32.is_esp_csi_log, esp32.Esp32Decoder),
    _decoded("feitcsi", FeitDecoder.matches, FeitDecoder),
    _decoded("atheros", AtherosDecoder.matches, AtherosDecoder),
)


def _unknown_kind(head: bytes) -> str:
    known = f"a bag or one of: {', '.join(one.name for one in FORMATS)}"
    text = head.decode("utf-16" if head[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8", "replace")
    unprintable = sum(one == "\ufffd" or (one < " " and not one.isspace()) for one in text)
    if unprintable > 0.05 * len(text):
        return f"; give {known} (if it was read from a serial port, check the baud rate)"
    kind = "JSON" if text.lstrip("\ufeff \r\n")[:1] == "{" else "text without CSI_DATA lines"
    return f" but {kind}; if it holds CSI, {IMPORT}, or else give {known}"


class CsiFile:
    """Iterate for the blocks, on the radio's own clock. `skipped` counts what was unusable."""

    def __init__(
        self, path: Path | str, carrier_hz: float | None = None, packet_rate_hz: float | None = None
    ) -> None:
        """`carrier_hz` serves formats that do not hold their own. A rate replaces the clock."""
        self.path = Path(path)
        self.skipped: Counter[str] = Counter()
        self._carrier_hz = carrier_hz
        self._packet_rate_hz = packet_rate_hz
        with open_unpacked(self.path, Counter()) as file:
            head = file.read(HEAD_BYTES)
        if not head:
            raise InputError(
                f"{path} is empty; check that the radio heard packets on its channel, "
                "and stop the capture with Ctrl-C so that it writes them"
            )
        if head.startswith(ROS1_MARK):
            raise InputError(
                f"{path} is a ROS 1 bag, of which only poses are read; give it to 'aoa --poses'"
            )
        if kind := foreign_kind(head):
            raise InputError(f"{path} is not a CSI recording but {kind}")
        if not (found := next((one for one in FORMATS if one.matches(head)), None)):
            raise InputError(f"{path} is not a CSI recording{_unknown_kind(head)}")
        self.format = found

    def __iter__(self) -> Iterator[CsiBlock]:
        self.skipped.clear()
        packets = 0
        with open_unpacked(self.path, self.skipped) as file:
            try:
                for block in self.format.read(file, self.skipped):
                    if self._carrier_hz and block.carrier_hz is None:
                        block = replace(block, frequency_hz=block.frequency_hz + self._carrier_hz)
                    if self._packet_rate_hz:
                        time_s = (packets + np.arange(len(block))) / self._packet_rate_hz
                        block = replace(
                            block, stamp_ns=(time_s * SECOND_NS).round().astype(np.int64)
                        )
                    packets += len(block)
                    yield block
            except InputError as error:
                named = str(error).startswith(str(self.path))
                raise InputError(str(error) if named else f"{self.path}: {error}") from None
        self.skipped += Counter()  # drops the reasons that never arose
        if not packets:
            found = ", ".join(f"{count} {what}" for what, count in self.skipped.items())
            raise InputError(
                f"{self.path} holds no whole CSI packet{f' (only {found})' if found else ''}; "
                f"{self.format.advise(self.skipped)}"
            )
