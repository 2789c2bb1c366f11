"""Finds a table's separator and decimal mark from its first rows."""

import re
from collections import Counter
from collections.abc import Sequence

from analysis.errors import InputError
from analysis.io.dates import looks_like_date, looks_like_time
from analysis.io.hints import UnclearError
from analysis.io.numbers import number
from analysis.io.text.cells import split

_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_TWO_INTEGERS = re.compile(r"[+-]?\d+(,\d+([eE][+-]?\d+)?)?")


def is_number(cell: str) -> bool:
    return number(cell, ".") is not None or number(cell, ",") is not None


def is_time(cell: str) -> bool:
    return looks_like_time(cell) or looks_like_date(cell)


def is_value(cell: str) -> bool:
    return is_number(cell) or is_time(cell)


def find_separator(lines: Sequence[str], channels: int | None) -> str | None:
    """`lines` are the first that are not empty. None stands for any run of blanks."""
    body = [line.strip() for line in lines[len(lines) // 2 :]][-50:]
    for separator in "\t;|":
        if sum(separator in line for line in body) > len(body) / 2:
            padded = separator == "\t" and all("\t\t" in line for line in body)
            return None if padded and not _has_header(lines, separator) else separator
    if all(_TWO_INTEGERS.fullmatch(line) for line in body) and any("," in line for line in body):
        return None if _comma_is_decimal(lines, channels) else ","
    if sum("," in line for line in body) <= len(body) / 2:
        spaced = any(len(split(line, None)) > 1 for line in body)
        return None if spaced or not any(line.endswith(",") for line in body) else ","
    return None if _share_of_values(body, None) > _share_of_values(body, ",") else ","


def _has_header(lines: Sequence[str], separator: str) -> bool:
    """Whether a row names every column, so that two tabs in a row enclose an empty cell."""
    width = len(split(lines[-1], separator))
    return any(len(cells := split(line, separator)) == width and all(cells) for line in lines[:50])


def _share_of_values(lines: Sequence[str], separator: str | None) -> float:
    cells = [cell for line in lines for cell in split(line, separator)]
    values = [cell for cell in cells if is_value(cell) and not cell.endswith(",")]
    return len(values) / max(1, len(cells))


def _comma_is_decimal(lines: Sequence[str], channels: int | None) -> bool:
    """Rows such as 12,5 are one number or two."""
    rows = [line.strip() for line in lines if _TWO_INTEGERS.fullmatch(line.strip())]
    first = next(i for i, line in enumerate(lines) if line.strip() == rows[0])
    if sum(bool(re.search(r",0\d|^-0,|[eE]|^[^,]*$", row)) for row in rows) > 1:
        return True
    if any(re.fullmatch(r"[+-]?\d+,[+-][\d.]+", line.strip()) for line in lines):
        return False
    if first and len(split(lines[first - 1], ",")) == 2:
        return False
    leading = [int(row.partition(",")[0][:20]) for row in rows]
    if leading == list(range(leading[0], leading[0] + len(rows))):
        return False
    if channels in (1, 2):
        return channels == 1
    raise UnclearError(
        f"Rows such as {rows[-1][:20]} may be one channel with decimal commas, or two channels. "
        "Give one channel name or two.",
        "channels",
    )


def find_decimal(rows: Sequence[Sequence[str]], separator: str | None) -> str:
    cells = [cell for row in rows for cell in row if is_number(cell)]
    marked = [cell for cell in cells if "." in cell or "," in cell]
    votes = Counter(
        "." if number(cell, ",") is None else ","
        for cell in marked
        if None in (number(cell, "."), number(cell, ","))
    )
    if votes:
        return votes.most_common(1)[0][0]
    if not marked:
        return "."
    # Every mark has three digits after it, as in 1,234.
    mark = "," if "," in marked[0] else "."
    small_integers = sum(len(cell.lstrip("+-")) <= 3 for cell in cells if cell not in marked)
    may_group = mark == "," or separator == ";"
    if may_group and small_integers > len(cells) / 20 and _mixed_column(rows):
        raise InputError(
            f"In {marked[0]} the mark may be a decimal mark or group thousands. "
            "Save the file without thousands separators."
        )
    return mark


def _mixed_column(rows: Sequence[Sequence[str]]) -> bool:
    return any(
        any(_GROUPED.fullmatch(cell) for cell in column)
        and any(cell.lstrip("+-").isdigit() for cell in column)
        for column in zip(*rows, strict=False)
    )
