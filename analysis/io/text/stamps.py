"""Clock times and date-times in a column of text, as seconds."""

import re
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta

import numpy as np

from analysis.arrays import Floats, Ints
from analysis.errors import InputError
from analysis.io import dates
from analysis.io.dates import DAY_S
from analysis.io.hints import UnclearError
from analysis.io.strings import quoted

_THROUGH_SECONDS = re.compile(r".*[:.]\d\d[:.]\d\d[.,]")
_MAX_CLOCK_S = DAY_S + 3600  # some clocks call the hour after midnight 24


class StampReader:
    """Gives seconds from the first day's midnight, and remembers the first date-time."""

    def __init__(self, date_order: str | None) -> None:
        self.start: datetime | None = None
        self.in_utc = False
        self.warnings: list[str] = []
        self._date_order = date_order
        self._first_day: date | None = None
        self._last_clock_s: float | None = None
        self._midnights = 0

    def seconds(self, rows: Ints, cells: Sequence[str]) -> Floats:
        times_s = np.empty(len(cells))
        known, known_s = None, 0.0
        for index, cell in enumerate(cells):
            shared, rest_s = dates.split_fraction(cell)
            if shared != known:
                known, known_s = shared, self._seconds(int(rows[index]), cell) - rest_s
            times_s[index] = known_s + rest_s
        return self._across_midnight(times_s) if self._first_day is None and cells else times_s

    def _across_midnight(self, clock_s: Floats) -> Floats:
        """A bare clock starts again at midnight. Hours of elapsed time do not."""
        first_s = clock_s[0] if self._last_clock_s is None else self._last_clock_s
        before_s = np.append(first_s, clock_s[:-1])
        restarts = (before_s - clock_s > DAY_S / 2) & (before_s < _MAX_CLOCK_S)
        midnights = self._midnights + np.cumsum(restarts)
        self._last_clock_s, self._midnights = float(clock_s[-1]), int(midnights[-1])
        times_s: Floats = clock_s + DAY_S * midnights
        return times_s

    def _seconds(self, row: int, cell: str) -> float:
        moment = _read_time(row, cell)
        if moment is None:
            # Other text is not quoted: it may name the patient.
            is_safe = dates.looks_like_time(cell) or not any(map(str.isalpha, cell))
            value = f": {quoted(cell)}" if cell and is_safe else ""
            raise InputError(f"Row {row} has no valid time{value}.")
        if moment.day is None:
            return moment.elapsed_s or moment.clock_s or 0.0
        day, clock_s = self._day(row, cell, moment.day), moment.clock_s or 0.0
        if self._first_day is None:
            self._first_day = day
            self.start = datetime.combine(day, time()) + timedelta(seconds=clock_s)
            self.in_utc = moment.utc_offset_s == 0
        return (day - self._first_day).days * DAY_S + clock_s - (moment.utc_offset_s or 0)

    def _day(self, row: int, cell: str, written: dates.WrittenDate) -> date:
        """The first date that shows an order of day and month sets it for the rest."""
        if self._date_order is None and written.day_first != written.month_first:
            if written.certain is None:
                if not written.dotted:
                    question = dates.unclear_order(cell)
                    raise UnclearError(f"Row {row}: {question}", question.hint)
                self.warnings.append(dates.dotted_order_warning(cell))
            self._date_order = written.orders[0]
        day = written.under(self._date_order) if self._date_order else written.certain
        if day is None:
            raise InputError(f"Row {row}: the date of {quoted(cell)} is not {self._date_order}.")
        return day


def refuse_impossible_times(rows: Ints, columns: Sequence[Sequence[str]]) -> None:
    """For stamps that give only the start. The last of `columns` holds the clock time."""
    known = "\n"
    for index, cell in enumerate(columns[-1]):
        if not cell.startswith(known):  # most rows differ from the last only in their fraction
            _read_time(int(rows[index]), " ".join(column[index].strip() for column in columns))
            second = _THROUGH_SECONDS.match(cell)
            known = second[0] if second else cell or "\n"


def _read_time(row: int, cell: str) -> dates.Moment | None:
    try:
        return dates.read_time(cell)
    except dates.ImpossibleTimeError as error:
        raise InputError(f"Row {row}: {error}") from None
