"""The one reader of users' tables, however a spreadsheet or a script saved them."""

import csv
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice, repeat
from pathlib import Path

import numpy as np

from wifi_tracking.errors import InputError
from wifi_tracking.formats.tables.names import UNIT_WORDS, plain_unit
from wifi_tracking.formats.tables.stamps import iso_seconds
from wifi_tracking.formats.text import read_lines
from wifi_tracking.run_log import warn

PROBED_LINES = 200
MOST_COLUMNS = 1000
MOST_CELL_LINES = 10
MISSING = {"", "na", "n/a", "#n/a", "null", "none"}
TOTALS = {"total", "totals", "subtotal", "grand total", "sum"}
CHUNK_ROWS = 20_000
# A spreadsheet's error in the first cell is no comment: passing over it would lose a row unseen.
COMMENT = re.compile(r'[ "]*#(?!N/A|DIV/0!|VALUE!|REF!|NUM!|NAME\?)')
UNITS = re.compile(
    rf"[\[(]?([mnuµck]?[sm]|m/s|rad|deg|dbm?|[kmg]?hz|-|1|{UNIT_WORDS}|)[\])]?", re.IGNORECASE
)
# What `ros2 topic echo` prints between its rows.
_LOST = re.compile(r"A message was lost!|\ttotal count")
_OPEN_CELL = re.compile(r'(^|[,;\t|])"[^"]*$')
_TAKES_DATES = re.compile(r"(time|stamp|date|epoch|^t)(_s|_utc)?$")

Row = tuple[int, list[str]]  # its line, from 1, and its cells


@dataclass(frozen=True, eq=False)
class Columns:
    """Numbers by column name. An empty cell is NaN."""

    values: dict[str, np.ndarray]
    lines: np.ndarray  # where each row stands in the file


class Table:
    """Finds the delimiter and the header. Title rows, comments and blank rows are passed over.

    `header` holds the names in lower case with `_` for spaces, and is empty if there is none. A
    unit in brackets, or in a row of units, becomes the name's suffix: `Yaw (°)` is `yaw_deg`.
    """

    def __init__(
        self,
        path: Path,
        first_line: int = 1,
        most_columns: int = MOST_COLUMNS,
        last_line: int | None = None,
    ) -> None:
        """Lines before `first_line` and after `last_line` are not looked at."""
        self.path, self._first_line, self._last_line = path, first_line, last_line
        head = list(islice(self._lines(), PROBED_LINES))
        body = [one for one in head if not COMMENT.match(one[1])]
        self._delimiter = max(
            ("\t", ";", "|", ",", " "), key=lambda one: _numeric_share(self._split(body, one), one)
        )
        data = [r for r in self._split(body, self._delimiter) if _is_data(r[1], self._delimiter)]
        if not data:
            raise InputError(f"{path} has no rows of numbers; give a table with one sample a row")
        self._first_line, self.width = data[0][0], len(data[0][1])
        if self.width > most_columns:
            raise InputError(f"{path} has over {most_columns} columns; give one sample a row")
        self._widest = max(len(cells) for _, cells in data)
        self._titles: list[str] = []
        self.header = self._find_header([one for one in head if one[0] < self._first_line])

    def _find_header(self, lines: list[tuple[int, str]]) -> list[str]:
        """Among the lines above the first good row. Rows with a fault may lie between the two."""

        def numeric(cells: list[str]) -> list[bool]:
            return [self.is_number(cell) or iso_seconds(cell) is not None for cell in cells]

        above, units = list(self._split(lines, self._delimiter)), list[str]()
        for at, (_, cells) in list(enumerate(above))[:0:-1]:
            if all(map(UNITS.fullmatch, cells)) and not all(numeric(cells)):
                units = above.pop(at)[1]
                break
        wide = [row for row in above if len(row[1]) >= self.width]
        if not wide:
            return []
        line, self._titles = ([row for row in wide if not any(numeric(row[1]))] or wide)[-1]
        below = (one for one in lines if one[0] > line and not COMMENT.match(one[1]))
        for at, cells in self._split(below, self._delimiter):
            if cells != units and any(numeric(cells if len(cells) >= self.width else cells[:1])):
                self._first_line = at
                break
        titles = self._titles
        if self._delimiter == " ":  # neither a label before the names nor a unit is a column
            titles = re.findall(r"\S+(?: [\[(]\S*)?", " ".join(titles).rpartition(": ")[2])
        return list(map(_column_name, titles, chain(units, repeat(""))))

    def rows(self) -> Iterator[Row]:
        """The data rows, as text. A repeated header, from joined files, is passed over."""
        lines = (one for one in self._lines() if not COMMENT.match(one[1]))
        for line, cells in self._split(lines, self._delimiter):
            if cells[0].lower().rstrip(":") in TOTALS:
                warn(f"{self.path}, line {line}, is a row of totals and is left out")
            elif cells != self._titles:
                yield line, cells

    def is_number(self, cell: str) -> bool:
        return bool(cell) and _number(cell, self._delimiter) is not None

    def texts(self, name: str) -> Iterator[tuple[int, str]]:
        """Each row's line, and its cell in a column of the header."""
        place = self.header.index(name)
        return ((line, "".join(cells[place : place + 1])) for line, cells in self.rows())

    def named(self, required: Sequence[str], optional: Sequence[str] = ()) -> Columns:
        for name in required:
            if name not in self.header:
                has = ", ".join(self.header) if self.header else "no header row"
                raise InputError(
                    f"{self.path} has no column '{name}' (it has {has}); "
                    f"name the columns {', '.join(required)}"
                )
        names = [name for name in (*required, *optional) if name in self.header]
        # Between spaces, spare words before or among the names would shift every column.
        spare = self.header[self._widest :] if self._delimiter == " " else []
        if spare and (self.header[0] not in names or set(spare) & set(names)):
            raise InputError(
                f"{self.path} has {len(self.header)} names over {self._widest} columns; "
                "give each column one word"
            )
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
            if value is None and _TAKES_DATES.search(name):
                value = iso_seconds(text)
            if value is None:
                dates = " or an ISO time" if _TAKES_DATES.search(name) else ""
                raise InputError(
                    f"{self.path}, line {line}: {name} is {text!r:.40}; write a plain number{dates}"
                )
            yield value

    def _lines(self) -> Iterator[tuple[int, str]]:
        lines = islice(enumerate(read_lines(self.path), 1), self._first_line - 1, self._last_line)
        return _joined((at, text) for at, text in lines if text.strip() and not _LOST.match(text))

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


def _joined(lines: Iterator[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    """A spreadsheet quotes a cell that holds line breaks. They become spaces."""
    held: list[tuple[int, str]] = []
    for line, text in lines:
        odd = text.count('"') % 2
        if held and odd:
            yield held[0][0], " ".join([*(one for _, one in held), text])
            held = []
        elif held or (odd and _OPEN_CELL.search(text) and not COMMENT.match(text)):
            held.append((line, text))
        else:
            yield line, text
        if len(held) > MOST_CELL_LINES:  # it was a stray quote
            yield from held
            held = []
    yield from held


def as_text(name: str) -> str:
    """A user's name for a CSV cell, kept from being run as a formula by a spreadsheet."""
    return f"'{name}" if name.startswith(("=", "+", "-", "@", "\t", "\r")) else name


def write_table(path: Path, rows: Iterable[Iterable[object]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


def _column_name(title: str, unit: str) -> str:
    title = re.sub(r"(?<=[a-z])(?=([MUN]s|Secs?|[MC]m|Deg|Rad)$)", "_", title.strip("#% ")).lower()
    if (match := re.search(r"[\[(][^\[(]*$", title)) and UNITS.fullmatch(match[0]):
        title, unit = title[: match.start()].rstrip(" _"), match[0]
    name = re.sub(r"[\s-]+", "_", title)
    unit = plain_unit(unit.strip("[]()-1").lower()).replace("µ", "u").replace("/", "p")
    # Some names of levels, such as NIST's mu_RL, are whole without their decibels.
    whole = name.endswith(f"_{unit}") or ("_" in name and unit.startswith("db"))
    return f"{name}_{unit}" if unit and not whole else name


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
    numbers += sum(iso_seconds(cell) is not None for cell in cells[:3])
    return numbers >= 2 and 2 * numbers >= sum(map(bool, cells))


def _numeric_share(rows: Iterable[Row], delimiter: str) -> float:
    """How well a delimiter explains the lines: the number of rows of numbers that it yields."""
    return sum(_is_data(cells, delimiter) for _, cells in rows)
