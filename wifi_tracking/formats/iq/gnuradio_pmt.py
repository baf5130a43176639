"""GNU Radio's serialised polymorphic types (PMT), of which its tags and file headers are made."""

import struct
from typing import Any, BinaryIO

# What reading a damaged value can raise.
DAMAGE = (struct.error, ValueError, IndexError, TypeError, RecursionError, OverflowError)
# The types, by their first byte.
_CONSTANTS = {0x00: True, 0x01: False, 0x06: None}
_SYMBOL, _UNIFORM = 0x02, 0x0A
_NUMBERS = {0x03: ">i", 0x04: ">d", 0x05: ">dd", 0x0B: ">Q", 0x0D: ">q"}
_PAIRS, _LISTS = (0x07, 0x09), (0x08, 0x0C)
_UNIFORM_BYTES = (1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 8, 16)


def unpack(stream: BinaryIO, layout: str) -> tuple[Any, ...]:
    return struct.unpack(layout, stream.read(struct.calcsize(layout)))


def read_value(stream: BinaryIO) -> Any:
    (kind,) = unpack(stream, "B")
    if kind in _CONSTANTS:
        return _CONSTANTS[kind]
    if kind in _NUMBERS:
        return unpack(stream, _NUMBERS[kind])[0]
    if kind == _SYMBOL:
        return stream.read(*unpack(stream, ">H"))
    if kind in _PAIRS:
        return [read_value(stream), read_value(stream)]
    if kind in _LISTS:
        return [read_value(stream) for _ in range(*unpack(stream, ">I"))]
    if kind == _UNIFORM:
        element, count, padding = unpack(stream, ">BIB")
        return stream.read(padding + count * _UNIFORM_BYTES[element & 0x7F])
    raise ValueError


def read_dictionary(stream: BinaryIO) -> dict[bytes, Any]:
    """A dictionary is a linked list of (key, value) pairs."""
    entries, rest = {}, read_value(stream)
    while rest is not None:
        (key, value), rest = rest
        entries[key] = value
    return entries
