"""Material libraries in the layout that NIST's Q-D generator reads."""

import unicodedata
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from wifi_tracking.errors import InputError
from wifi_tracking.formats.tables.table import Table, as_text, write_table
from wifi_tracking.mpc.model.materials import PARAMETERS, SIDES, USUAL_RAYS, Material, Rician

COUNTS = tuple(f"n_{side}" for side in SIDES)
PAIRS = tuple(f"{part}_{name}" for name in PARAMETERS for part in ("s", "sigma"))
MOST_RAYS = 1000


def read_library(path: Path) -> dict[str, Material]:
    table = Table(path)
    if "reflector" not in table.header:
        raise InputError(f"{path} has no column 'Reflector'; give a Q-D material library")
    columns = table.named([name.lower() for name in (*PAIRS, "mu_RL")], [c.lower() for c in COUNTS])
    library = {}
    for row, (line, text) in enumerate(table.texts("reflector")):
        # NIST leaves a cell empty, or 0, where it found no such rays.
        cells = {key: float(one[row]) for key, one in columns.values.items()}
        values = {key: 0.0 if np.isnan(value) else value for key, value in cells.items()}
        name = unicodedata.normalize("NFC", text)
        if not np.isfinite([cells["s_rl"], cells["mu_rl"]]).all():
            raise InputError(
                f"{path}, line {line}, has no s_RL or mu_RL; fill in or remove the row"
            )
        if not name or name in library:
            raise InputError(f"{path}, line {line}: give each reflector a name of its own")
        for key, value in values.items():
            too_many = key.startswith("n_") and value > MOST_RAYS
            if (value < 0 and key != "mu_rl") or too_many or np.isinf(value):
                raise InputError(f"{path}, line {line}: {key} cannot be {value:g}; correct it")
        pairs = {
            p: Rician(values[f"s_{p.lower()}"], values[f"sigma_{p.lower()}"]) for p in PARAMETERS
        }
        before, after = (
            int(values.get(c.lower(), n)) for c, n in zip(COUNTS, USUAL_RAYS, strict=True)
        )
        library[name] = Material(name, pairs, values["mu_rl"], (before, after))
    return library


def write_library(path: Path, materials: Iterable[Material]) -> None:
    rows = []
    for one in materials:
        numbers = [x for name in PARAMETERS for x in (one.pairs[name].s, one.pairs[name].sigma)]
        cells = (f"{round(x, 4):g}" for x in (*numbers, one.mean_loss_db))
        rows.append([as_text(one.name), *one.rays, *cells])
    write_table(path, [["Reflector", *COUNTS, *PAIRS, "mu_RL"], *rows])
