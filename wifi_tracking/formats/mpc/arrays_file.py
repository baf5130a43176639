"""The YAML file that describes a sounder."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from wifi_tracking.errors import InputError
from wifi_tracking.formats.site_file import parse_metres
from wifi_tracking.formats.yaml_file import read_yaml
from wifi_tracking.geometry import SPEED_OF_LIGHT
from wifi_tracking.mpc.directions import length, to_vectors
from wifi_tracking.mpc.extraction.arrays import AntennaArray, Sounder
from wifi_tracking.resources import shared_folder
from wifi_tracking.settings import Settings, known_keys, number, setting

MOST_ELEMENTS = 256
WIDEST_CHIPS = 2.5  # of both arrays together; beyond it a path's pulses leave SAGE's window
LOWEST_DB = -100.0


@dataclass(frozen=True)
class _Signal(Settings):
    carrier_hz: float = setting(60.5e9, "Centre frequency.", "Hz", (1e8, 1e13))
    chip_rate_hz: float = setting(0.0, "Rate of the code.", "Hz", (0.0, 1e12))
    coherent: bool = setting(True, "Phase and timing hold across a sweep.")
    code_chips: int = setting(2047, "Length of the m-sequence.", limits=(127, 2**20 - 1))
    code: tuple[float, ...] = setting((), "The chips, if not SciPy's m-sequence.")


@dataclass(frozen=True)
class _Horns(Settings):
    gain_dbi: float = setting(0.0, "On boresight.", "dBi", (-50.0, 70.0))
    beamwidth_deg: float = setting(360.0, "Between half-power points.", "deg", (3.0, 1e4))
    radius_m: float = setting(0.0, "From the array's centre, along boresight.", "m", (0.0, 5.0))
    sidelobe_db: float = setting(-10.0, "The highest sidelobe.", "dB", (-100.0, 0.0))


def read_sounder(path: Path | str | None) -> Sounder:
    """No path gives the paper's sounder."""
    return _read(Path(path)) if path else _shipped()


@cache
def _shipped() -> Sounder:
    return _read(shared_folder("config") / "sounder_60ghz.yaml")


def _read(path: Path) -> Sounder:
    values = known_keys(read_yaml(path), (*_Signal.declarations(), "tx", "rx"), str(path))
    for key in ("carrier_hz", "tx", "rx"):
        if key not in values:
            raise InputError(f"{path} has no '{key}'; start from config/sounder_60ghz.yaml")
    ends = {end: values.pop(end) for end in ("tx", "rx")}
    signal = _Signal.from_mapping(values, str(path))
    if 0 < signal.chip_rate_hz < 1e6:
        raise InputError(f"{path}: chip_rate_hz is {signal.chip_rate_hz:g}; give it in Hz")
    wavelength = SPEED_OF_LIGHT / signal.carrier_hz
    tx, rx = (
        _array(one, wavelength, signal.coherent, f"{path}: {end}") for end, one in ends.items()
    )
    if len(tx) == len(rx) == 1:
        raise InputError(f"{path}: one element at each end measures no angle; list the beams")
    reach_m = length(tx.position_m).max() + length(rx.position_m).max()
    if reach_m * signal.chip_rate_hz / SPEED_OF_LIGHT > WIDEST_CHIPS:
        raise InputError(
            f"{path}: the arrays reach {reach_m:.2f} m from their centres, over {WIDEST_CHIPS} "
            "chips; give positions in metres from each array's centre"
        )
    coherent = signal.coherent if "coherent" in values else None
    return Sounder(signal.carrier_hz, signal.chip_rate_hz, _code(signal, path), tx, rx, coherent)


def _code(signal: _Signal, path: Path) -> np.ndarray:
    if signal.code:
        if len(signal.code) < 127 or len(set(signal.code)) != 2:
            raise InputError(f"{path}: code must be 127 or more chips of 0 and 1, or -1 and 1")
        return np.where(np.array(signal.code) > min(signal.code), 1.0, -1.0)
    bits = signal.code_chips.bit_length()
    if signal.code_chips != 2**bits - 1:
        raise InputError(f"{path}: code_chips must be a power of 2 less 1; or list the code")
    from scipy.signal import max_len_seq  # slow to import, and only sounding needs it

    return np.asarray(2.0 * max_len_seq(bits)[0] - 1)


def _array(content: Any, wavelength_m: float, coherent: bool, where: str) -> AntennaArray:
    values = known_keys(content, (*_Horns.declarations(), "pattern", "elements"), where)
    elements, pattern = values.pop("elements", None), values.pop("pattern", None)
    horns = _Horns.from_mapping(values, where)
    if not isinstance(elements, list) or not 1 <= len(elements) <= MOST_ELEMENTS:
        raise InputError(f"{where} needs a list of 1 to {MOST_ELEMENTS} elements")
    positions, boresights = [], []
    for place, one in enumerate(elements, 1):
        name = f"{where} element {place}"
        own = known_keys(one, ("azimuth_deg", "elevation_deg", "position_m"), name)
        angles = [number(f"{name} {k}", own.get(k, 0)) for k in ("azimuth_deg", "elevation_deg")]
        if abs(angles[1]) > 90:
            raise InputError(f"{name}: elevation_deg is up from the horizontal, -90 to 90")
        boresights.append(to_vectors(np.radians(angles)))
        if coherent and len(elements) > 1 and "position_m" not in own and "radius_m" not in values:
            raise InputError(
                f"{name} has no place; give its position_m, or the array's radius_m, which is 0 "
                "for the beams of one phased array"
            )
        position = own.get("position_m", list(horns.radius_m * boresights[-1]))
        positions.append(parse_metres(position, (3,), f"{name} position_m", "[x, y, z]"))
    off_deg = np.linspace(0, 180, 3601)
    level_db = np.maximum(-12 * (off_deg / horns.beamwidth_deg) ** 2, LOWEST_DB)  # a Gaussian beam
    if pattern is not None:
        if not isinstance(pattern, list) or not all(
            isinstance(p, list) and len(p) == 2 for p in pattern
        ):
            raise InputError(f"{where} pattern must be a list of [degrees off boresight, dB]")
        table = np.array([[number(f"{where} pattern", x) for x in row] for row in pattern])
        if len(table) < 2 or (np.diff(table[:, 0]) <= 0).any() or np.abs(table[:, 1]).max() > 200:
            raise InputError(f"{where} pattern needs two or more rising angles, and levels in dB")
        off_deg, level_db = table.T
    return AntennaArray(
        np.array(positions),
        np.array(boresights),
        np.radians(off_deg),
        horns.gain_dbi + level_db,
        wavelength_m,
        horns.sidelobe_db,
    )
