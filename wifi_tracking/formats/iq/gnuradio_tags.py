"""The header that GNU Radio's ZeroMQ sinks put before the samples when Pass Tags is on."""

import io
from typing import NamedTuple

from wifi_tracking.errors import InputError
from wifi_tracking.formats.iq.gnuradio_pmt import DAMAGE, read_value, unpack

MAGIC = b"\xf0\x5f\x01"  # with the version


class TagHeader(NamedTuple):
    size: int  # in bytes
    offset: int  # of the first item, since the flowgraph started
    times: dict[int, tuple[int, float]]  # `rx_time` by offset: whole seconds, and the fraction


def parse_header(message: bytes) -> TagHeader:
    stream = io.BytesIO(message)
    try:
        magic, offset, count = unpack(stream, "<3sQQ")
        if magic != MAGIC:
            raise ValueError
        times = {}
        for _ in range(count):
            (at,) = unpack(stream, "<Q")
            key, value, _source = read_value(stream), read_value(stream), read_value(stream)
            if key == b"rx_time" and isinstance(value, list):
                times[at] = int(value[0]), float(value[1])
    except DAMAGE:
        raise InputError(
            "a ZeroMQ message has tags that cannot be read; put a Tag Gate before the sink"
        ) from None
    return TagHeader(stream.tell(), offset, times)
