"""The names of IQ sample types: SigMF's, and those of GNU Radio, UHD and SoapySDR."""

import re

import numpy as np

from wifi_tracking.errors import InputError

_OTHER_NAMES = {
    "fc64": "cf64",
    "fc32": "cf32",
    "cfile": "cf32",
    "sc16": "ci16",
    "cs16": "ci16",
    "sc8": "ci8",
    "cs8": "ci8",
}
_SIGMF = re.compile(r"([cr])(f32|f64|[iu]32|[iu]16|[iu]8)(_le|_be)?")


def is_sample_format(name: str) -> bool:
    return name.lower() in _OTHER_NAMES or bool(_SIGMF.fullmatch(name.lower()))


def parse_sample_format(name: object) -> tuple[np.dtype, bool]:
    """The type of one value, and whether a sample is a pair of them."""
    text = str(name).strip().lower()
    match = _SIGMF.fullmatch(_OTHER_NAMES.get(text, text))
    if not match:
        raise InputError(
            f"unknown sample format {name!r:.40}; use cf32, ci16, ci8, cu8 or another of SigMF's"
        )
    order = ">" if match[3] == "_be" else "<"
    return np.dtype(f"{order}{match[2][0]}{int(match[2][1:]) // 8}"), match[1] == "c"


def complex_type(name: object) -> np.dtype:
    dtype, is_complex = parse_sample_format(name)
    if not is_complex:
        raise InputError(f"{name} samples are real; radar needs I and Q, such as ci16_le")
    return dtype


def sample_format_of(dtype: np.dtype) -> str:
    order = {"<": "_le", ">": "_be"}.get(dtype.str[0], "")
    return f"c{dtype.kind}{8 * dtype.itemsize}{order}"


def native(samples: np.ndarray) -> np.ndarray:
    return samples.astype(samples.dtype.newbyteorder("="), copy=False)
