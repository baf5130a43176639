"""A table with a packet on each row: its values in one cell, or in a run of numbered columns."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice, pairwise
from pathlib import Path
from typing import Any

from wifi_tracking.errors import InputError
from wifi_tracking.formats.csi.bins import USUAL
from wifi_tracking.formats.text import LONGEST_LINE, read_lines

FEWEST_IN_A_RUN = 8
_LIST = re.compile(r'(?<!")(\[[^\[\]"]*\])')  # without quotes, its commas would part cells
_NUMBER = re.compile(r"\(?[-+]?\.?\d|nan$|\[", re.IGNORECASE)


def read_value_table(path: Path) -> Iterator[dict[str, Any]]:
    """Each row's cells by name. `sub_0`, `sub_1` and so on are joined under the name `sub`."""
    lines = _whole_rows(path)
    head = list(islice(lines, 20))
    bare = _LIST.sub("", re.sub(r'"[^"]*"', "", head[-1])) if head else ""
    delimiter = next((one for one in ";\t," if one in bare), " ")

    def split(line: str) -> list[str]:
        if delimiter == " " and "[" not in line:
            return line.split() or [""]
        try:
            cells = next(csv.reader([_LIST.sub(r'"\1"', line)], delimiter=delimiter))
        except csv.Error as error:
            raise InputError(f"{path} is not a table ({error}); check the path") from None
        while len(cells) > 1 and not cells[-1].strip():
            cells.pop()
        # Between semicolons or tabs, a lone comma in a number is its decimal point.
        return [re.sub(r"^([-+]?\d+),(\d+([eE].\d+)?)$", r"\1.\2", one.strip()) for one in cells]

    width = max(map(len, map(split, head)), default=0)
    while head and 2 * len(split(head[0])) < width:  # a title
        head.pop(0)
    if not head:
        return
    first = split(head[0])
    counted = [cell for cell in first if cell] == list(map(str, range(sum(map(bool, first)))))
    # Columns may be named by their subcarriers' numbers alone, after one that is named by a word.
    worded = len(head) > 1 and not _NUMBER.match(first[0]) and _NUMBER.match(split(head[-1])[0])
    headed = counted or bool(worded and first[0]) or not any(map(_NUMBER.match, first[:2]))
    titles = first if headed else _titles_for([split(line) for line in head])
    runs = _runs(titles)
    last = {name: max(places) for name, places in runs.items()}
    for cells in map(split, chain(head[headed:], lines)):
        if cells != titles:
            whole = len(cells) <= len(titles)
            yield {
                name: " ".join(cells[at] or "nan" for at in places)
                for name, places in runs.items()
                if whole and last[name] < len(cells)
            }


def _whole_rows(path: Path) -> Iterator[str]:
    """pandas writes an array as NumPy prints it: over several lines, and shortened if long."""
    held = ""
    for line in read_lines(path):
        if held and line.startswith(" ") and len(held) < LONGEST_LINE:
            line = held + line
        elif held:
            yield held
        if re.search(r"\d,? \.\.\.,? ", line):
            raise InputError(f"{path} has lists cut short by '...'; save them with tolist()")
        held = line if line.count("[") > line.count("]") else ""
        if not held and line.strip(' ,;\t"') and line[0] != "#":
            yield line
    yield from filter(None, [held])


def _titles_for(rows: list[list[str]]) -> list[str]:
    """Without a header, all that can be told is a list in a cell, and a date or a count first."""
    cells = rows[0]
    titles = ["csi" if " " in one or "," in one else f"column {at}" for at, one in enumerate(cells)]
    if re.match(r"\d{4}-|1\d{9}(\d{3})*(\.|$)", cells[0]):
        return ["time", *titles[1:]]
    with suppress(ValueError):
        spare = len(cells) - 1 in USUAL or len(cells) not in USUAL
        if spare and all(float(a[0]) < float(b[0]) for a, b in pairwise(rows)):
            return ["first", *titles[1:]]
    return titles


def _runs(titles: list[str]) -> dict[str, list[int]]:
    stems = [re.sub(r"[-_ ]*\d+[_ ]*", "_", one).strip("_[]") or "csi" for one in titles]
    runs: dict[str, list[int]] = {}
    for at, (title, stem) in enumerate(zip(titles, stems, strict=True)):
        if title:
            runs.setdefault(stem, []).append(at)
    for stem, places in list(runs.items()):
        if len(places) < FEWEST_IN_A_RUN:
            del runs[stem]
            runs.update({titles[at]: [at] for at in places})
        elif all(len(re.findall(r"\d+", titles[at])) == 1 for at in places):
            # Sorting as text, as some programs do, puts sub_10 before sub_2.
            numbers = {
                at: float(re.findall(r"(?:(?<![^\W_])-)?\d+", titles[at])[0]) for at in places
            }
            if len(set(numbers.values())) == len(places):
                places.sort(key=numbers.__getitem__)
    return runs
