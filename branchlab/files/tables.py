"""CSV files as spreadsheets save them: any delimiter, decimal commas, titles, loose headers."""

import csv
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path

from branchlab.errors import InputError
from branchlab.files.text import number, read_text

Columns = Mapping[str, Sequence[str]]
"""Each wanted column's name, and the other headings under which it may stand."""

_DELIMITERS = ",;\t|"
_TITLE_ROWS = 50
_UNITS = {
    "seconds": ("s", "sec", "secs", "second", "seconds"),
    "minutes": ("min", "mins", "minute", "minutes"),
    "hours": ("h", "hr", "hrs", "hour", "hours"),
}
_FILLERS = {"id", "node", "vertex", "stop", "location", "name", "index", "in"}
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([,.' \u00a0\u202f])\d{3}(\1\d{3})*([,.]\d+)?")


def _heading(cell: str) -> tuple[str, str | None]:
    """A heading without case, punctuation and filler words, and the unit of time that it names."""
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell).lower())
    unit = next((u for u, spellings in _UNITS.items() for w in words[1:] if w in spellings), None)
    dropped = {*_FILLERS, *_UNITS.get(unit or "", ())}
    return "".join(words[:1] + [word for word in words[1:] if word not in dropped]), unit


def _match(row: list[str], columns: Columns) -> dict[str, int]:
    """The position in a header row of each column that it has; earlier headings are preferred."""
    headings, found = [_heading(cell)[0] for cell in row], {}
    for name, others in columns.items():
        spellings = (_heading(spelling)[0] for spelling in (name, *others))
        if (heading := next((s for s in spellings if s in headings), None)) is not None:
            found[name] = headings.index(heading)
    return found


def _rows(text: str, delimiter: str, source: object) -> Iterator[tuple[int, list[str]]]:
    """The line numbers and cells of the rows that are neither blank nor comments."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells) and not cells[0].startswith("# "):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{source}, line {reader.line_num}: {error}") from None


def _best_header(text: str, columns: Columns, source: object) -> tuple[str, int, list[str]]:
    """The delimiter, line number and cells of the early row that names most of `columns`."""
    head = "\n".join(text.split("\n", _TITLE_ROWS)[:_TITLE_ROWS])[:100_000]
    options = [(d, *row) for d in _DELIMITERS for row in _rows(head, d, source)]
    return max(options, key=lambda o: len(_match(o[2], columns)), default=(",", 0, []))


def has_header(text: str, columns: Columns) -> bool:
    """Whether an early row of `text` names all of `columns`."""
    return len(_match(_best_header(text, columns, "")[2], columns)) == len(columns)


@dataclass
class Table:
    """The wanted columns of a CSV file.

    Attributes
    ----------
    rows
        Each row's place, for messages, and its cells by column.
    units
        `seconds`, `minutes` or `hours`, for the columns whose heading names one.
    """

    rows: list[tuple[str, dict[str, str]]]
    units: dict[str, str]
    delimiter: str

    def number(self, word: str, place: str, what: str, *, minimum: float | None = 0) -> float:
        """A number with a decimal point or comma, and perhaps with its thousands grouped."""
        grouped = _GROUPED.fullmatch(word)
        if grouped and (grouped[2] or grouped[3] or grouped[1] not in ",."):
            word = word.replace(grouped[1], "")
        return number(word, place, what, minimum=minimum, decimal_comma=self._decimal_comma)

    @cached_property
    def _decimal_comma(self) -> bool:
        """By the numbers that can be read in only one way; without any, by the delimiter."""
        cells = {cell for _, row in self.rows for cell in row.values()}
        plain = (cell for cell in cells if not _GROUPED.fullmatch(cell))
        marks = {m[1] for cell in plain if (m := re.fullmatch(r"[+-]?\d*([,.])\d+", cell))}
        if not marks and self.delimiter == ";":
            return any("," in cell for cell in cells)
        return marks == {","}


def _without_header(text: str, columns: Columns, path: Path) -> str | None:
    """The delimiter, if the first row has just the wanted number of cells and ends in a number."""
    for delimiter in reversed(_DELIMITERS):
        for _, cells in islice(_rows(text, delimiter, path), 1):
            if len(cells) == len(columns) and re.fullmatch(r"[+-]?[\d.,:]+", cells[-1]):
                return delimiter
    return None


def read_table(path: Path, columns: Columns) -> Table:
    """Read `columns`, by their headings, or in their order where the file has no header."""
    text = read_text(path)
    delimiter, header_line, header = _best_header(text, columns, path)
    positions, units = _match(header, columns), {}
    if len(positions) == len(columns):
        units = {name: unit for name, k in positions.items() if (unit := _heading(header[k])[1])}
    elif bare := _without_header(text, columns, path):
        delimiter, header_line, header = bare, 0, list(columns)
        positions = {name: position for position, name in enumerate(columns)}
    else:
        lacking = ", ".join(f"'{name}'" for name in columns if name not in positions)
        place = f"{path}, line {header_line}" if positions else path
        raise InputError(f"{place}: no column is headed {lacking}")
    rows = []
    for line, cells in _rows(text, delimiter, path):
        place = f"{path}, line {line}"
        if line <= header_line or cells == header:
            continue
        if any(cells[len(header) :]):
            raise InputError(f"{place}: {len(cells)} cells, but there are {len(header)} columns")
        row = {name: cells[k] if k < len(cells) else "" for name, k in positions.items()}
        if blank := [name for name, cell in row.items() if not cell]:
            raise InputError(f"{place}: {blank[0]} is missing")
        rows.append((place, row))
    if not rows:
        raise InputError(f"{path}: there are no rows below the header")
    return Table(rows, units, delimiter)
