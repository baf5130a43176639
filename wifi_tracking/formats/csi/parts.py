"""What the real numbers of an imported array stand for: pairs, amplitudes or decibels."""

import re

import numpy as np

from wifi_tracking.errors import InputError
from wifi_tracking.formats.csi.variables import Variables

PARTS = ("imag-real", "real-imag", "amplitude", "db")
# Names of arrays that belong together, the first of each pair and then the second.
_CARTESIAN = ("real|re|i", "imag|imaginary|im|q")
_POLAR = ("amp|amps|amplitudes?|mag|magnitudes?|abs", "pha|phases?|angles?")
_UNIT = re.compile(r"[_ ]\(?(db|deg|rad)[a-z]*\)?$")


def partners(variables: Variables, name: str) -> set[str | None]:
    """The arrays that hold this one's imaginary part or phase."""
    return {_partner(variables, name, pair) for pair in (_CARTESIAN, _POLAR)}


def interpret(
    variables: Variables, name: str, parts: str | None, assumed: list[str]
) -> tuple[np.ndarray, str | None]:
    """The values, and the order of their parts if those still alternate along the subcarriers.

    `parts` is one of PARTS, or None to infer it. `assumed` gains what had to be.
    """
    values = variables[name]
    if np.iscomplexobj(values):
        return values, None
    if not parts and (other := _partner(variables, name, _CARTESIAN)):
        return values + 1j * variables[other], None
    parts = parts or _guess(name, values, assumed)
    if parts in ("amplitude", "db"):
        values = 10 ** (values / 20) if parts == "db" else values
        if other := _partner(variables, name, _POLAR):
            values = values * np.exp(1j * _radians(other, variables[other], assumed))
        return values, None
    finite = values[np.isfinite(values)]
    if finite.min(initial=0) >= 0 and 127 < finite.max(initial=0) < 256:
        values = np.where(values > 127, values - 256.0, values)
        assumed.append("its bytes are signed")
    if values.ndim > 2 and values.shape[-1] == 2:
        return joined(values[..., 0], values[..., 1], parts), None
    return values, parts


def joined(first: np.ndarray, second: np.ndarray, order: str) -> np.ndarray:
    return np.asarray(first + 1j * second if order == "real-imag" else second + 1j * first)


def _partner(variables: Variables, name: str, pair: tuple[str, str]) -> str | None:
    """The array whose name differs from this one's as the second of `pair` from the first."""

    def without(words: str, text: str) -> str:
        return re.sub(f"(?<![a-z])({words})(?![a-z])", "*", _UNIT.sub("", text.lower()))

    stem, shape = without(pair[0], name), variables[name].shape
    alike = (key for key, one in variables.items() if one.shape == shape and key != name)
    return next((key for key in alike if "*" in stem and without(pair[1], key) == stem), None)


def _radians(name: str, phase: np.ndarray, assumed: list[str]) -> np.ndarray:
    phase = phase.real.astype(float)
    # Unwrapped radians may be as large as degrees, but then do not leap along every axis.
    axes = [axis for axis, size in enumerate(phase.shape) if size > 1]
    steps = (np.abs(np.diff(phase, axis=axis)) > 2 * np.pi + 0.01 for axis in axes)
    leaps = all(one.any() for one in steps) and not (np.abs(phase) > 360).any()
    degrees = "deg" in name.lower() or (leaps and "rad" not in name.lower())
    assumed.append(f"{name} is its phase in {'degrees' if degrees else 'radians'}")
    return np.radians(phase) if degrees else phase


def _guess(name: str, values: np.ndarray, assumed: list[str]) -> str:
    words = set(re.findall("[a-z]+", name.lower().rpartition(".")[2]))
    of_amplitude, of_phase = (any(re.fullmatch(one, word) for word in words) for one in _POLAR)
    if words & {"db", "dbm"}:
        assumed.append("its numbers are amplitudes in decibels (--parts)")
        return "db"
    if of_phase and not of_amplitude:
        raise InputError(f"{name} is a phase alone; name the amplitude instead")
    finite = values[np.isfinite(values)]
    negative = np.mean(finite < 0) if finite.size else 0
    as_bytes = values.dtype == np.uint8 and values.max() > 127 and not of_amplitude
    if not negative and not as_bytes:
        assumed.append("its numbers are amplitudes (--parts)")
        return "amplitude"
    if negative and values.ndim > 2 and values.shape[-1] == 2:
        assumed.append("its last axis is the real and the imaginary part (--parts)")
        return "real-imag"
    if 0 < negative < 0.9 and not (finite % 1).any() and not of_amplitude:
        assumed.append("pairs begin with the imaginary part, as an ESP32's (--parts)")
        return "imag-real"
    raise InputError(f"say what {name} holds, with --parts {'|'.join(PARTS)}")
