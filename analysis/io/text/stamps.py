"""Clock times and date-times in a column of text, as seconds."""

import re
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from functools import lru_cache

import numpy as np

from analysis.arrays import Floats, Ints
from analysis.errors import InputError
from analysis.io.edf.header import MONTHS
from analysis.io.hints import UnclearError

DAY_S = 86_400
DATE = re.compile(
    r"\d{1,4}(?P<mark>[-/.])\d\d?(?P=mark)\d{1,4}"
    r"|\d\d?\.?[- /][a-z]{3,9}\.?[- /]\d{2,4}|[a-z]{3,9}\.? \d\d?,? \d{4}",
    re.IGNORECASE | re.ASCII,
)
STAMP = re.compile(
    rf"['\[]?(?:(?P<date>{DATE.pattern})(?:T|,? +))?"
    r"(?:(?P<h>\d{1,3}):)?(?P<m>\d\d?):(?P<s>\d\d?(?:[.,]\d{1,12})?)"
    r" ?(?P<half>[ap]m)? ?(?P<zone>z|utc|[+-]\d\d(?::?\d\d)?)?\]?'?",
    re.IGNORECASE | re.ASCII,
)


class StampReader:
    """Gives seconds from the first day's midnight, and remembers the first date-time."""

    def __init__(self, date_order: str | None) -> None:
        self.start: datetime | None = None
        self.in_utc = False
        self._date_order = date_order
        self._first_day: date | None = None
        self._last_s: float | None = None

    def seconds(self, rows: Ints, cells: Sequence[str]) -> Floats:
        times_s = np.empty(len(cells))
        for index, cell in enumerate(cells):
            try:
                times_s[index] = self._seconds(cell.strip())
            except UnclearError:
                raise
            except (ValueError, OverflowError):
                raise InputError(f"Row {rows[index]} has no valid time.") from None
        if self._first_day is None and len(times_s):
            # A bare clock starts again at midnight.
            steps_s = np.diff(times_s, prepend=self._last_s or times_s[0])
            times_s += DAY_S * np.cumsum(np.maximum(0, np.round(-steps_s / DAY_S)))
            self._last_s = float(times_s[-1])
        return times_s

    def _seconds(self, cell: str) -> float:
        match = STAMP.fullmatch(cell)
        if not match:
            raise ValueError(cell)
        hours, minutes, seconds = match["h"], int(match["m"]), float(match["s"].replace(",", "."))
        if hours is None and (match["date"] or match["half"]):
            hours, minutes, seconds = minutes, int(match["s"]), 0
        hours = int(hours or 0)
        if (minutes >= 60 and match["h"]) or seconds > 60:
            raise ValueError(cell)
        if match["half"]:
            hours = hours % 12 + 12 * (match["half"].lower() == "pm")
        time_s = hours * 3600 + minutes * 60 + seconds
        if not match["date"]:
            return time_s
        day = _day(match["date"], self._date_order)
        if self._first_day is None:
            self._first_day = day
            self.start = datetime(day.year, day.month, day.day) + timedelta(seconds=time_s)
            self.in_utc = (match["zone"] or "").lower() in ("z", "utc", "+00:00", "+0000", "+00")
        return (day - self._first_day).days * DAY_S + time_s - _zone_s(match["zone"])


def _zone_s(zone: str | None) -> int:
    if not zone or zone[0] not in "+-":
        return 0
    digits = zone[1:].replace(":", "")
    return int(f"{zone[0]}1") * (int(digits[:2]) * 3600 + int(digits[2:] or 0) * 60)


@lru_cache(maxsize=16)
def _day(text: str, order: str | None) -> date:
    numbers = re.findall(r"\d+", text)
    if name := re.search(r"[A-Z]{3}", text.upper()):
        day, month, year = int(numbers[0]), MONTHS.index(name[0]) + 1, int(numbers[1])
    elif len(numbers[0]) == 4:
        year, month, day = map(int, numbers)
    else:
        day, month, year = map(int, numbers)
        # Dates with points are day-first wherever they are used.
        if order is None and "." not in text and day != month and max(day, month) <= 12:
            raise UnclearError(
                f"The date {text} may have its day or its month first. Say which.", "dates"
            )
        if order == "month-first" or (order is None and month > 12):
            day, month = month, day
    if year < 100:
        year += 1900 if year >= 85 else 2000
    return date(year, month, day)
