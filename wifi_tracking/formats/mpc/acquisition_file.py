"""Acquisitions as `.npz` files, one per position, and the MPCs kept from them."""

import re
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from wifi_tracking.errors import InputError
from wifi_tracking.formats.text import open_binary
from wifi_tracking.mpc.directions import yaw_matrix
from wifi_tracking.mpc.extraction.arrays import Acquisition
from wifi_tracking.mpc.extraction.correlation import SHORTEST
from wifi_tracking.mpc.records import Snapshot

RECORDS = ("impulse_response", "frequency_response", "received")
_DAMAGE = (ValueError, OSError, EOFError, TypeError, zipfile.BadZipFile, zlib.error)


def acquisition_files(folder: Path) -> list[Path]:
    """In the order of the numbers in their names, so that 2 comes before 10."""

    def natural(path: Path) -> list[Any]:
        return [int(x) if at % 2 else x for at, x in enumerate(re.split(r"(\d+)", path.name))]

    return sorted((one for one in folder.glob("*.npz") if one.name[0] != "."), key=natural)


def read_acquisition(path: Path) -> Acquisition:
    with open_binary(path) as file:
        try:
            with np.load(file) as archive:
                arrays = dict(archive)
        except _DAMAGE:
            raise InputError(f"{path} is not a whole .npz of numbers; save it again") from None

    def numbers(name: str, size: int) -> np.ndarray | None:
        value = arrays.get(name)
        if value is None:
            return None
        if value.dtype.kind not in "biuf" or value.size != size or not np.isfinite(value).all():
            raise InputError(f"{path}: '{name}' must be {size} finite number(s); save it again")
        return np.asarray(value, float).ravel()

    def scalar(name: str) -> float:
        return 0.0 if (value := numbers(name, 1)) is None else float(value[0])

    kinds = [name for name in RECORDS if name in arrays]
    from_spectrum = kinds == ["frequency_response"]
    if len(kinds) != 1 or ("frequency_hz" if from_spectrum else "sample_rate_hz") not in arrays:
        raise InputError(
            f"{path} has {', '.join(arrays) or 'no arrays'}; save 'sample_rate_hz' and one of "
            "'impulse_response' and 'received', or 'frequency_hz' and 'frequency_response'"
        )
    samples, calibration = arrays[kinds[0]], arrays.get("calibration")
    if samples.ndim not in (3, 4) or samples.dtype.kind != "c" or not samples.size:
        raise InputError(
            f"{path}: '{kinds[0]}' must be complex, shaped ([sweeps,] tx, rx, samples)"
        )
    if calibration is not None and (calibration.dtype.kind not in "fc" or not calibration.ndim):
        raise InputError(f"{path}: 'calibration' must be a record like '{kinds[0]}'")
    if abs(scalar("time_s")) > 4e9:
        raise InputError(f"{path}: time_s is {scalar('time_s'):g}; give seconds")
    rate_hz = scalar("sample_rate_hz")
    if from_spectrum:
        bins, size, rate_hz = _frequency_grid(path, numbers("frequency_hz", samples.shape[-1]))
        if calibration is not None and calibration.shape[-1] != len(bins):
            raise InputError(f"{path}: 'calibration' must have a value for each frequency")
        samples = _transformed(samples, bins, size)
        calibration = None if calibration is None else _transformed(calibration, bins, size)
    if not rate_hz >= 1e5:
        raise InputError(f"{path} spans {rate_hz:g} Hz; give rates and frequencies in Hz")
    return Acquisition(
        samples.reshape(-1, *samples.shape[-3:]),
        rate_hz,
        kinds[0] != "received",
        scalar("first_delay_s"),
        calibration,
        scalar("calibration_gain_db"),
        numbers("tx_position_m", 3),
        numbers("rx_position_m", 3),
        yaw_matrix(scalar("tx_yaw_rad")),
        yaw_matrix(scalar("rx_yaw_rad")),
        round(scalar("time_s") * 1e9),
        bool(scalar("simulated")),
        from_spectrum,
    )


def _frequency_grid(path: Path, frequency_hz: np.ndarray | None) -> tuple[np.ndarray, int, float]:
    """Each frequency's bin about the band's middle, the number of bins, and their whole span."""
    assert frequency_hz is not None
    gaps = np.diff(np.sort(frequency_hz))
    if len(gaps) < 8 or gaps.min() <= 0:
        raise InputError(f"{path}: 'frequency_hz' needs nine or more different frequencies")
    span = np.ptp(frequency_hz)
    spacing = span / np.round(gaps / np.quantile(gaps, 0.1)).sum()
    places = (frequency_hz - frequency_hz.min()) / spacing
    if np.abs(places - np.round(places)).max() > 0.05 or places.max() > 4 * len(places):
        raise InputError(
            f"{path}: 'frequency_hz' must be evenly spaced, though some frequencies may be absent"
        )
    count = round(span / spacing) + 1
    size = max(count, SHORTEST)
    return np.round(places).astype(int) - count // 2, size, size * spacing


def _transformed(spectra: np.ndarray, bins: np.ndarray, size: int) -> np.ndarray:
    whole = np.zeros((*spectra.shape[:-1], size), complex)
    whole[..., bins] = spectra
    return np.fft.ifft(whole)


def save_snapshot(path: Path, snapshot: Snapshot) -> None:
    """Whole or not at all, so that an interruption leaves nothing half written."""
    names = (name for name in Snapshot.__dataclass_fields__ if getattr(snapshot, name) is not None)
    partial = path.with_suffix(".part")
    with partial.open("wb") as file:
        np.savez(file, **{name: getattr(snapshot, name) for name in names})
    partial.replace(path)


def load_snapshot(path: Path) -> Snapshot | None:
    """None if it is missing or damaged."""
    try:
        with path.open("rb") as file, np.load(file) as archive:
            return Snapshot(**{k: v if v.ndim else v.item() for k, v in archive.items()})
    except _DAMAGE:
        return None
