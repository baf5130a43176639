"""The one reader of users' tables, however a spreadsheet or a script saved them."""

import csv
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

import numpy as np

from wifi_tracking.errors import InputError
from wifi_tracking.formats.text import read_lines

PROBED_LINES = 40
MOST_COLUMNS = 1000
MISSING = {"", "na", "n/a", "#n/a", "null", "none"}
CHUNK_ROWS = 20_000
# A spreadsheet's error in the first cell is no comment: passing over it would lose a row unseen.
COMMENT = re.compile(r"#(?!N/A|DIV/0!|VALUE!|REF!|NUM!|NAME\?)")
UNITS = re.compile(r"[\[(]?([mnuµck]?[sm]|m/s|rad|deg|°|dbm?|[kmg]?hz|-|1|)[\])]?", re.IGNORECASE)

Row = tuple[int, list[str]]  # its line, from 1, and its cells


@dataclass(frozen=True, eq=False)
class Columns:
    """Numbers by column name. An empty cell is NaN."""

    values: dict[str, np.ndarray]
    lines: np.ndarray  # where each row stands in the file


class Table:
    """Finds the delimiter and the header. Title rows, comments and blank rows are passed over.

    `header` holds the names in lower case with `_` for spaces, and is empty if there is none.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        head = list(islice(self._lines(), PROBED_LINES))
        self._delimiter = max(
            ("\t", ";", "|", ",", " "), key=lambda one: _numeric_share(self._split(head, one), one)
        )
        rows = list(self._split(head, self._delimiter))
        data = next((row for row in rows if _is_data(row[1], self._delimiter)), None)
        if data is None:
            raise InputError(f"{path} has no rows of numbers; give a table with one sample a row")
        self._first_line, self.width = data[0], len(data[1])
        if self.width > MOST_COLUMNS:
            raise InputError(f"{path} has over {MOST_COLUMNS} columns; give one sample a row")
        above = [cells for line, cells in rows if line < self._first_line]
        if len(above) > 1 and all(UNITS.fullmatch(cell) for cell in above[-1]):
            above.pop()
        names = next((cells for cells in above[::-1] if len(cells) >= self.width), [])
        self.header = [re.sub(r"[\s-]+", "_", name.strip("#% ").lower()) for name in names]

    def rows(self) -> Iterator[Row]:
        """The data rows, as text. A repeated header, from joined files, is passed over."""
        lines = (
            one for one in self._lines() if one[0] >= self._first_line and not COMMENT.match(one[1])
        )
        for line, cells in self._split(lines, self._delimiter):
            if not self.header or cells[0].lower() != self.header[0]:
                yield line, cells

    def named(self, required: Sequence[str], optional: Sequence[str] = ()) -> Columns:
        for name in required:
            if name not in self.header:
                has = ", ".join(self.header) if self.header else "no header row"
                raise InputError(
                    f"{self.path} has no column '{name}' (it has {has}); "
                    f"name the columns {', '.join(required)}"
                )
        names = [name for name in (*required, *optional) if name in self.header]
        for name in names:
            if self.header.count(name) > 1:
                raise InputError(f"{self.path} has two columns named '{name}'; rename one")
        return self.numbers({name: self.header.index(name) for name in names})

    def numbers(self, places: Mapping[str, int]) -> Columns:
        """The columns at these places, counted from 0."""
        chunks, rows = [], self.rows()
        while chunk := list(islice(rows, CHUNK_ROWS)):
            chunks.append(np.array([[line, *self._parse(line, c, places)] for line, c in chunk]))
        lines, *columns = np.concatenate(chunks).T
        return Columns(dict(zip(places, columns, strict=True)), lines.astype(int))

    def _parse(self, line: int, cells: list[str], places: Mapping[str, int]) -> Iterator[float]:
        if self.header and len(cells) > len(self.header):
            raise InputError(
                f"{self.path}, line {line}, has {len(cells)} cells under {len(self.header)} "
                "names; if numbers hold commas, write them with a decimal point"
            )
        for name, place in places.items():
            text = cells[place] if place < len(cells) else ""
            value = _number(text, self._delimiter)
            if value is None:
                raise InputError(
                    f"{self.path}, line {line}: {name} is {text!r:.40}; write a plain number"
                )
            yield value

    def _lines(self) -> Iterator[tuple[int, str]]:
        return ((at, text) for at, text in enumerate(read_lines(self.path), 1) if text.strip())

    def _split(self, lines: Iterable[tuple[int, str]], delimiter: str) -> Iterator[Row]:
        for line, text in lines:
            if delimiter == " ":
                cells = text.lstrip("#% ").split()
            elif '"' in text:
                cells = list(chain(*csv.reader([text], delimiter=delimiter, skipinitialspace=True)))
            else:
                cells = text.split(delimiter)
            cells = [cell.strip() for cell in cells]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield line, cells


def as_text(name: str) -> str:
    """A user's name for a CSV cell, kept from being run as a formula by a spreadsheet."""
    return f"'{name}" if name.startswith(("=", "+", "-", "@", "\t", "\r")) else name


def _number(text: str, delimiter: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        if text.lower() in MISSING:
            return np.nan
    text = text.replace("\u2212", "-")
    # Between commas, a quoted 1,234 could be either a thousand or a decimal.
    if delimiter != "," or not re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text):
        text = text.replace(",", ".")
    try:
        return float(text)
    except ValueError:
        return None


def _is_data(cells: list[str], delimiter: str) -> bool:
    numbers = sum(bool(cell) and _number(cell, delimiter) is not None for cell in cells)
    return numbers >= 2 and 2 * numbers >= sum(map(bool, cells)) and not COMMENT.match(cells[0])


def _numeric_share(rows: Iterable[Row], delimiter: str) -> float:
    """How well a delimiter explains the lines: the number of rows of numbers that it yields."""
    return sum(_is_data(cells, delimiter) for _, cells in rows)
