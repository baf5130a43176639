"""Where live CSI comes in. No port ever blocks; each raises `OSError` when it is gone."""

import os
import socket
import stat
import struct
import sys
import time
from collections import Counter
from pathlib import Path
from typing import Protocol

import numpy as np

from wifi_tracking.errors import require
from wifi_tracking.formats.csi.esp32 import Esp32Decoder
from wifi_tracking.formats.csi.intel import EitherIntelDecoder
from wifi_tracking.formats.csi.nexmon import LONGEST_FRAME_NS, NexmonFrames
from wifi_tracking.records import SECOND_NS, CsiBlock

MOST_BYTES = 1 << 20  # taken in one read, so that other radios get their turn
MOST_DATAGRAMS = 1000
SOCKET_BUFFER_BYTES = 1 << 23
SO_TIMESTAMPNS, SO_RXQ_OVFL = 35, 40  # Linux's, which Python does not name
LONGEST_DATAGRAM = 4096


class Port(Protocol):
    def read(self) -> list[CsiBlock]:
        """What has arrived, on the radio's clock."""

    def close(self) -> None: ...


def reverse_path_drops() -> int:
    """How many packets Linux has dropped because it has no route back to their sender."""
    try:
        names, counts, *_ = map(str.split, Path("/proc/net/netstat").read_text().splitlines())
        return int(counts[names.index("IPReversePathFilter")])
    except (OSError, ValueError):
        return 0


class NexmonPort:
    """Nexmon gives no clock. The kernel stamps each datagram, however late it is read."""

    def __init__(self, address: str, port: int, skipped: Counter[str]) -> None:
        self._skipped = skipped
        self._frames = NexmonFrames(skipped)
        self._last_ns = self._overflow = 0
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            self._socket.setblocking(False)
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, SOCKET_BUFFER_BYTES)
            for option in (SO_TIMESTAMPNS, SO_RXQ_OVFL) if sys.platform == "linux" else ():
                self._socket.setsockopt(socket.SOL_SOCKET, option, 1)
            self._socket.bind((address, port))
        except OSError:
            self._socket.close()
            raise

    def read(self) -> list[CsiBlock]:
        datagrams, stamps = list[bytes](), []
        while len(datagrams) < MOST_DATAGRAMS:
            try:
                datagram, notes, _, _ = self._socket.recvmsg(LONGEST_DATAGRAM, 128)
            except BlockingIOError:
                break
            datagrams.append(datagram)
            stamps.append(self._stamp({kind: content for _, kind, content in notes}))
        if not datagrams:
            return self._frames.flush() if time.time_ns() - self._last_ns > LONGEST_FRAME_NS else []
        sizes = np.array([len(one) for one in datagrams])
        data = np.frombuffer(b"".join(datagrams), np.uint8)
        return self._frames.push(data, np.cumsum(sizes) - sizes, sizes, np.array(stamps))

    def _stamp(self, notes: dict[int, bytes]) -> int:
        if SO_RXQ_OVFL in notes:
            [total] = struct.unpack("I", notes[SO_RXQ_OVFL])
            self._skipped["datagrams dropped from a full socket"] += total - self._overflow
            self._overflow = total
        self._last_ns = time.time_ns()
        if SO_TIMESTAMPNS in notes:
            seconds, nanoseconds = struct.unpack("ll", notes[SO_TIMESTAMPNS])
            self._last_ns = seconds * SECOND_NS + nanoseconds
        return self._last_ns

    def close(self) -> None:
        self._socket.close()


class Esp32Port:
    def __init__(self, device: str, baud: int, skipped: Counter[str]) -> None:
        serial = require("serial", "pip install pyserial")
        self._decoder = Esp32Decoder(skipped)
        try:
            self._serial = serial.Serial(device, baud, timeout=0, exclusive=True)
        except ValueError as error:  # a baud rate that the driver refuses
            raise OSError(str(error)) from None

    def read(self) -> list[CsiBlock]:
        received = b""
        while len(received) < MOST_BYTES:
            try:
                chunk = self._serial.read(1 << 16)  # a terminal gives 4 kB at a time
            except OSError:
                if not received:
                    raise
                break
            if not chunk:
                break
            received += chunk
        return self._decoder.feed(received) if received else []

    def close(self) -> None:
        self._decoder.finish()
        self._serial.close()


class IntelPort:
    """The file that `log_to_file` is writing, or a named pipe that it writes into."""

    def __init__(self, path: Path, skipped: Counter[str], from_start: bool) -> None:
        """What a file already holds is past, and is left unless `from_start`."""
        self._path = path
        self._decoder = EitherIntelDecoder(skipped)
        self._decoder.looks_ahead = False
        self._file = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
        self._is_pipe = not stat.S_ISREG(os.fstat(self._file).st_mode)
        if not self._is_pipe and not from_start:
            os.lseek(self._file, 0, os.SEEK_END)

    def read(self) -> list[CsiBlock]:
        try:
            chunk = os.read(self._file, MOST_BYTES)
        except BlockingIOError:
            return []
        if chunk:
            return self._decoder.feed(chunk)
        named, held = self._path.stat(), os.fstat(self._file)
        shrunk = not self._is_pipe and held.st_size < os.lseek(self._file, 0, os.SEEK_CUR)
        if shrunk or not os.path.samestat(named, held):
            raise OSError("the log was started again")
        return self._decoder.finish() if self._is_pipe else []  # a pipe's writer has left

    def close(self) -> None:
        self._decoder.finish()
        os.close(self._file)
