"""IQ from one of GNU Radio's ZeroMQ sinks, whose items are vectors of all the channels."""

import struct

import numpy as np

from wifi_tracking.devices.live_iq import LiveSettings
from wifi_tracking.errors import InputError, require
from wifi_tracking.formats.iq.gnuradio_tags import MAGIC, TagHeader, parse_header
from wifi_tracking.formats.iq.sample_format import complex_type, native

SCHEMES = ("tcp://", "ipc://")
REQUEST_ITEMS = 1 << 16
QUEUED_MESSAGES = 500
UNTAGGED = "the stream has no tags, so lost samples go unseen; set Pass Tags to Yes in the sink"
DOUBTS = 8  # messages that never follow on from each other: the item size is wrong


class ZmqRadio:
    def __init__(self, address: str, settings: LiveSettings, channels: int) -> None:
        self.rate_hz = settings.sample_rate(None, address)
        self.carrier_hz = settings.carrier_hz or None
        self.warnings: list[str] = []
        self._format = settings.sample_format or "cf32"
        self._dtype, self._channels = complex_type(self._format), channels
        self._tagged: bool | None = None
        self._next: int | None = None  # the offset that follows on
        self._timed: tuple[int, int, float] | None = None  # an offset, and the radio's time there
        self._doubts: float = 0
        self._asks, self._asked = settings.zmq_socket == "req", False
        zmq = require("zmq", "pip install 'wifi-tracking[sdr]'")
        self._context = zmq.Context()
        self._socket = self._context.socket(getattr(zmq, settings.zmq_socket.upper()))
        self._socket.rcvhwm = QUEUED_MESSAGES
        if settings.zmq_socket == "sub":
            self._socket.subscribe(b"")
        try:
            self._socket.connect(address)
        except zmq.ZMQError as error:
            self.close()
            raise InputError(
                f"cannot connect to {address} ({error}); write it like tcp://127.0.0.1:5555"
            ) from None

    def read(self, timeout_s: float) -> list[tuple[int | None, np.ndarray]]:
        if self._asks and not self._asked:
            self._socket.send(struct.pack("=I", REQUEST_ITEMS))
            self._asked = True
        if not self._socket.poll(round(1000 * timeout_s)):
            return []
        message, self._asked = self._socket.recv_multipart()[-1], False  # a PUB sink's key is first
        if self._tagged is None:
            self._tagged = message.startswith(MAGIC)
            self.warnings += [] if self._tagged else [UNTAGGED]
        header = parse_header(message) if self._tagged else None
        data = memoryview(message)[header.size if header else 0 :]
        if len(data) % (2 * self._channels * self._dtype.itemsize) or self._doubts >= DOUBTS:
            raise InputError(
                f"the stream's items are not {self._channels} channels of {self._format}; join the "
                "channels with Streams to Vector, and check the site and --format"
            )
        samples = native(np.frombuffer(data, self._dtype).reshape(-1, self._channels, 2))
        return self._runs(header, samples) if header else [(0, samples)]

    def close(self) -> None:
        self._context.destroy(linger=0)

    def _runs(self, header: TagHeader, samples: np.ndarray) -> list[tuple[int | None, np.ndarray]]:
        """The offset jumps where ZeroMQ dropped messages; `rx_time` where the radio overflowed."""
        dropped = 0 if self._next is None else header.offset - self._next
        if self._next is not None:
            self._doubts = self._doubts + 1 if dropped else -np.inf
        self._next = header.offset + len(samples)
        if dropped < 0:  # the flowgraph was restarted
            self._timed = None
        lost: int | None = dropped if dropped >= 0 else None
        runs, first = [], 0
        for at, (seconds, fraction) in sorted(header.times.items()):
            overflow = None
            if self._timed:
                elapsed_s = seconds - self._timed[1] + fraction - self._timed[2]
                overflow = round(elapsed_s * self.rate_hz) - (at - self._timed[0])
            self._timed = at, seconds, fraction
            if overflow == 0:
                continue
            if at - header.offset > first:
                runs.append((lost, samples[first : at - header.offset]))
                first, lost = at - header.offset, 0
            lost = lost + overflow if lost is not None and overflow and overflow > 0 else None
        return [*runs, (lost, samples[first:])]
