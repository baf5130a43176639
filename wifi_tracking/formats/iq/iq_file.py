"""IQ on disk: files of interleaved channels, read side by side in blocks."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import BinaryIO

import numpy as np

from wifi_tracking.errors import InputError
from wifi_tracking.formats.iq.sample_format import native, parse_sample_format
from wifi_tracking.formats.text import open_binary
from wifi_tracking.radar.records import IqBlock, samples_to_ns

# A block's length in seconds, and its most bytes. Long ones are faster, but come later.
SHORT_BLOCKS, LONG_BLOCKS = (0.02, 1 << 23), (0.1, 3 << 23)


@dataclass(frozen=True)
class Segment:
    """Samples with no gap between them."""

    index: int  # of the first, counting those that were lost
    count: int
    byte: int  # where it lies in the file
    carrier_hz: float | None


@dataclass(frozen=True)
class IqFile:
    path: Path
    sample_format: str
    channels: int
    rate_hz: float | None
    segments: tuple[Segment, ...]
    cut_off: bool
    simulated: bool = False

    @cached_property
    def _type(self) -> tuple[np.dtype, bool]:
        return parse_sample_format(self.sample_format)

    @property
    def sample_bytes(self) -> int:
        dtype, is_complex = self._type
        return dtype.itemsize * (1 + is_complex) * self.channels

    def read(self, file: BinaryIO, segment: Segment, index: int, count: int) -> np.ndarray:
        """Shaped (count, channels, 2), or with a last axis of 1 where the samples are real."""
        data = np.empty(count * self.sample_bytes, np.uint8)
        file.seek(segment.byte + (index - segment.index) * self.sample_bytes)
        if file.readinto(data) < len(data):  # type: ignore[attr-defined]
            raise InputError(f"{self.path} shrank while it was read; let its writer finish")
        return native(data.view(self._type[0]).reshape(count, self.channels, -1))


def file_bytes(path: Path) -> int:
    with open_binary(path) as file:
        return file.seek(0, 2)


def raw_file(path: Path, sample_format: str, channels: int) -> IqFile:
    """As GNU Radio's File Sink and UHD's examples write it: samples and nothing else."""
    file = IqFile(path, sample_format, channels, None, (), False)
    count, spare = divmod(file_bytes(path), file.sample_bytes)
    return replace(file, segments=(Segment(0, count, 0, None),), cut_off=spare > 0)


def read_together(
    files: Sequence[IqFile],
    rate_hz: float,
    carrier_hz: float | None = None,
    long_blocks: bool = False,
) -> Iterator[IqBlock]:
    """The samples that every file has, with the files' channels in order."""
    block_s, most_bytes = LONG_BLOCKS if long_blocks else SHORT_BLOCKS
    size = min(round(block_s * rate_hz), most_bytes // sum(f.sample_bytes for f in files))
    simulated = any(file.simulated for file in files)
    with ExitStack() as stack:
        opened = [stack.enter_context(open_binary(file.path)) for file in files]
        for first, end, segments in _shared(files):
            for index in range(first, end, size):
                count = min(size, end - index)
                parts = [
                    file.read(handle, segment, index, count)
                    for file, handle, segment in zip(files, opened, segments, strict=True)
                ]
                carrier = carrier_hz or segments[0].carrier_hz
                stamp_ns = samples_to_ns(index, rate_hz)
                yield IqBlock(stamp_ns, index, rate_hz, carrier, interleave(parts), simulated)


def interleave(parts: list[np.ndarray]) -> np.ndarray:
    """One array of all the channels; each part is (samples, channels, 2)."""
    if len(parts) == 1:
        return parts[0]
    dtype = np.result_type(*parts)
    pair = np.dtype(f"u{2 * dtype.itemsize}" if dtype.itemsize < 8 else "c16")
    # Whole pairs copy many times faster than their halves.
    columns = [part.astype(dtype, copy=False).view(pair) for part in parts]
    return np.concatenate(columns, axis=1).view(dtype)


def _shared(files: Sequence[IqFile]) -> Iterator[tuple[int, int, list[Segment]]]:
    places = [0] * len(files)
    while all(place < len(file.segments) for place, file in zip(places, files, strict=True)):
        segments = [file.segments[place] for place, file in zip(places, files, strict=True)]
        ends = [segment.index + segment.count for segment in segments]
        yield max(segment.index for segment in segments), min(ends), segments
        places[ends.index(min(ends))] += 1
