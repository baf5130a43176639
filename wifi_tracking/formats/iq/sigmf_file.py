"""SigMF recordings, collections and archives.

Only the metadata is parsed here. Nodes cannot count on the `sigmf` library, and it would turn
every sample into a float.
"""

import json
import re
import tarfile
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

from wifi_tracking.errors import InputError
from wifi_tracking.formats.iq.iq_file import IqFile, Segment, file_bytes
from wifi_tracking.formats.iq.sample_format import sample_format_of
from wifi_tracking.formats.text import open_binary
from wifi_tracking.radar.records import IqBlock
from wifi_tracking.records import SECOND_NS
from wifi_tracking.settings import number

META, DATA, COLLECTION, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf-collection", ".sigmf"
MOST_META_BYTES = 1 << 26
SIMULATED = "wifi_tracking:simulated"
CLOCK_JITTER_S = 1e-6


def is_sigmf(path: Path) -> bool:
    if path.suffix == DATA:  # without its metadata, it is a raw file
        return path.with_suffix(META).exists()
    return path.suffix in (META, COLLECTION, ARCHIVE)


def read_sigmf(path: Path) -> list[IqFile]:
    """The recordings that a path stands for, in order."""
    try:
        if path.suffix == ARCHIVE:
            return _archive(path)
        if path.suffix == COLLECTION:
            streams = _load(path)["collection"]["core:streams"]
            names = [one["name"] if isinstance(one, dict) else one[0] for one in streams]
            return [_pair(path.parent / f"{name.removesuffix(META)}{META}") for name in names]
        return [_pair(path.with_suffix(META))]
    except KeyError as error:
        raise InputError(f"{path} has no {error}, which SigMF requires; add it") from None
    except InputError:
        raise
    except (TypeError, AttributeError, IndexError, ValueError, RecursionError) as error:
        raise InputError(f"{path} is not SigMF metadata ({error}); correct the JSON") from None
    except tarfile.TarError:
        raise InputError(f"{path} is not a whole, uncompressed archive; unpack it") from None


def _load(path: Path) -> Any:
    with open_binary(path) as file:
        return json.loads(file.read(MOST_META_BYTES))


def _pair(path: Path) -> IqFile:
    meta = _load(path)
    data = path.parent / meta["global"].get("core:dataset", path.with_suffix(DATA).name)
    return _recording(meta, path, data, 0, file_bytes(data))


def _archive(path: Path) -> list[IqFile]:
    files = []
    with open_binary(path) as file, tarfile.open(fileobj=file, mode="r:") as archive:
        for name in sorted(name for name in archive.getnames() if name.endswith(META)):
            member, data = archive.getmember(name), archive.getmember(name.replace(META, DATA))
            file.seek(member.offset_data)
            meta = json.loads(file.read(min(member.size, MOST_META_BYTES)))
            files.append(_recording(meta, path, path, data.offset_data, data.size))
    return files


def _recording(meta: Any, where: Path, data: Path, byte: int, size: int) -> IqFile:
    def whole(values: dict[str, Any], key: str, default: int = 0) -> int:
        value = values.get(key, default)
        if number(f"{where}: {key}", value) < 0 or float(value) % 1:
            raise InputError(f"{where}: {key} is {value}; it must be a whole number, 0 or more")
        return value if isinstance(value, int) else int(float(value))

    def hertz(values: dict[str, Any], key: str) -> float | None:
        return number(f"{where}: {key}", values.get(key) or 0) or None

    top = meta["global"]
    channels, rate_hz = whole(top, "core:num_channels", 1) or 1, hertz(top, "core:sample_rate")
    file = IqFile(
        data, top["core:datatype"], channels, rate_hz, (), False, top.get(SIMULATED) is True
    )
    end = byte + size - whole(top, "core:trailing_bytes")
    captures = sorted(meta.get("captures") or [{}], key=lambda c: whole(c, "core:sample_start"))
    starts = [whole(capture, "core:sample_start") for capture in captures]
    # Writers disagree on whether sample_start counts core:offset.
    origin = offset if starts[0] >= (offset := whole(top, "core:offset")) else 0
    byte += (starts[0] - origin) * file.sample_bytes
    segments: list[Segment] = []
    clock = _Clock(rate_hz)
    carrier_hz, index, cut_off = hertz(top, "core:frequency"), 0, False
    for capture, start, following in zip(captures, starts, [*starts[1:], None], strict=True):
        byte += whole(capture, "core:header_bytes")
        counted = whole(capture, "core:global_index") if "core:global_index" in capture else None
        index = clock.place(index, start, counted, capture.get("core:datetime"))
        count, spare = divmod(max(end - byte, 0), file.sample_bytes)
        cut_off |= spare > 0 if following is None else count < following - start
        count = count if following is None else min(count, following - start)
        carrier_hz = hertz(capture, "core:frequency") or carrier_hz
        segments.append(Segment(index, count, byte, carrier_hz))
        index, byte = index + count, byte + count * file.sample_bytes
    notes = meta.get("annotations") or ()
    noted = (whole(one, "core:sample_start") + whole(one, "core:sample_count") for one in notes)
    cut_off |= max(noted, default=0) > starts[-1] + segments[-1].count
    return replace(file, segments=tuple(segments), cut_off=cut_off)


class _Clock:
    """Places each capture segment in time, by the radio's sample count or else by its date."""

    def __init__(self, rate_hz: float | None) -> None:
        self._rate_hz = rate_hz
        self._count_at_zero: int | None = None
        self._dated: tuple[int, int] | None = None  # a stamp, and its index

    def place(self, unbroken: int, start: int, counted: int | None, date: Any) -> int:
        """`unbroken` is the segment's index if nothing was lost before it."""
        if self._count_at_zero is None:
            self._count_at_zero = start if counted is None else counted
        stamp_ns, grain_s = _parse_date(date)
        lost = 0
        if counted is not None:
            lost = counted - self._count_at_zero - unbroken
        elif stamp_ns is not None and self._dated and self._rate_hz:
            late_s = (stamp_ns - self._dated[0]) / SECOND_NS
            late_s -= (unbroken - self._dated[1]) / self._rate_hz
            lost = round(late_s * self._rate_hz) * (abs(late_s) >= grain_s + CLOCK_JITTER_S)
        if lost < 0:  # the clock restarted: a gap, of unknown length
            self._count_at_zero += lost - 1
            lost = 1
        if stamp_ns is not None:
            self._dated = stamp_ns, unbroken + lost
        return unbroken + lost


def _parse_date(text: Any) -> tuple[int | None, float]:
    """Nanoseconds, and the worth in seconds of the last digit given."""
    match = re.match(r"(\d{4}-\d\d-\d\dT\d\d:\d\d):(\d\d)(?:\.(\d{1,9}))?", str(text))
    if not match:
        return None, 0.0
    minute = datetime.fromisoformat(match[1]).replace(tzinfo=timezone.utc)
    digits = match[3] or ""
    whole = int(minute.timestamp()) + int(match[2])
    return whole * SECOND_NS + int(digits.ljust(9, "0")), 10.0 ** -len(digits)


def write_sigmf(path: Path, blocks: Iterable[IqBlock]) -> None:
    """One recording of every channel. Each gap begins a capture segment."""
    captures: list[dict[str, Any]] = []
    top: dict[str, Any] = {"core:version": "1.2.0"}
    written, expected = 0, None
    with path.with_suffix(DATA).open("wb") as file:
        for block in blocks:
            top["core:datatype"] = sample_format_of(block.samples.dtype)
            top["core:num_channels"] = block.samples.shape[1]
            top["core:sample_rate"] = block.rate_hz
            if block.simulated:
                extension = {"name": "wifi_tracking", "version": "1.0.0", "optional": True}
                top |= {"core:extensions": [extension], SIMULATED: True}
            if (block.index, block.carrier_hz) != expected:
                carrier = {"core:frequency": block.carrier_hz} if block.carrier_hz else {}
                place = {"core:sample_start": written, "core:global_index": block.index}
                captures.append({**place, **carrier})
            block.samples.tofile(file)
            written, expected = written + len(block), (block.index + len(block), block.carrier_hz)
    meta = {"global": top, "captures": captures, "annotations": []}
    path.with_suffix(META).write_text(json.dumps(meta, indent=2) + "\n", encoding="utf-8")
