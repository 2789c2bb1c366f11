"""The rows of a table of window scores, a block at a time, as arrays."""

import csv
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from itertools import chain, islice
from pathlib import Path

import numpy as np

from analysis.arrays import Floats, Ints
from analysis.errors import InputError
from analysis.io.dates import read_datetime
from analysis.io.encodings import encoding_of
from analysis.io.limits import Limits
from analysis.io.lists.grid import SEPARATORS, TITLE_ROWS, Row
from analysis.io.lists.moments import read_moment
from analysis.io.lists.score_columns import ScoreColumns, read_score_header
from analysis.io.lists.workbook import read_sheets
from analysis.io.numbers import decimal_mark, read_number
from analysis.io.strings import quoted, tidy

MAX_BYTES = 500 * 10**6
MAX_ROWS = 3_000_000  # over a month of one-second windows
NO_HEADER = (
    "The table has no header that names a time and a score. "
    "Start it with the line file,start,end,score."
)
_BLOCK_ROWS = 20_000
_HEAD_BYTES = 65_536
_MAX_LINE = 65_536
_CELLS_FOR_MARK = 300
_MISSING = {"", "nan", "n/a", "na", "#n/a", "<na>", "none", "null", "-", "–", "—"}
_TRUTHS = {"true": 1.0, "false": 0.0}


@dataclass(frozen=True)
class Block:
    """Some rows, by column."""

    header: ScoreColumns
    separator: str
    numbers: Ints  # of the rows, as an editor counts them
    cells: list[Sequence[str]]

    def only(self, kept: Ints) -> "Block":
        if len(kept) == len(self.numbers):
            return self
        cells: list[Sequence[str]] = [[own[at] for at in kept.tolist()] for own in self.cells]
        return Block(self.header, self.separator, self.numbers[kept], cells)

    def where(self, at: int, position: int) -> str:
        return f"Row {self.numbers[at]}, column {quoted(self.header.times.title(position))}"


def read_blocks(path: Path, limits: Limits) -> Iterator[Block]:
    if (size := path.stat().st_size) > MAX_BYTES:
        raise InputError(
            f"The limit is {MAX_BYTES:,} bytes in a table of scores, and this has {size:,}. "
            "Split it by recording."
        )
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if head.startswith(b"PK\x03\x04"):
        sheets = read_sheets(path, limits, lambda rows: list(_blocks(rows, "")))
        if len(sheets) > 1:
            raise InputError(f"The sheets {', '.join(sheets)} each hold scores. Keep one of them.")
        if not sheets:
            raise InputError(NO_HEADER)
        yield from sheets.popitem()[1]
        return
    with path.open(encoding=encoding_of(head), errors="replace") as text:
        lines = map(_whole_line, iter(partial(text.readline, _MAX_LINE), ""))
        first = list(islice(lines, TITLE_ROWS))
        separator = _find_separator(first)
        reader = csv.reader(chain(first, lines), delimiter=separator, skipinitialspace=True)
        try:
            yield from _blocks((Row(reader.line_num, cells) for cells in reader), separator)
        except csv.Error:
            raise InputError(f"Row {reader.line_num}: a quotation mark is never closed.") from None


def _whole_line(line: str) -> str:
    if len(line) == _MAX_LINE or "\0" in line:
        raise InputError("This is no table of text. Save the scores as CSV, TSV or XLSX.")
    return line.strip("\ufeff\x1a")


def _find_separator(lines: list[str]) -> str:
    for line in lines:
        for separator in SEPARATORS:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
            header = _header_in(cells)
            # Any sentence splits at spaces, so there every word must name a column.
            if header and (separator != " " or (header.scores and not header.others)):
                return separator
    raise InputError(NO_HEADER)


def _header_in(cells: list[str]) -> ScoreColumns | None:
    header = read_score_header(cells)
    return header if header and (header.scores or header.others) else None


def _blocks(rows: Iterator[Row], separator: str) -> Iterator[Block]:
    for first in islice(rows, TITLE_ROWS):
        if header := _header_in(first.cells):
            break
    else:
        return
    columns, count = header.times, 0
    if columns.doubled:
        raise InputError(f"Two columns could be the {columns.doubled[0]}. Rename or remove one.")
    filled = (row for row in rows if row.cells != first.cells and _says_something(row, header))
    while block := list(islice(filled, _BLOCK_ROWS)):
        if not count and columns.take_units(block[0].cells):
            del block[0]
        if (count := count + len(block)) > MAX_ROWS:
            raise InputError(
                f"The limit is {MAX_ROWS:,} rows in a table of scores. Split it by recording."
            )
        for row in block:
            if len(row.cells) != columns.width:
                _fit(row, columns.width, is_text=bool(separator))
        if block:
            cells: list[Sequence[str]] = list(zip(*(row.cells for row in block), strict=True))
            yield Block(header, separator, np.array([row.number for row in block]), cells)


def _says_something(row: Row, header: ScoreColumns) -> bool:
    if not "".join(row.cells).strip("- \t"):
        return False
    # A file's name may begin as a comment does, but then its row is complete.
    return not row.cells[0].startswith("#") or len(row.cells) == header.times.width


def _fit(row: Row, width: int, is_text: bool) -> None:
    if is_text and any(map(str.strip, row.cells[width:])):
        raise InputError(
            f"Row {row.number} has {len(row.cells)} cells, and the header {width}. "
            "Numbers with a decimal comma need semicolons between them."
        )
    row.cells[:] = [*row.cells, *[""] * width][:width]


class Numbers:
    """Reads a table's columns. The first cells that settle its decimal mark do so for the rest."""

    def __init__(self) -> None:
        self._mark: str | None = ""

    def learn(self, block: Block, positions: Sequence[int]) -> None:
        if not self._mark:
            step = 1 + len(block.numbers) // _CELLS_FOR_MARK
            cells = (cell for position in positions for cell in block.cells[position][::step])
            self._mark = decimal_mark(cells, block.separator)

    def scores(self, block: Block, position: int) -> Floats:
        """NaN where there is none."""
        values = self._plain(block.cells[position])
        if values is None or np.isinf(values).any():
            return _each(block, position, self._score)
        return values

    def seconds(self, block: Block, role: str, elapsed: Callable[[datetime], float]) -> Floats:
        """`elapsed` places a date and time in the block's recording."""
        columns = block.header.times
        position, unit_s = columns.positions[role], columns.notation(role)[0] or 1.0
        values = self._plain(block.cells[position])
        if values is not None and np.isfinite(values).all():
            return values * unit_s

        def read(cell: str) -> float:
            if tidy(cell) in _MISSING:
                raise InputError("the time is missing.")
            moment = read_moment(cell.strip(), self._mark, unit_s)
            if moment.day and (when := read_datetime(cell.strip(), columns.dates)):
                return elapsed(when)
            is_clock = moment.clock_s is not None and columns.times != "elapsed"
            if moment.elapsed_s is None or (is_clock and role != "duration"):
                raise InputError(
                    f"{quoted(cell)} may be a time of day. Give seconds from the recording's "
                    "first sample, or a date and time."
                )
            return moment.elapsed_s

        return _each(block, position, read)

    def _plain(self, cells: Sequence[str]) -> Floats | None:
        """All at once, if every cell is a number that can mean only one thing."""
        joined = "\n".join(cells)
        if "_" in joined or ("." in joined and self._mark not in ("", ".")):
            return None
        if self._mark == ",":
            cells = [cell.replace(",", ".") for cell in cells]
        try:
            return np.array([cell or "nan" for cell in cells], dtype=float)
        except ValueError:
            return None

    def _score(self, cell: str) -> float:
        text = tidy(cell).strip("[]")
        if text in _MISSING:
            return math.nan
        value = _TRUTHS.get(text, read_number(text.removesuffix("%").strip(), self._mark))
        if value is None or not math.isfinite(value):
            raise InputError(f"{quoted(cell)} is not a finite number.")
        return value / 100 if text.endswith("%") else value


def _each(block: Block, position: int, read: Callable[[str], float]) -> Floats:
    values = np.empty(len(block.numbers))
    for at, cell in enumerate(block.cells[position]):
        try:
            values[at] = read(cell)
        except InputError as error:
            raise InputError(f"{block.where(at, position)}: {error}") from None
    return values
