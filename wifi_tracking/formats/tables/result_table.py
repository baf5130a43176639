"""A table that one of our jobs wrote, read back as an array for each column."""

import csv
from collections.abc import Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from wifi_tracking.formats.tables.table import as_text

# Named, so that a column's type does not depend on its rows: a receiver may be called "1".
TEXT = {
    *("receiver", "state", "transmitter", "model", "other_alternatives_deg", "quantity"),
    *("kind", "name", "reflector", "Reflector", "link"),
}
WHOLE = {
    *("track_id", "step", "mpc_index", "cluster", "order", "acquisition", "rank", "aperture_id"),
    *("points", "bearings"),
}
FLAGS = {"moving", "simulated", "is_cursor"}
ROWS_AT_ONCE = 20_000


def read_result_table(path: Path) -> dict[str, np.ndarray]:
    """An empty cell among numbers is NaN, which makes a column of whole numbers one of floats."""
    with path.open(newline="", encoding="utf-8") as file:
        reader = csv.reader(file)
        parts = {name: [_column(name, [])] for name in next(reader)}
        while rows := list(islice(reader, ROWS_AT_ONCE)):
            for name, cells in zip(parts, zip(*rows, strict=True), strict=True):
                parts[name].append(_column(name, cells))
    return {name: np.concatenate(some[1:] or some) for name, some in parts.items()}


def _column(name: str, cells: Sequence[str]) -> np.ndarray:
    try:
        if name not in TEXT:
            values = np.array([float(cell or "nan") for cell in cells])
            if name in WHOLE | FLAGS and np.isfinite(values).all():
                return values.astype(bool if name in FLAGS else np.int64)
            return values
    except ValueError:
        pass
    # Names that a spreadsheet would take for formulas were written behind a guard.
    return np.array([one[1:] if as_text(one[1:]) == one else one for one in cells], str)
