"""The header that GNU Radio's ZeroMQ sinks put before the samples when Pass Tags is on."""

import io
import struct
from typing import Any, NamedTuple

from wifi_tracking.errors import InputError

MAGIC = b"\xf0\x5f\x01"  # with the version
# The polymorphic types that tags are made of, by their first byte.
_NOTHING = (0x00, 0x01, 0x06)
_SYMBOL, _UNIFORM = 0x02, 0x0A
_NUMBERS = {0x03: ">i", 0x04: ">d", 0x05: ">dd", 0x0B: ">Q", 0x0D: ">q"}
_PAIRS, _LISTS = (0x07, 0x09), (0x08, 0x0C)
_UNIFORM_BYTES = (1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 8, 16)


class TagHeader(NamedTuple):
    size: int  # in bytes
    offset: int  # of the first item, since the flowgraph started
    times: dict[int, tuple[int, float]]  # `rx_time` by offset: whole seconds, and the fraction


def parse_header(message: bytes) -> TagHeader:
    stream = io.BytesIO(message)
    try:
        magic, offset, count = _unpack(stream, "<3sQQ")
        if magic != MAGIC:
            raise ValueError
        times = {}
        for _ in range(count):
            (at,) = _unpack(stream, "<Q")
            key, value, _source = _value(stream), _value(stream), _value(stream)
            if key == b"rx_time" and isinstance(value, list):
                times[at] = int(value[0]), float(value[1])
    except (struct.error, ValueError, IndexError, TypeError, RecursionError):
        raise InputError(
            "a ZeroMQ message has tags that cannot be read; put a Tag Gate before the sink"
        ) from None
    return TagHeader(stream.tell(), offset, times)


def _unpack(stream: io.BytesIO, layout: str) -> tuple[Any, ...]:
    return struct.unpack(layout, stream.read(struct.calcsize(layout)))


def _value(stream: io.BytesIO) -> Any:
    (kind,) = _unpack(stream, "B")
    if kind in _NOTHING:
        return None
    if kind in _NUMBERS:
        return _unpack(stream, _NUMBERS[kind])[0]
    if kind == _SYMBOL:
        return stream.read(*_unpack(stream, ">H"))
    if kind in _PAIRS:
        return [_value(stream), _value(stream)]
    if kind in _LISTS:
        return [_value(stream) for _ in range(*_unpack(stream, ">I"))]
    if kind == _UNIFORM:
        element, count, padding = _unpack(stream, ">BIB")
        return stream.read(padding + count * _UNIFORM_BYTES[element & 0x7F])
    raise ValueError
