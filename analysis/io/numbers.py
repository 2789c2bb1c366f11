"""Numbers in cells and headers, with either decimal mark and any thousands separator."""

import math
import re
from collections.abc import Iterable

from analysis.errors import InputError
from analysis.io.strings import quoted, tidy

MAX_SECONDS = 1e9
_PLAIN = re.compile(r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d{1,3})?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,'’ ])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_NUMBERS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group}' \xa0\u202f’]\d{{3}})+)(?:[{mark}]\d*)?"
        rf"|[{mark}]\d+)(?:[eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}
_AMOUNT = r"(\d[\d.,'’ ]*?) ?"
_WITH_UNITS = re.compile(
    rf"(?:{_AMOUNT}(?:h|hrs?|hours?) ?)?(?:{_AMOUNT}(?:m|mins?|minutes?)\.? ?)?"
    rf"(?:{_AMOUNT}(?:s|se[ck]s?|seconds?)\.?)?(?:{_AMOUNT}ms)?"
)


def decimal_mark(cells: Iterable[str], separator: str = "") -> str | None:
    """The mark that settles numbers such as 1,234 in these cells; None if nothing does."""
    marks = set()
    for cell in cells:
        if "." not in cell and "," not in cell:
            continue
        text = tidy(cell)
        if _EITHER.fullmatch(text):
            continue
        if _PLAIN.fullmatch(text):
            marks.add("." if "." in text else ",")
        elif (grouped := _GROUPED.fullmatch(text)) and grouped[2]:
            marks.add(grouped[2])
    if len(marks) == 1:
        return marks.pop()
    # Where lists use semicolons, a point often groups thousands.
    return None if marks or separator == ";" else ""


def read_seconds(text: str, mark: str | None = "", unit_s: float = 1.0) -> float | None:
    """Seconds from tidy text, or None if it is no amount.

    With no known decimal `mark` (""), a point is decimal and 1,234 is refused. With None, 1.234
    is refused too.
    """
    value = read_number(text, mark)
    if value is not None:
        value = value if unit_s == 1 else round(value * unit_s, 9)
    elif text and (parts := _WITH_UNITS.fullmatch(text)):
        value = 0.0
        for part, part_s in zip(parts.groups(), (3600, 60, 1, 0.001), strict=True):
            amount = read_number(part.strip(), mark) if part else 0.0
            if amount is None:
                return None
            value += amount * part_s
    return value if value is not None and abs(value) <= MAX_SECONDS else None


def read_number(text: str, mark: str | None) -> float | None:
    """As `read_seconds`, for a bare number."""
    if either := _EITHER.fullmatch(text):
        if mark is None or (not mark and either[1] == ","):
            raise InputError(
                f"{quoted(text)} is ambiguous: its mark may be decimal or group thousands. "
                f"Write {text.replace(either[1], '')} or {text.replace(',', '.')}0."
            )
        return float(text.replace(either[1], "." if either[1] == (mark or ".") else ""))
    if _PLAIN.fullmatch(text):
        return plain_number(text)
    if grouped := _GROUPED.fullmatch(text):
        return plain_number(text.replace(grouped[1], ""))
    return None


def number(cell: str, decimal: str) -> float | None:
    """The finite number in a cell whose `decimal` mark is known; None if it holds none."""
    cell = cell.replace("−", "-")
    if len(cell) > 64 or not _NUMBERS[decimal].fullmatch(cell):
        return None
    value = plain_number(re.sub(rf"[^-+\deE{decimal}]", "", cell))
    return value if math.isfinite(value) else None


def float_or_nan(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def plain_number(text: str) -> float:
    """A number with either decimal mark and no thousands separator; NaN if it is none."""
    return float_or_nan(text.replace(",", "."))
