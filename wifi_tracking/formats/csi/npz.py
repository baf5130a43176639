"""The `.npz` form of CSI. Arrays are read in pieces, so their size does not matter."""

import math
import zipfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np
from numpy.lib import format as npy

from wifi_tracking.errors import InputError
from wifi_tracking.formats.csi.framing import runs
from wifi_tracking.formats.csi.limits import HIGHEST_FREQUENCY_HZ, check_shape
from wifi_tracking.formats.npz_writer import PER_PACKET, NpzWriter, write_npz
from wifi_tracking.formats.signatures import IMPORT, ZIP
from wifi_tracking.records import LOWEST_CARRIER_HZ, SECOND_NS, CsiBlock

__all__ = ["NpzWriter", "is_npz", "read_npz", "write_npz"]

REQUIRED = ("time_s", "frequency_hz", "csi")
MOST_BYTES_AT_ONCE = 1 << 30
CHUNK_VALUES = 1 << 17
LATEST_S = 2.1e9  # ROS counts seconds in 31 bits


def is_npz(head: bytes) -> bool:
    return head.startswith(ZIP)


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
        self._name, self._whole = name, None
        if fortran:  # as from MATLAB: rows are scattered, so the array is read at once
            self._whole = self._take(self.shape[::-1]).T

    def _take(self, shape: tuple[int, ...]) -> np.ndarray:
        size = math.prod(shape) * self._dtype.itemsize
        if not 0 <= size <= MOST_BYTES_AT_ONCE:
            raise InputError(
                f"'{self._name}' is shaped {self.shape}, over the limit of 1 GiB read at once; "
                "save it with numpy.ascontiguousarray, packets first"
            )
        return np.frombuffer(self._file.read(size), self._dtype).reshape(shape)

    def read(self, count: int) -> np.ndarray:
        if self._whole is not None:
            rows, self._whole = self._whole[:count], self._whole[count:]
            return rows
        return self._take((count, *self.shape[1:]))

    def read_all(self) -> np.ndarray:
        return self.read(self.shape[0] if self.shape else 1).ravel()


def read_npz(file: BinaryIO, skipped: Counter[str]) -> Iterator[CsiBlock]:
    try:
        with zipfile.ZipFile(file) as archive:
            yield from _read_blocks(archive, skipped)
    except InputError:
        raise
    except Exception as error:  # zipfile, its decompressors and NumPy each raise their own kinds
        raise InputError(f"the archive is damaged ({error!s:.80}); save or copy it again") from None


def _read_blocks(archive: zipfile.ZipFile, skipped: Counter[str]) -> Iterator[CsiBlock]:
    names = [name.removesuffix(".npy") for name in archive.namelist()]
    if missing := [name for name in REQUIRED if name not in names]:
        if not any(name.endswith(".npy") for name in archive.namelist()):
            raise InputError("it is a zip archive without NumPy arrays; unpack it first")
        raise InputError(
            f"it has no '{missing[0]}' (only {', '.join(names)}); "
            f"save {', '.join(REQUIRED)}, or {IMPORT}"
        )
    times, frequencies, csi = (_Rows(archive, name) for name in REQUIRED)
    packets, subcarriers = math.prod(times.shape), math.prod(frequencies.shape)
    if not 2 <= len(csi.shape) <= 4 or csi.shape[:2] != (packets, subcarriers) or 0 in csi.shape:
        raise InputError(
            f"'csi' is shaped {csi.shape}; save it as "
            f"{packets} packets x {subcarriers} subcarriers x rx x tx, none of them zero"
        )
    if times.shape[:1] != (packets,):
        raise InputError(f"'time_s' is shaped {times.shape}; save it as one value per packet")
    shape = (*csi.shape[1:], 1, 1)[:3]
    check_shape(*shape)
    frequency_hz = frequencies.read_all().astype(float)
    in_range = (np.abs(frequency_hz) <= HIGHEST_FREQUENCY_HZ).all()
    if not in_range or 0 < frequency_hz.min() < LOWEST_CARRIER_HZ:
        raise InputError(f"'frequency_hz' starts at {frequency_hz[0]:g}; save it in hertz")
    extras = {name: _Rows(archive, name) for name in PER_PACKET if name in names}
    extras = {name: rows for name, rows in extras.items() if rows.shape == (packets,)}
    simulated = "simulated" in names and bool(_Rows(archive, "simulated").read_all().any())
    antennas = _antennas(archive, shape[1]) if "antennas" in names else ()
    masks = _Rows(archive, "layout_masks") if {"layout", "layout_masks"} <= set(names) else None
    layouts = _Rows(archive, "layout") if masks else None
    present = masks.read_all().reshape(-1, *shape) if masks else np.empty(0)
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
            np.array(csi.read(count), np.complex64, order="C").reshape(count, *shape),
            antennas=antennas,
            simulated=simulated,
            **per_packet,
        )
        numbers = layouts.read(count)[timed] if layouts else None
        if numbers is not None:
            yield from (
                _unpadded(block[timed][run], present[numbers[run.start]]) for run in runs(numbers)
            )
        elif timed.any():
            yield block if timed.all() else block[timed]


def _antennas(archive: zipfile.ZipFile, count: int) -> tuple[int, ...]:
    """Their numbers, unless the array of that name means something else."""
    rows = _Rows(archive, "antennas")
    numbers = rows.read_all().tolist() if rows.shape == (count,) else []
    usable = len(set(numbers)) == count and all(one in range(256) for one in numbers)
    return tuple(map(int, numbers)) if usable else ()


def _unpadded(block: CsiBlock, mask: np.ndarray) -> CsiBlock:
    subcarriers, antennas, streams = (np.unique(places) for places in np.nonzero(mask))
    if not len(streams):
        raise InputError("'layout_masks' has an empty layout; convert the recording again")
    return replace(
        block,
        frequency_hz=block.frequency_hz[subcarriers],
        csi=block.csi.take(subcarriers, 1).take(antennas, 2).take(streams, 3),
        antennas=tuple(block.antennas[place] for place in antennas),
    )


def _stamps(time_s: np.ndarray) -> np.ndarray:
    whole = np.floor(time_s)
    return whole.astype(np.int64) * SECOND_NS + np.round((time_s - whole) * 1e9).astype(np.int64)
