"""Files of GNU Radio's File Meta Sink, with their headers inline or detached in NAME.hdr.

A header comes before each segment of samples. The sink begins a segment at every tag, such as the
`rx_time` that UHD sends after an overflow, and after a set number of items.
"""

import io
import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any, BinaryIO

from wifi_tracking.errors import InputError
from wifi_tracking.formats.iq.gnuradio_pmt import DAMAGE, read_dictionary
from wifi_tracking.formats.iq.iq_file import IqFile, Segment, file_bytes
from wifi_tracking.formats.iq.sample_format import parse_sample_format
from wifi_tracking.formats.text import open_binary

DETACHED = ".hdr"
HEADER_BYTES = 149  # of the fixed part; a dictionary of extras follows
MOST_EXTRA_BYTES = 1 << 20
TYPES = {0: "i8", 1: "i16", 2: "i32", 5: "f32", 6: "f64"}  # by gr_file_types
TIME_JITTER_SAMPLES = 1


def is_gnuradio_meta(path: Path) -> bool:
    if not path.is_file():
        return False
    with open_binary(_paths(path)[0]) as file:
        head = file.read(HEADER_BYTES)
    return head[1:3] == b"\x07\x02" and b"\x02\x00\x04strt" in head


def read_gnuradio_meta(path: Path) -> IqFile:
    """`path` is the file of samples, or that of its detached headers."""
    headers, data = _paths(path)
    try:
        with open_binary(headers) as file:
            return _recording(list(_headers(file, inline=headers == data)), data, headers == data)
    except InputError:
        raise
    except (*DAMAGE, KeyError, ZeroDivisionError):
        raise InputError(
            f"{headers} has a File Meta Sink header that cannot be read; record it again"
        ) from None


def _paths(path: Path) -> tuple[Path, Path]:
    """Those of the headers and of the samples."""
    if path.suffix == DETACHED:
        return path, path.with_suffix("")
    beside = path.with_name(path.name + DETACHED)
    return beside if beside.is_file() else path, path


def _headers(file: BinaryIO, inline: bool) -> Iterator[dict[bytes, Any]]:
    """Each with its extras, up to the last whole one."""
    while len(fixed := file.read(HEADER_BYTES)) == HEADER_BYTES:
        header = read_dictionary(io.BytesIO(fixed))
        size = header[b"strt"] - HEADER_BYTES
        if not 0 <= size <= MOST_EXTRA_BYTES or header[b"bytes"] < 0:
            raise ValueError
        if len(extras := file.read(size)) < size:
            return
        yield {**(read_dictionary(io.BytesIO(extras)) if extras else {}), **header}
        if inline:
            # The length is filled in when a segment ends, so a killed recording's last has none.
            if not header[b"bytes"] and b"strt" not in _peek(file):
                return
            file.seek(min(header[b"bytes"], 1 << 42), io.SEEK_CUR)


def _peek(file: BinaryIO) -> bytes:
    ahead = file.read(HEADER_BYTES)
    file.seek(-len(ahead), io.SEEK_CUR)
    return ahead


def _recording(headers: list[dict[bytes, Any]], data: Path, inline: bool) -> IqFile:
    first = headers[0]
    if first[b"type"] not in TYPES:
        raise InputError(f"{data} holds 64-bit whole numbers; record complex floats or shorts")
    rates = {float(one[b"rx_rate"]) for one in headers if one[b"bytes"]} or {first[b"rx_rate"]}
    if len(rates) > 1:
        raise InputError(f"{data} changes its sample rate; record each rate in a file of its own")
    sample_format = ("c" if first[b"cplx"] else "r") + TYPES[first[b"type"]]
    file = IqFile(
        data,
        sample_format,
        1,
        _untagged_rate(headers, first[b"size"]) or float(rates.pop()),
        (),
        False,
    )
    channels, spare = divmod(int(first[b"size"]), file.sample_bytes)
    if spare or channels < 1:
        raise InputError(
            f"{data} has items of {first[b'size']} bytes, which are not whole {sample_format} "
            "samples; correct the sink's type"
        )
    file = replace(file, channels=channels)
    clock, end = _Clock(file.rate_hz or 0.0), file_bytes(data)
    segments, byte, cut_off = [], 0, False
    for header in headers:
        byte += header[b"strt"] * inline
        size, left = int(header[b"bytes"]), max(end - byte, 0)
        unfinished = header is headers[-1] and not size and left > 0
        count = (left if unfinished else min(size, left)) // file.sample_bytes
        cut_off |= unfinished or size > left
        carrier_hz = header.get(b"rx_freq")
        if count:
            index = clock.place(header[b"rx_time"], count)
            segments.append(Segment(index, count, byte, float(carrier_hz) if carrier_hz else None))
        byte += size
    return replace(file, segments=tuple(segments), cut_off=cut_off or byte < end)


def _untagged_rate(headers: list[dict[bytes, Any]], item_bytes: int) -> float | None:
    """The rate that the times show, where the sink counts them itself from 0 in even segments.

    It applies its relative rate to those times, but to `rx_rate` only when a tag brings one.
    """
    times_s = [one[b"rx_time"][0] + one[b"rx_time"][1] for one in headers]
    sizes = {one[b"bytes"] for one in headers[:-1]}
    if len(headers) < 3 or times_s[0] or len(sizes) > 1 or not times_s[1] > 0:
        return None
    even = all(math.isclose(b - a, times_s[1], rel_tol=1e-6) for a, b in pairwise(times_s))
    return float(f"{sizes.pop() / item_bytes / times_s[1]:.12g}") if even else None


def as_complex(file: IqFile, sample_format: str) -> IqFile:
    """GNU Radio has no type for whole-number IQ, so its sink calls such pairs real vectors."""
    dtype, is_complex = parse_sample_format(file.sample_format)
    if is_complex or file.channels % 2:
        return file
    if not sample_format or parse_sample_format(sample_format) != (dtype, True):
        raise InputError(
            f"{file.path} says that its values are real; if they are I and Q in turn, give "
            f"--format c{file.sample_format[1:]} (the setting sample_format)"
        )
    return replace(file, sample_format=sample_format, channels=file.channels // 2)


class _Clock:
    """Places each segment by its `rx_time`.

    At a tag of another kind the sink repeats the last time, and counts on from there. Its times
    then lag until the radio sends a new one.
    """

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._time: list[Any] | None = None
        self._end = self._count = self._lag = 0

    def place(self, time: list[Any], count: int) -> int:
        """The index of a segment's first sample. `time` is whole seconds, and the fraction."""
        lost = 0
        if time == self._time:
            self._lag += self._count
        elif self._time is not None:
            elapsed_s = time[0] - self._time[0] + time[1] - self._time[1]
            late = round(elapsed_s * self._rate_hz) - self._count
            if abs(late) > TIME_JITTER_SAMPLES:
                lost, self._lag = late - self._lag, 0
                if abs(lost) <= TIME_JITTER_SAMPLES:
                    lost = 0
        # A clock that went back is a gap of unknown length.
        index = self._end + (lost if lost >= 0 else 1)
        self._time, self._count, self._end = time, count, index + count
        return index
