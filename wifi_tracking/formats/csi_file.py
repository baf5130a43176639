"""Open a CSI recording in any known format, told by its content."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO

from wifi_tracking.errors import InputError
from wifi_tracking.formats import intel, npz
from wifi_tracking.formats.text import open_binary
from wifi_tracking.records import CsiBlock

HEAD_BYTES = 1 << 16


@dataclass(frozen=True)
class CsiFormat:
    name: str
    matches: Callable[[bytes], bool]
    read: Callable[[BinaryIO, Counter[str]], Iterator[CsiBlock]]


FORMATS = (
    CsiFormat("npz", npz.is_npz, npz.read_npz),
    CsiFormat("intel5300", intel.is_intel_log, intel.read_intel_log),
    CsiFormat("intel5300-wsr", intel.is_wsr_log, intel.read_wsr_log),
)


class CsiFile:
    """Iterate for the blocks, on the radio's own clock. `skipped` counts what was unusable."""

    def __init__(self, path: Path | str, carrier_hz: float | None = None) -> None:
        """`carrier_hz` serves formats that do not hold their own."""
        self.path = Path(path)
        self.skipped: Counter[str] = Counter()
        self._carrier_hz = carrier_hz
        with open_binary(self.path) as file:
            head = file.read(HEAD_BYTES)
        if not head:
            raise InputError(f"{path} is empty; check that the capture received packets")
        matching = [one for one in FORMATS if one.matches(head)]
        if not matching:
            names = ", ".join(one.name for one in FORMATS)
            raise InputError(f"{path} is not a CSI recording; give a bag or one of: {names}")
        self.format = matching[0]

    def __iter__(self) -> Iterator[CsiBlock]:
        self.skipped.clear()
        packets = 0
        with open_binary(self.path) as file:
            try:
                for block in self.format.read(file, self.skipped):
                    packets += len(block)
                    if self._carrier_hz and block.carrier_hz is None:
                        block = replace(block, frequency_hz=block.frequency_hz + self._carrier_hz)
                    yield block
            except InputError as error:
                raise InputError(f"{self.path}: {error}") from None
        if not packets:
            raise InputError(f"{self.path} holds no whole CSI packet; record it again")
