"""Times whose header or look says that they are not plain seconds: 10.20, 1020, `(hh:mm)`."""

import re
from collections.abc import Sequence

from analysis.errors import InputError
from analysis.io.dates import Moment, read_day
from analysis.io.numbers import plain_number
from analysis.io.strings import quoted

_H, _M, _S = r"(?:hh?|hrs?|hours?)", r"(?:mm?|mins?|minutes?)", r"(?:ss?|se[ck]s?|seconds?)"
_FRACTION = r"(?:[.,](?:s+|f+|ms|0+))?"
PICTURE = re.compile(
    rf"(?<![^\W_])(?:(?P<hms>(?:{_H}[:._]{_M}[:._]{_S}|hhmmss){_FRACTION})"
    rf"|(?P<hm>{_H}[:.,_]{_M}|hhmm)|(?P<ms>(?:{_M}[:.,_]{_S}|mmss){_FRACTION}))(?![^\W_])"
)
_NUMBER = re.compile(r"[0-9]+(?:[.,][0-9]+)?")
_TWO_PARTS = re.compile(r"([0-9]{1,4})(?:[:.,]([0-5][0-9])|:([0-5][0-9][.,][0-9]+))")
_HOUR = r"([01]?[0-9]|2[0-3])"
_PACKED = re.compile(rf"{_HOUR}([0-5][0-9])([0-5][0-9])?")
_PACKED_FULL = re.compile(r"([0-9]{1,2})([0-5][0-9])([0-5][0-9])")
# A spreadsheet drops the zeros of 10.20 and 10.00.
_DOTTED = re.compile(rf"{_HOUR}(?:[.,]([0-5][0-9]?))?")
_BRIEF_S = 5.0
_EXAMPLES = {"hms": "0:10:20", "hm": "10:20", "ms": "10:20"}
_NAMES = {"hms": "h:mm:ss", "hm": "hours and minutes", "ms": "minutes and seconds"}


def picture_of(title: str) -> str | None:
    """How a folded title says that its times are written: "hms", "hm" or "ms"."""
    found = PICTURE.search(title)
    return found.lastgroup if found else None


def as_pictured(cell: str, picture: str) -> str:
    """The cell in a spelling that has no other meaning than its header's."""
    two, packed = _TWO_PARTS.fullmatch(cell), _PACKED.fullmatch(cell)
    if picture == "ms" and two:
        return f"{int(two[1]) * 60 + plain_number(two[2] or two[3]):.6f}s"
    if picture == "hm" and two and two[2]:
        return f"{two[1]}:{two[2]}:00"
    if picture == "hm" and packed and not packed[3]:
        return f"{packed[1]}:{packed[2]}:00"
    if picture == "hms" and (full := _PACKED_FULL.fullmatch(cell)):
        return ":".join(full.groups())
    # A spreadsheet turns a typed 10:20 into 10:20:00.
    widened = picture == "ms" and re.fullmatch(r"0*[1-9][0-9]*:[0-9]{2}:00(?:\.0+)?", cell)
    if widened or (_NUMBER.fullmatch(cell) and cell.strip("0.,")):
        raise InputError(
            f"{quoted(cell)} is not plainly {_NAMES[picture]}, as its header says. "
            f"Write it as text, such as {_EXAMPLES[picture]}."
        )
    return cell


def is_bare_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def clock_readings(spans: Sequence[tuple[str, str]], expected: bool) -> dict[str, float]:
    """Seconds since midnight for each bare number, if all of them may be clock times.

    `spans` are the onset and offset cells. Unless a date or the header makes clock times
    `expected`, the numbers must also be odd as seconds.
    """
    cells = {cell for span in spans for cell in span if is_bare_number(cell)}
    dotted = any(not cell.isdigit() for cell in cells)
    readings = {}
    for cell in cells:
        found = (_DOTTED if dotted else _PACKED).fullmatch(cell)
        if not found:
            return {}
        hours, minutes, *seconds = found.groups("0")
        readings[cell] = 3600.0 * int(hours) + 60 * int(minutes.ljust(2, "0"))
        readings[cell] += sum(map(int, seconds))
    if expected:
        return readings
    lengths_s = [plain_number(b) - plain_number(a) for a, b in spans if a in cells and b in cells]
    longest_s = max(lengths_s, default=float("inf"))
    if dotted:
        return readings if longest_s < 1 else {}
    brief = longest_s < _BRIEF_S and all(len(cell) == 4 for cell in cells)
    return readings if brief or any(cell.startswith("0") for cell in cells) else {}


def either_way(cell: str, clock_s: float, date_cell: str) -> Moment:
    """A bare number, both as seconds and as a clock time on its row's date."""
    return Moment(cell, plain_number(cell), clock_s, read_day(date_cell) if date_cell else None)
