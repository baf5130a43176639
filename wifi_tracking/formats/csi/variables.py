"""The named arrays of a file that another program saved: MATLAB, HDF5, NumPy, JSON or a table."""

import base64
import json
import math
import re
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.lib import format as npy

from wifi_tracking.errors import InputError
from wifi_tracking.formats import signatures
from wifi_tracking.formats.csi.hdf5 import read_hdf5
from wifi_tracking.formats.csi.value_table import read_value_table
from wifi_tracking.formats.tables.stamps import iso_seconds
from wifi_tracking.formats.text import open_unpacked, read_lines, read_text

MOST_VALUES = 1 << 26  # they are all in memory at once
MOST_JSON_BYTES = 1 << 27
ODD_ROWS = "rows that lack the values, or hold another number of them"
_HDF5 = (signatures.MATLAB_HDF5, signatures.HDF5)
Variables = dict[str, np.ndarray]


def read_variables(path: Path, wanted: str | None, skipped: Counter[str]) -> Variables:
    """Nested names are joined by dots. Of records, those shaped like most in `wanted` are kept."""
    with open_unpacked(path) as file:
        head = file.read(512)
        file.seek(0)
        if head.startswith((signatures.NPY, signatures.MATLAB, *_HDF5)) or (
            head.startswith(signatures.ZIP) and not signatures.foreign_kind(head)
        ):
            try:
                return _flatten(_load(file, head), wanted, skipped)
            except InputError as error:
                raise InputError(f"{path}: {error}") from None
            except Exception as error:  # each library raises its own kinds
                raise InputError(f"{path} cannot be read ({error!s:.80}); save it again") from None
    first = next(_content_lines(path), "")
    try:
        if re.match(r"\{|\[\s*([\[{]|$)", first):
            return _flatten({"": _json(path, first, skipped)}, wanted, skipped)
        return _from_records(_limited(read_value_table(path)), wanted, skipped)
    except RecursionError:
        raise InputError(f"{path} nests too deeply; is it the right file?") from None


def _content_lines(path: Path) -> Iterator[str]:
    lines = (line.strip().rstrip(",") for line in read_lines(path))
    return (line for line in lines if line and not line.startswith(("#", "//")))


def _check_size(values: int) -> None:
    if values > MOST_VALUES:
        raise InputError(f"it holds over {MOST_VALUES} values; split it, or save a CSI .npz")


def _load(file: BinaryIO, head: bytes) -> dict[str, Any]:
    if head.startswith(signatures.NPY):
        return {"csi": _read_array(file)}
    if head.startswith(_HDF5):
        return read_hdf5(file, _check_size)
    if head.startswith(signatures.MATLAB):
        from scipy.io import loadmat, whosmat

        _check_size(sum(math.prod(shape) for _, shape, _ in whosmat(file)))
        file.seek(0)
        content = loadmat(file, simplify_cells=True)
        return {name: one for name, one in content.items() if not name.startswith("__")}
    arrays = {}
    with zipfile.ZipFile(file) as archive:
        for name in (one for one in archive.namelist() if one.endswith(".npy")):
            with archive.open(name) as member, suppress(TypeError):
                arrays[name.removesuffix(".npy")] = _read_array(member)
            _check_size(sum(one.size for one in arrays.values()))
    return arrays


def _read_array(file: Any) -> np.ndarray:
    """As `numpy.load`, but the header is checked before memory is taken."""
    newer = npy.read_magic(file)[0] > 1
    shape, fortran, kind = (npy.read_array_header_2_0 if newer else npy.read_array_header_1_0)(file)
    if kind.kind not in "biufcM":
        raise TypeError(f"it holds {kind}, not numbers")
    _check_size(math.prod(shape))
    values = np.frombuffer(file.read(math.prod(shape) * kind.itemsize), kind)
    if kind.kind == "M":
        values = (values - np.datetime64(0, "s")) / np.timedelta64(1, "s")
    return values.reshape(shape, order="F" if fortran else "C")


def _json(path: Path, first: str, skipped: Counter[str]) -> Any:
    try:
        json.loads(first)
        one_a_line = len(list(islice(_content_lines(path), 2))) > 1
    except ValueError:
        one_a_line = False
    if not one_a_line:
        try:
            return json.loads(read_text(path, MOST_JSON_BYTES))
        except InputError:
            raise
        except ValueError as error:
            raise InputError(f"{path} is not whole JSON ({error}); save it again") from None

    def records() -> Iterator[dict[str, Any]]:
        for line in _content_lines(path):
            try:
                record = json.loads(line)
            except ValueError:
                skipped["lines that are not JSON"] += 1
            else:
                yield record if isinstance(record, dict) else {"csi": record}

    return _limited(records())


def _limited(records: Iterable[dict[str, Any]]) -> list[Variables]:
    kept, values = [], 0
    for record in records:
        kept.append(_leaves(record))
        _check_size(values := values + sum(16 + one.size for one in kept[-1].values()))
    return kept


def _flatten(content: dict[str, Any], wanted: str | None, skipped: Counter[str]) -> Variables:
    found: Variables = {}
    for name, value in _walk(content):
        if isinstance(value, list) and value and all(isinstance(one, dict) for one in value):
            inner = wanted and wanted.removeprefix(f"{name}.")
            for key, array in _from_records(_limited(value), inner, skipped).items():
                found[f"{name}.{key}".lstrip(".")] = array
        elif (numbers := _numbers(value)) is not None:
            found[name or "csi"] = numbers
    return found


def _walk(content: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in content.items():
        name = f"{prefix}.{key}".lstrip(".")
        yield from _walk(value, name) if isinstance(value, dict) else [(name, value)]


def _leaves(record: dict[str, Any]) -> Variables:
    arrays = ((name, _numbers(value)) for name, value in _walk(record))
    return {name: array for name, array in arrays if array is not None}


def _from_records(records: list[Variables], wanted: str | None, skipped: Counter[str]) -> Variables:
    """One array for each name, with the records along its first axis."""
    sizes: Counter[str] = Counter()
    for record in records:
        sizes.update({name: one.size for name, one in record.items()})
    if not sizes:
        return {}
    main = wanted if wanted in sizes else sizes.most_common(1)[0][0]
    shape = Counter(one[main].shape for one in records if main in one).most_common(1)[0][0]
    kept = [one for one in records if main in one and one[main].shape == shape]
    skipped[ODD_ROWS] += len(records) - len(kept)
    found = {}
    for name in dict.fromkeys(chain(*kept)):
        shapes = {one[name].shape for one in kept if name in one}
        if shapes == {()} or (len(shapes) == 1 and all(name in one for one in kept)):
            found[name] = np.array([one.get(name, np.nan) for one in kept])
    return found


def _numbers(value: Any) -> np.ndarray | None:
    """A number or a list of them, also as text: an ISO time, a MAC, hexadecimal or base64."""
    with suppress(ValueError, TypeError, OverflowError):
        if isinstance(value, str):
            value = _from_text(value.strip())
        elif isinstance(value, np.ndarray) and value.dtype == object:  # a MATLAB cell array
            value = value.tolist()
        if isinstance(value, list) and len({np.shape(one) for one in value}) > 1:
            return None
        array = np.asarray(value)
        return array if array.dtype.kind in "biufc" and array.size else None
    return None


def _from_text(text: str) -> Any:
    if (seconds := iso_seconds(text)) is not None:
        return seconds
    if re.fullmatch(r"([0-9a-fA-F]{2}:){5}[0-9a-fA-F]{2}", text):
        return int(text.replace(":", ""), 16)
    if re.fullmatch(r"([0-9a-fA-F]{2}){24,}", text):
        return np.frombuffer(bytes.fromhex(text), np.int8)
    if re.fullmatch(r"[A-Za-z0-9+/]{32,}=*", text):
        return np.frombuffer(base64.b64decode(text), np.int8)
    text = re.sub(r"np\.\w+\(([^()]*)\)", r"\1", text)  # as NumPy 2 prints a list's numbers
    words = re.findall(r"[^\s,;\[\]]+", text.replace("\u2212", "-"))
    if re.search(r"\d[ij]", text):
        values = np.array([complex(re.sub("i$", "j", word)) for word in words])
    else:
        values = np.array(list(map(float, words)))
    return values[0] if len(values) == 1 else values
