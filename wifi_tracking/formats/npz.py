"""The `.npz` form of CSI. Arrays are read and written in pieces, so their size does not matter."""

import shutil
import tempfile
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any, BinaryIO

import numpy as np
from numpy.lib import format as npy

from wifi_tracking.errors import InputError
from wifi_tracking.records import LOWEST_CARRIER_HZ, SECOND_NS, CsiBlock

REQUIRED = ("time_s", "frequency_hz", "csi")
PER_PACKET = {"transmitter": np.uint64, "rssi_dbm": np.float32, "sequence": np.int64}
CHUNK_VALUES = 1 << 17
LATEST_S = 4e9


def is_npz(head: bytes) -> bool:
    return head.startswith(b"PK\x03\x04")


class _Rows:
    """An array in an archive, read along its first axis."""

    def __init__(self, archive: zipfile.ZipFile, name: str) -> None:
        self._file = archive.open(f"{name}.npy")
        read_header = {1: npy.read_array_header_1_0}.get(
            npy.read_magic(self._file)[0], npy.read_array_header_2_0
        )
        self.shape, fortran, self._dtype = read_header(self._file)
        if self._dtype.kind not in "biufc":
            raise InputError(f"'{name}' holds {self._dtype}; save it as numbers")
        self._whole = None
        if fortran:  # as from MATLAB: rows are scattered, so the array is read at once
            self._whole = np.frombuffer(self._file.read(), self._dtype).reshape(self.shape[::-1]).T

    def read(self, count: int) -> np.ndarray:
        if self._whole is not None:
            rows, self._whole = self._whole[:count], self._whole[count:]
            return rows
        size = count * int(np.prod(self.shape[1:])) * self._dtype.itemsize
        return np.frombuffer(self._file.read(size), self._dtype).reshape(count, *self.shape[1:])

    def read_all(self) -> np.ndarray:
        return self.read(self.shape[0] if self.shape else 1).ravel()


def read_npz(file: BinaryIO, skipped: Counter[str]) -> Iterator[CsiBlock]:
    try:
        with zipfile.ZipFile(file) as archive:
            yield from _read_blocks(archive, skipped)
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError) as error:
        raise InputError(f"the archive is damaged ({error}); save or copy it again") from None


def _read_blocks(archive: zipfile.ZipFile, skipped: Counter[str]) -> Iterator[CsiBlock]:
    names = [name.removesuffix(".npy") for name in archive.namelist()]
    if missing := [name for name in REQUIRED if name not in names]:
        raise InputError(
            f"it has no '{missing[0]}' (only {', '.join(names)}); save {', '.join(REQUIRED)}"
        )
    frequency_hz = _Rows(archive, "frequency_hz").read_all().astype(float)
    times, csi = _Rows(archive, "time_s"), _Rows(archive, "csi")
    packets, subcarriers = int(np.prod(times.shape)), len(frequency_hz)
    if not 2 <= len(csi.shape) <= 4 or csi.shape[:2] != (packets, subcarriers) or 0 in csi.shape:
        raise InputError(
            f"'csi' is shaped {csi.shape}; save it as "
            f"{packets} packets x {subcarriers} subcarriers x rx x tx, none of them zero"
        )
    if times.shape[:1] != (packets,):
        raise InputError(f"'time_s' is shaped {times.shape}; save it as one value per packet")
    if not np.isfinite(frequency_hz).all() or 0 < frequency_hz.min() < LOWEST_CARRIER_HZ:
        raise InputError(f"'frequency_hz' starts at {frequency_hz[0]:g}; save it in hertz")
    extras = {name: _Rows(archive, name) for name in PER_PACKET if name in names}
    extras = {name: rows for name, rows in extras.items() if rows.shape == (packets,)}
    simulated = "simulated" in names and bool(_Rows(archive, "simulated").read_all().any())
    shape = (*csi.shape[1:], 1, 1)[:3]
    chunk = max(1, CHUNK_VALUES // int(np.prod(shape)))
    for first in range(0, packets, chunk):
        count = min(chunk, packets - first)
        time_s = times.read(count).ravel().astype(float)
        timed = np.isfinite(time_s)
        if np.abs(time_s[timed]).max(initial=0) > LATEST_S:
            raise InputError(f"'time_s' reaches {np.nanmax(time_s):g}; save it in seconds")
        skipped["packets without a time"] += int((~timed).sum())
        per_packet: dict[str, Any] = {
            name: rows.read(count).astype(PER_PACKET[name]) for name, rows in extras.items()
        }
        block = CsiBlock(
            _stamps(np.where(timed, time_s, 0)),
            frequency_hz,
            np.ascontiguousarray(csi.read(count), np.complex64).reshape(count, *shape),
            simulated=simulated,
            **per_packet,
        )
        if timed.any():
            yield block[timed]


def _stamps(time_s: np.ndarray) -> np.ndarray:
    whole = np.floor(time_s)
    return whole.astype(np.int64) * SECOND_NS + np.round((time_s - whole) * 1e9).astype(np.int64)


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


def write_npz(path: Path, blocks: Iterable[CsiBlock]) -> None:
    with NpzWriter(path) as writer:
        layout = None
        for block in blocks:
            layout = layout or block.layout
            if block.layout != layout:
                raise InputError(
                    "the antennas, streams or bandwidth change within the recording, "
                    "which one .npz cannot hold; convert it to a bag"
                )
            writer.whole["frequency_hz"] = block.frequency_hz
            writer.whole["simulated"] = np.array(block.simulated)
            writer.append("time_s", block.stamp_ns / SECOND_NS)
            for name in ("csi", *PER_PACKET):
                writer.append(name, getattr(block, name))
