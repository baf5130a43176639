"""Open users' files, however their editor saved them."""

import codecs
import gzip
import io
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import accumulate
from pathlib import Path
from typing import Any, BinaryIO, cast

from wifi_tracking.errors import InputError
from wifi_tracking.formats.signatures import ZIP, foreign_kind
from wifi_tracking.run_log import note_input

LONGEST_LINE = 100_000
GZIP_CUT_OFF = "gzip files whose end is missing"
# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def open_binary(path: Path) -> BinaryIO:
    note_input(path)
    try:
        if path.is_fifo():  # readers look at the start first, and a pipe would not give it again
            raise InputError(f"{path} is a pipe; save it to a file, or use a live source")
        return path.open("rb")
    except FileNotFoundError:
        raise InputError(f"{path} does not exist; check the path") from None
    except IsADirectoryError:
        raise InputError(f"{path} is a folder; name a file in it") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}); check the path") from None


class _Unpacked(io.RawIOBase):
    def __init__(self, path: Path, packed: BinaryIO, skipped: Counter[str] | None) -> None:
        self._path, self._file, self._skipped = path, gzip.GzipFile(fileobj=packed), skipped

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self._file.seek(offset, whence)

    def readinto(self, buffer: Any) -> int:
        try:
            return self._file.readinto1(buffer)
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            if self._skipped is None or not isinstance(error, EOFError):
                raise InputError(
                    f"{self._path} is a damaged gzip file ({error}); copy it again"
                ) from None
            self._skipped[GZIP_CUT_OFF] = 1
            return 0


@contextmanager
def open_unpacked(path: Path, skipped: Counter[str] | None = None) -> Iterator[BinaryIO]:
    """As `open_binary`, but through gzip if need be. With `skipped`, a missing end is counted."""
    with open_binary(path) as file:
        packed = file.read(3) == b"\x1f\x8b\x08"
        file.seek(0)
        yield cast(BinaryIO, io.BufferedReader(_Unpacked(path, file, skipped))) if packed else file


def read_text(path: Path, most_bytes: int) -> str:
    with open_unpacked(path) as file:
        sizes = (len(chunk) for chunk in iter(lambda: file.read(1 << 20), b""))
        if any(size > most_bytes for size in accumulate(sizes)):
            raise InputError(
                f"{path} is over the limit of {most_bytes} bytes; is it the right file?"
            )
    return "\n".join(read_lines(path)) + "\n"


def read_lines(path: Path) -> Iterator[str]:
    """Lines without their ends. Bytes that are not UTF-8 are an error, except in a comment."""
    with open_unpacked(path) as file:
        head = file.read(512)
        file.seek(0)
        if kind := foreign_kind(head) or (head.startswith(ZIP) and "a zip archive; unpack it"):
            raise InputError(f"{path} is not text but {kind}")
        encoding = next((name for mark, name in _MARKS if head.startswith(mark)), "utf-8-sig")
        if encoding == "utf-8-sig" and b"\0" in head[:2]:  # UTF-16 without a mark
            encoding = "utf-16-be" if head[0] == 0 else "utf-16-le"
        text = io.TextIOWrapper(file, encoding, errors="replace")
        for number, line in enumerate(iter(lambda: text.readline(LONGEST_LINE), ""), 1):
            if "\0" in line or "\ufffd" in line.split("#")[0]:
                raise InputError(
                    f"{path}, line {number}, is not UTF-8 text; "
                    "check the path, or save the file as UTF-8"
                )
            if len(line) == LONGEST_LINE:
                raise InputError(
                    f"{path}, line {number}, is over the limit of {LONGEST_LINE} characters; "
                    "is it the right file?"
                )
            yield line.rstrip("\n\x1a").lstrip("\ufeff")  # joined files keep their marks
