"""Read an MCAP file from its start, for one that has no index because its writer was killed."""

import io
import struct
import zlib
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from wifi_tracking.errors import InputError
from wifi_tracking.formats.ros.libraries import lz4, zstd

MAGIC = b"\x89MCAP0\r\n"
SCHEMA, CHANNEL, MESSAGE, CHUNK, DATA_END = 0x03, 0x04, 0x05, 0x06, 0x0F
MOST_CHUNK_BYTES = 1 << 28
UNFINISHED = "bag files cut off before their end"


def scan_mcap(path: Path, skipped: Counter[str]) -> Iterator[tuple[str, str, int, bytes]]:
    """The topic, type, time and data of each message, up to the last whole chunk."""
    types: dict[int, str] = {}
    channels: dict[int, tuple[str, str]] = {}
    with path.open("rb") as file:
        if not MAGIC.startswith(file.read(len(MAGIC))):
            raise InputError(f"{path} is no MCAP file; copy or record it again")
        for kind, body in _unchunked(file, path.stat().st_size, skipped):
            try:
                if kind == MESSAGE:
                    number, _, stamp_ns = struct.unpack_from("<HIQ", body)
                    yield (*channels[number], stamp_ns, body[22:])
                elif kind == SCHEMA:
                    number, letters = struct.unpack_from("<HI", body)
                    types[number] = body[6 : 6 + letters].decode()
                elif kind == CHANNEL:
                    number, schema, letters = struct.unpack_from("<HHI", body)
                    channels[number] = body[8 : 8 + letters].decode(), types[schema]
            except (KeyError, ValueError, struct.error):
                skipped["malformed messages"] += 1


def _unchunked(file: BinaryIO, size: int, skipped: Counter[str]) -> Iterator[tuple[int, bytes]]:
    for kind, body in _records(file, size):
        if kind == DATA_END:
            return
        if kind != CHUNK:
            yield kind, body
        elif (content := _content(body)) is None:
            skipped["damaged chunks of a bag"] += 1
        else:
            inner = io.BytesIO(content)
            yield from _records(inner, len(content))
            if inner.tell() < len(content):
                skipped["damaged chunks of a bag"] += 1
    skipped[UNFINISHED] += 1


def _records(file: BinaryIO, end: int) -> Iterator[tuple[int, bytes]]:
    while len(head := file.read(9)) == 9:
        kind, size = struct.unpack("<BQ", head)
        if size > min(end - file.tell(), MOST_CHUNK_BYTES):
            return
        yield kind, file.read(size)


def _content(chunk: bytes) -> bytes | None:
    try:
        size, checksum, letters = struct.unpack_from("<QII", chunk, 16)
        compression, content = chunk[32 : 32 + letters], chunk[40 + letters :]
        most = min(size, MOST_CHUNK_BYTES)
        if compression == b"zstd":
            content = zstd().ZstdDecompressor().decompress(content, most)
        elif compression == b"lz4":
            content = lz4().LZ4FrameDecompressor().decompress(content, most)
    except InputError:
        raise
    except Exception:  # each decompressor raises its own kinds
        return None
    return content if len(content) == size and checksum in (0, zlib.crc32(content)) else None
