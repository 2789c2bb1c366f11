"""The rows of a table under its header, from separated text."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from itertools import chain, islice
from typing import Literal

from analysis.errors import InputError
from analysis.io.limits import Limits
from analysis.io.lists.columns import Columns, read_header, told_apart
from analysis.io.lists.wording import names_other_data
from analysis.io.strings import lines, quoted

TITLE_ROWS = 100  # the header is among this many rows that are not empty
NO_HEADER = (
    "It is a table, but has no header that names an onset and an end or a duration, "
    "as file,onset,offset or Date;Time;Duration do."
)
_TOTALS = {"total", "totals", "grand total", "sum", "summe", "gesamt", "totale", "totaal"}
_CELL_ERROR = re.compile(r"#(?:[A-Z/0]{3,8}[!?]|N/A|NV)")  # as in #DIV/0!
SEPARATORS = "\t;,| "


@dataclass(frozen=True)
class Row:
    number: int
    cells: list[str]


@dataclass
class Grid:
    columns: Columns
    rows: list[Row]
    separator: str = ""
    titles: list[str] = field(default_factory=list)  # the text above the header
    origin: datetime | None = None  # when the list says that its recording starts
    open_ends: bool = False  # its form has only seizures, and allows one with no end

    def raw(self, row: Row, role: str) -> str:
        position = self.columns.positions.get(role)
        return row.cells[position] if position is not None and position < len(row.cells) else ""

    def cell(self, row: Row, role: str) -> str:
        position = self.columns.positions.get(role)
        return "" if position is None else self.at(row, position)

    @staticmethod
    def at(row: Row, position: int) -> str:
        """Trimmed, and empty if it only says that the value is missing."""
        text = row.cells[position].strip() if position < len(row.cells) else ""
        return "" if text.lower() in ("n/a", "na", "-", "–", "—", "none", "null") else text


def find_separator(head: str) -> str | None:
    """The separator that makes one of the first lines a header, if any does."""
    for line in islice(filter(str.strip, lines(head)), TITLE_ROWS):
        for separator in SEPARATORS:
            cells = next(csv.reader([line[:4000]], delimiter=separator, skipinitialspace=True))
            columns = read_header(cells)
            # Any sentence splits at spaces, so there nearly every word must name a column.
            if columns and (separator != " " or _is_all_header(columns, line)):
                return separator
    return None


def _is_all_header(columns: Columns, line: str) -> bool:
    named = len(columns.positions)
    return columns.has_end and columns.width - named <= named - 3 + (named == 2) and ":" not in line


def read_grid(text: str, separator: str, limits: Limits) -> Grid | None:
    try:
        grid = collect(_split(text, separator, csv.QUOTE_MINIMAL), limits)
    except csv.Error:
        # Quotes mean nothing in most TSV, and hand-typed CSV has spaces after them.
        tidied = re.sub(r'" +(?=[\t;,|\r\n]|$)', '"', text)
        try:
            plain = separator == "\t" and '"\t' not in tidied
            quoting: Literal[0, 3] = csv.QUOTE_NONE if plain else csv.QUOTE_MINIMAL
            grid = collect(_split(tidied, separator, quoting), limits)
        except csv.Error as error:
            raise InputError(str(error)) from None
    if grid:
        grid.separator = separator
    return grid


def _split(text: str, separator: str, quoting: Literal[0, 3]) -> Iterator[Row]:
    reader = csv.reader(
        io.StringIO(text, newline=""),
        delimiter=separator,
        quoting=quoting,
        skipinitialspace=separator == " " or f'{separator} "' in text,
        strict=True,
    )
    number = 0
    try:
        for number, cells in enumerate(reader, start=1):
            if cells:
                yield Row(number, cells)
    except csv.Error:
        problem = "a quotation mark is out of place or never closed, or a cell is far too long."
        raise csv.Error(f"Row {number + 1}: {problem}") from None


def collect(rows: Iterable[Row], limits: Limits) -> Grid | None:
    """The rows below the header, without empty ones, comments, totals and repeats of the header."""
    filled = (row for row in rows if any(map(str.strip, row.cells)))
    titles = []
    for header in islice(filled, TITLE_ROWS):
        if columns := read_header(header.cells):
            break
        titles.append(" ".join(header.cells))
    else:
        return None
    first_rows = list(islice(filled, TITLE_ROWS))
    if columns.doubled:
        columns = told_apart(header.cells, [row.cells for row in first_rows]) or columns
    columns.check()
    grid = Grid(columns, [], titles=titles)
    for row in chain(first_rows, filled):
        if row.cells == header.cells and grid.rows:
            _check_heading(grid.rows[-1])
        if row.cells == header.cells or _is_remark(row, grid):
            continue
        if grid.rows or not columns.take_units(row.cells):
            grid.rows.append(row)
        if len(grid.rows) > limits.list_rows:
            raise InputError(
                f"The limit is {limits.list_rows:,} rows in a seizure list, and this has more."
            )
    return grid


def _check_heading(row: Row) -> None:
    """A repeated header may be a new page, or begin a table of something else."""
    first, *others = (cell.strip() for cell in row.cells if cell.strip())
    if not others and "." not in first and names_other_data(first):
        raise InputError(f"Row {row.number}: a second table, {quoted(first)}, begins. Remove it.")


def _is_remark(row: Row, grid: Grid) -> bool:
    first = row.cells[0].strip()
    if _CELL_ERROR.fullmatch(first):
        return False
    if first.startswith("#"):  # a file's name may too, but then its row is complete
        complete = len(row.cells) >= grid.columns.width
        return not complete or not re.match(r"[\d+-]|$", grid.cell(row, "onset"))
    is_total = first.lower().rstrip(":") in _TOTALS and not grid.raw(row, "kind")
    is_rule = first in ("", "-") and not "".join(row.cells).strip("- ")
    return is_total or is_rule or first.startswith("```")
