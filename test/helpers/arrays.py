"""The same 20 packets of 64 bins, as public data sets and users' scripts save them."""

import io
import json

import numpy as np
from scipy.io import savemat

from helpers.captures import random_csi
from helpers.exports import table

LEGACY = np.r_[-26:0, 1:27]
CSI = random_csi((20, 52))
BINS = np.zeros((20, 64), complex)
BINS[:, LEGACY + 32] = CSI
_PAIRS = np.stack([BINS.imag, BINS.real], -1).reshape(20, 128).astype(np.int8)
_TIME_S = 1.7e9 + np.arange(20) / 200
_ISO = [f"2025-01-01 12:00:{one % 1:09.6f}" for one in _TIME_S]


def _saved(write):
    file = io.BytesIO()
    write(file)
    return file.getvalue()


def matlab(**variables):
    return _saved(lambda file: savemat(file, variables))


def numpy_file(values):
    return _saved(lambda file: np.save(file, values))


def _numbered(stem, count=64):
    return ",".join(f"{stem}{number}" for number in range(count))


_AS_TEXT = sorted(range(128), key=str)
_ROWS = list(zip(_TIME_S, _PAIRS, strict=True))
_TEXTS = {
    "timed table": table(f"Timestamp,{_numbered('sub_', 128)}", _ISO, *_PAIRS.T),
    "table with its columns sorted as text": table(
        ",".join(f"sub_{at}" for at in _AS_TEXT), *_PAIRS.T[_AS_TEXT]
    ),
    "table without a header": table("", *_PAIRS.T),
    "table from pandas": table(f",{_numbered('')}", np.arange(20), *BINS.T),
    "polar table": table(
        f"{_numbered('amp')},{_numbered('phase')}", *np.abs(BINS).T, *np.angle(BINS).T
    ),
    "polar table in degrees": table(
        f"{_numbered('amp')},{_numbered('phase')}", *np.abs(BINS).T, *np.angle(BINS, deg=True).T
    ),
    "timed table under bare numbers": table(
        ",".join(["t", *map(str, range(-32, 32))]), _TIME_S, *BINS.T
    ),
    "timed table of printed arrays": table("ts,data", _TIME_S, [f'"{one}"' for one in _PAIRS]),
    "timed table of lists": table("time_s,data", _TIME_S, [str(one) for one in _PAIRS.tolist()]),
    "timed ESP32 log": table(
        "type,id,rssi,timestamp,data",
        "CSI_DATA",
        1,
        -50,
        _TIME_S,
        [f'"{one}"' for one in _PAIRS.tolist()],
    ),
    "timed json lines": "\n".join(
        json.dumps({"timestamp": time_s, "type": "raw", "iq_hex": pairs.tobytes().hex()})
        for time_s, pairs in _ROWS
    ),
    "timed json": json.dumps([{"t": t, "csi": one.tolist()} for t, one in _ROWS], indent=1),
}
ARRAYS = {
    "mat": matlab(csi_data=BINS, label="walk"),
    "timed mat, packets last": matlab(run={"csi": BINS.T, "timestamps": _TIME_S}),
    "timed mat, on a 5300's clock": matlab(
        csi=BINS, timestamp_low=(5000 * np.arange(-9, 11)) % 2**32
    ),
    "timed mat, newest first": matlab(csi=BINS[::-1], time=_TIME_S[::-1]),
    "mat of records": matlab(trace=[{"csi": one, "rssi": -40} for one in BINS]),
    "npy": numpy_file(BINS),
    "npy in an FFT's order": numpy_file(np.fft.ifftshift(BINS, 1)),
    "npy of parts": numpy_file(np.stack([BINS.real, BINS.imag], -1)),
    "npz of bytes": _saved(lambda file: np.savez(file, csi_data=_PAIRS, duration_ms=100)),
    "npz of parts": _saved(lambda file: np.savez(file, csi_re=BINS.real, csi_im=BINS.imag)),
    **{name: text.encode() for name, text in _TEXTS.items()},
}
