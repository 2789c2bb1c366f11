"""Rows of text to numbers: quickly where they are clean, and naming the row where they are not."""

import csv
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Floats, Ints
from analysis.errors import InputError
from analysis.io.numbers import number

BLANKS = " \t\xa0\u202f\ufeff"
_TEXT_CHARACTERS = 64  # the longest time stamp, with its weekday and month spelled out
_SPACED_CELL = re.compile(r'"([^"]*)"|([^ \t]+)')
_SPREADSHEET_ERROR = re.compile(r"#([A-Z/0]+[!?]|N/[AD]\b|NV\b|#+([,;\t]|$))")


def is_comment(line: str) -> bool:
    return line.startswith("#") and not _SPREADSHEET_ERROR.match(line)


def split(line: str, separator: str | None) -> list[str]:
    """A row's cells, without empty ones at its end. No separator means any run of blanks."""
    if separator is None:
        cells = [quoted or bare for quoted, bare in _SPACED_CELL.findall(line)]
    elif '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    else:
        cells = line.split(separator)
    cells = [cell.strip(BLANKS) for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


@dataclass(frozen=True)
class Rows:
    numbers: Ints  # of each row in the file, from 1
    values: Floats  # (rows, numeric columns)
    texts: list[list[str]]  # for each text column, its cells


@dataclass(frozen=True)
class RowFormat:
    separator: str | None
    decimal: str
    numeric: tuple[bool, ...]  # for each column

    def parse(self, first_row: int, lines: Sequence[str]) -> Rows:
        """Empty rows and `#` comments are skipped."""
        padding = BLANKS + (self.separator or "")
        trimmed = [line.rstrip(padding) for line in lines]
        kept = [
            index
            for index, line in enumerate(trimmed)
            if line and (line[0] != "#" or not is_comment(line))  # spares most rows a call
        ]
        numbers, trimmed = np.array(kept, dtype=int) + first_row, [trimmed[i] for i in kept]
        return self._parse_clean(numbers, trimmed) or self._parse_each(numbers, trimmed)

    def _parse_clean(self, numbers: Ints, lines: list[str]) -> Rows | None:
        if self.decimal == ",":
            text = "\n".join(lines)
            # Here a point may group thousands, which the C parser would take for a fraction.
            if self.separator == "," or "." in text:
                return None
            lines = text.replace(",", ".").split("\n")
        kinds = ["f8" if numeric else f"U{_TEXT_CHARACTERS}" for numeric in self.numeric]
        try:
            with warnings.catch_warnings(action="ignore"):
                table = np.loadtxt(
                    lines,
                    dtype=[(str(column), kind) for column, kind in enumerate(kinds)],
                    delimiter=self.separator,
                    comments=None,
                    quotechar='"',
                    ndmin=1,
                )
        except ValueError:
            return None
        values = np.column_stack([table[str(i)] for i, yes in enumerate(self.numeric) if yes])
        if len(values) != len(numbers) or not np.isfinite(values).all():
            return None
        texts = [table[str(i)].tolist() for i, yes in enumerate(self.numeric) if not yes]
        return Rows(numbers, values, texts)

    def _parse_each(self, numbers: Ints, lines: list[str]) -> Rows:
        width = len(self.numeric)
        values: list[float] = []
        texts: dict[int, list[str]] = {i: [] for i, yes in enumerate(self.numeric) if not yes}
        kept = []
        for row, line in zip(numbers.tolist(), lines, strict=True):
            cells = split(line, self.separator)
            if not cells:
                continue
            if len(cells) > width:
                raise InputError(f"Row {row} has {len(cells)} cells, where others have {width}.")
            kept.append(row)
            for column, cell in enumerate(cells + [""] * (width - len(cells))):
                if column in texts:
                    texts[column].append(cell)
                else:
                    values.append(self.value(cell, row, column))
        matrix = np.array(values).reshape(-1, sum(self.numeric))
        return Rows(np.array(kept, dtype=int), matrix, list(texts.values()))

    def value(self, cell: str, row: int, column: int) -> float:
        value = number(cell, self.decimal)
        if value is None:
            # The cell is not quoted: text in a recording may name the patient.
            missing = cell.lower() in ("", "nan", "na", "n/a", "null")
            problem = "has no value" if missing else "is not a number"
            raise InputError(f"Row {row}, column {column + 1} {problem}.")
        return value
