"""A time as a list writes it: seconds, h:mm:ss, a clock time or a date and time."""

import re
from dataclasses import replace

from analysis.errors import InputError
from analysis.io.dates import Moment, read_day, read_time
from analysis.io.numbers import read_seconds
from analysis.io.strings import quoted, tidy

_WHOLE_OR_TENTHS = re.compile(r"[0-9]{1,9}(?:\.[0-9]{1,2})?")


def read_moment(
    cell: str, mark: str | None = "", unit_s: float = 1.0, date_cell: str = ""
) -> Moment:
    if _WHOLE_OR_TENTHS.fullmatch(cell) and unit_s == 1:  # most cells, so skip the rest
        return Moment(cell, float(cell))
    seconds = read_seconds(tidy(cell), mark, unit_s)
    if seconds is not None:
        return Moment(cell, elapsed_s=seconds)
    moment = read_time(cell)
    if moment is None:
        raise InputError(f"{quoted(cell)} is not a time: use seconds, h:mm:ss, or a date and time.")
    if date_cell and moment.day is None and moment.clock_s is not None:
        # A date in a column of its own can be the day on which a clock that passes 24:00 began.
        return replace(moment, elapsed_s=None, day=read_day(date_cell))
    return moment
