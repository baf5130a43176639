"""Write `.npz` files in pieces, so that their size does not matter."""

import shutil
import tempfile
import zipfile
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy

from wifi_tracking.errors import InputError
from wifi_tracking.formats.csi.limits import check_shape
from wifi_tracking.records import SECOND_NS, CsiBlock

PER_PACKET = {"transmitter": np.uint64, "rssi_dbm": np.float32, "sequence": np.int64}
MOST_LAYOUTS = 256


class NpzWriter:
    """Collects arrays row by row on disk, and packs them when it closes."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._files = ExitStack()
        self._spools: dict[str, tuple[IO[bytes], np.ndarray]] = {}  # with an empty sample
        self.whole: dict[str, np.ndarray] = {}  # small arrays, written as they are

    def append(self, name: str, rows: np.ndarray) -> None:
        if name not in self._spools:
            file = self._files.enter_context(tempfile.TemporaryFile(dir=self._path.parent))  # noqa: SIM115
            self._spools[name] = file, rows[:0]
        spool, sample = self._spools[name]
        spool.write(rows.astype(sample.dtype, copy=False).tobytes())

    def __enter__(self) -> "NpzWriter":
        return self

    def __exit__(self, *_: object) -> None:
        with self._files, zipfile.ZipFile(self._path, "w") as archive:
            for name, array in self.whole.items():
                with archive.open(f"{name}.npy", "w") as member:
                    npy.write_array(member, array, allow_pickle=False)
            for name, (spool, sample) in self._spools.items():
                rows = spool.tell() // (sample.itemsize * int(np.prod(sample.shape[1:])))
                header = npy.header_data_from_array_1_0(sample)
                spool.seek(0)
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    npy.write_array_header_1_0(
                        member, {**header, "shape": (rows, *sample.shape[1:])}
                    )
                    shutil.copyfileobj(spool, member)


class Grid:
    """The subcarriers, antennas and streams that have room for every one of some blocks."""

    def __init__(self, blocks: Iterable[CsiBlock]) -> None:
        layouts: dict[tuple[bytes, tuple[int, ...], int], np.ndarray] = {}
        for block in blocks:
            layouts[block.layout] = block.frequency_hz
            if len(layouts) > MOST_LAYOUTS:
                raise InputError(f"packets come in over {MOST_LAYOUTS} shapes; write a bag")
        self.numbers = {layout: number for number, layout in enumerate(layouts)}
        self.frequency_hz = np.unique(np.concatenate(list(layouts.values())))
        self.antennas = np.unique([one for _, antennas, _ in layouts for one in antennas])
        shape = len(self.frequency_hz), len(self.antennas), max(one[2] for one in layouts)
        check_shape(*shape)
        self.masks = np.zeros((len(layouts), *shape), bool)
        self._places = {
            layout: np.ix_(
                np.searchsorted(self.frequency_hz, frequency_hz),
                np.searchsorted(self.antennas, layout[1]),
                np.arange(layout[2]),
            )
            for layout, frequency_hz in layouts.items()
        }
        for mask, places in zip(self.masks, self._places.values(), strict=True):
            mask[places] = True

    def padded(self, block: CsiBlock) -> np.ndarray:
        if block.layout not in self._places:
            raise InputError("the recording changed while it was read; stop the capture first")
        csi = np.zeros((len(block), *self.masks.shape[1:]), np.complex64)
        subcarriers, antennas, streams = self._places[block.layout]
        csi[:, subcarriers, antennas, streams] = block.csi
        return csi


def is_our_npz(path: Path) -> bool:
    """Whether it has just the arrays that `write_npz` gives, and was not saved again."""
    try:
        with path.open("rb") as file:  # NumPy gives its first member a zip64 field; we do not
            if file.read(30)[28:] != bytes(2):
                return False
        with zipfile.ZipFile(path) as archive:
            names = {name.removesuffix(".npy") for name in archive.namelist()}
    except (OSError, zipfile.BadZipFile):
        return False
    always = {"time_s", "csi", "frequency_hz", "antennas", "simulated", *PER_PACKET}
    return names - {"layout", "layout_masks"} == always


def write_npz(path: Path, blocks: Iterable[CsiBlock], grid: Grid | None = None) -> None:
    """Blocks that differ in layout need their `grid`."""
    with NpzWriter(path) as writer:
        layout = None
        for block in blocks:
            layout = layout or block.layout
            csi, frequency_hz, antennas = block.csi, block.frequency_hz, np.array(block.antennas)
            if grid and len(grid.masks) > 1:
                csi, frequency_hz, antennas = grid.padded(block), grid.frequency_hz, grid.antennas
                writer.whole["layout_masks"] = grid.masks
                writer.append("layout", np.full(len(block), grid.numbers[block.layout], np.uint8))
            elif block.layout != layout:
                raise InputError(
                    "the antennas, streams or bandwidth change within the recording; "
                    "write it with 'wifi-tracking convert'"
                )
            writer.whole |= {"frequency_hz": frequency_hz, "antennas": antennas}
            writer.whole["simulated"] = np.array(block.simulated)
            writer.append("time_s", block.stamp_ns / SECOND_NS)
            writer.append("csi", csi)
            for name in PER_PACKET:
                writer.append(name, getattr(block, name))
