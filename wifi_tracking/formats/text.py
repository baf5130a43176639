"""Open users' files, however their editor saved them."""

import codecs
import io
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from wifi_tracking.errors import InputError
from wifi_tracking.run_log import note_input

LONGEST_LINE = 100_000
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


def read_text(path: Path, most_bytes: int) -> str:
    with open_binary(path) as file:
        if file.seek(0, io.SEEK_END) > most_bytes:
            raise InputError(
                f"{path} is over the limit of {most_bytes} bytes; is it the right file?"
            )
    return "\n".join(read_lines(path)) + "\n"


def read_lines(path: Path) -> Iterator[str]:
    """Lines without their ends. Bytes that are not UTF-8 are an error, except in a comment."""
    with open_binary(path) as file:
        head = file.read(4)
        file.seek(0)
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
