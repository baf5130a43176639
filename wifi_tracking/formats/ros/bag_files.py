"""The storage files of a rosbag2, each read on its own.

`metadata.yaml` only says what to expect. A killed recorder leaves none, and rosbags passes over a
topic in silence where the metadata and the storage file describe it differently.
"""

import re
import shutil
import sqlite3
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from wifi_tracking.errors import InputError
from wifi_tracking.formats.ros.libraries import rosbags, zstd
from wifi_tracking.formats.ros.mcap_scan import MOST_CHUNK_BYTES, UNFINISHED, scan_mcap

METADATA = "metadata.yaml"
COMPRESSED = ".zstd"  # added to the name by `--compression-mode file`
ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"  # a serialised message begins with a zero instead
_SPLIT = re.compile(r"(.*?)(?:_(\d+))?\.(?:mcap|db3)(?:\.zstd)?", re.DOTALL)

Wanted = Callable[[str, str], bool]  # of a topic and its type
Counts = Counter[tuple[str, str]]  # messages, by topic and type


class Stored(NamedTuple):
    topic: str
    type: str
    stamp_ns: int  # when it was recorded
    data: bytes


@dataclass(frozen=True)
class Metadata:
    files: list[str] = field(default_factory=list)
    counts: Counts = field(default_factory=Counter)


def read_metadata(bag: Path) -> Metadata:
    """Empty where the file is missing or torn."""
    try:
        content = yaml.safe_load((bag / METADATA).read_bytes())["rosbag2_bagfile_information"]
        counts: Counts = Counter()
        for one in content["topics_with_message_count"]:
            topic = one["topic_metadata"]
            counts[topic["name"], topic["type"]] += int(one["message_count"])
        return Metadata([Path(one).name for one in content["relative_file_paths"]], counts)
    except (OSError, yaml.YAMLError, LookupError, TypeError, ValueError):
        return Metadata()


def is_storage_file(path: Path) -> bool:
    return bool(_SPLIT.fullmatch(path.name)) and path.is_file()


def storage_files(bag: Path) -> list[Path]:
    """In recorded order. Of a file and its compressed copy, which may be torn, only the file."""
    if bag.is_file():
        return [bag]
    found = {one for one in bag.glob("*") if is_storage_file(one)}
    found -= {one.with_name(one.name + COMPRESSED) for one in found}
    listed = {_place(name)[0] for name in read_metadata(bag).files}
    ours = [one for one in found if _place(one.name)[0] in listed] or found
    return sorted(ours, key=lambda one: _place(one.name))


def _place(name: str) -> tuple[str, int]:
    """The recording that a file is part of, and its number there."""
    match = _SPLIT.fullmatch(name)
    return (match[1], int(match[2] or 0)) if match else (name, 0)


class StorageFile:
    """An open `.mcap` or `.db3` file, compressed or not. Damage is counted in `skipped`."""

    def __init__(self, path: Path, skipped: Counter[str]) -> None:
        self._path, self._skipped = path, skipped
        self._reader: Any = None  # stays None for an MCAP file without its index

    def __enter__(self) -> "StorageFile":
        with ExitStack() as stack:
            self._plain = self._readable_copy(stack)
            reader_class = rosbags("rosbag2").Reader
            try:
                self._reader = stack.enter_context(reader_class(self._plain))
            except Exception as error:  # each storage raises its own kinds
                if self._plain.suffix != ".mcap" or not self._plain.is_file():
                    cause = " ".join(str(error).split())
                    raise InputError(
                        f"{self._path} does not open as a bag ({cause}); copy it again"
                    ) from None
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def indexed_counts(self) -> Counts | None:
        if self._reader is None:
            return None
        counts: Counts = Counter()
        for one in self._reader.connections:
            counts[one.topic, one.msgtype] += one.msgcount
        return counts

    def messages(self, wanted: Wanted) -> Iterator[Stored]:
        for one in self._stored(wanted):
            if one.data[:4] != ZSTD_MAGIC:
                yield one
                continue
            module = zstd()  # for `--compression-mode message`
            try:
                data = module.ZstdDecompressor().decompress(one.data, MOST_CHUNK_BYTES)
            except module.ZstdError:
                data = b""  # which counts as a malformed message
            yield one._replace(data=data)

    def _stored(self, wanted: Wanted) -> Iterator[Stored]:
        done = 0
        if self._reader is not None:
            chosen = [one for one in self._reader.connections if wanted(one.topic, one.msgtype)]
            try:
                for one, stamp_ns, data in self._reader.messages(chosen) if chosen else ():
                    done += 1
                    yield Stored(one.topic, one.msgtype, stamp_ns, data)
                return
            except Exception:  # each storage raises its own kinds
                if self._plain.suffix != ".mcap":
                    self._skipped["damaged files of a bag"] += 1
                    return
        scanned = map(Stored._make, scan_mcap(self._plain, self._skipped))
        yield from islice((one for one in scanned if wanted(one.topic, one.type)), done, None)

    def _readable_copy(self, stack: ExitStack) -> Path:
        """The file itself, unless it is compressed or its end is still in SQLite's log."""
        log = self._path.with_name(f"{self._path.name}-wal")
        if self._path.suffix != COMPRESSED and not (log.is_file() and log.stat().st_size):
            return self._path
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        copy = folder / self._path.name.removesuffix(COMPRESSED)
        if self._path.suffix == COMPRESSED:
            self._decompress(copy)
        else:
            for one in (self._path, log):
                shutil.copyfile(one, folder / one.name)
            try:
                with closing(sqlite3.connect(copy)) as database:
                    database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
            except sqlite3.Error:
                self._skipped[UNFINISHED] += 1
        return copy

    def _decompress(self, copy: Path) -> None:
        """As far as it goes. What is missing shows when the copy is read."""
        module = zstd()
        with module.open(self._path) as packed, copy.open("wb") as plain:
            try:
                while piece := packed.read1(1 << 20):
                    plain.write(piece)
            except (EOFError, module.ZstdError):
                return
