"""A time as a list writes it: seconds, h:mm:ss, a clock time or a date and time."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache

from analysis.errors import InputError
from analysis.io.numbers import read_seconds
from analysis.io.strings import fold, quoted, tidy

DAY_S = 86_400
_TIME = re.compile(
    r"(?P<h>\d{1,4})(?:[:.](?P<m>[0-5]\d)[:.](?P<s>[0-5]\d(?:[.,]\d+)?)|:(?P<last>[0-5]\d(?:[.,]\d+)?))"
    r" ?(?:(?P<half>[ap])\.? ?m\.?|uhr)? ?(?P<zone>z|utc|gmt|[+-][01]\d(?::?[0-5]\d)?)?"
)
_WHOLE_OR_TENTHS = re.compile(r"[0-9]{1,9}(?:\.[0-9]{1,2})?")
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)[t _]?(\d\d)(\d\d)(\d\d)(z?)")
_BEFORE_TIME = re.compile(r"(?:,? (?:at |um )?|(?<=\d)[t_])(?=\d{1,2}[:.]\d\d)")
_MONTH_STEMS = (
    "jan ene gen", "feb fev", "mar mrz mrt maa", "apr avr abr", "may mai mei mag", "jun juin giu",
    "jul juil lug", "aug aou ago", "sep set", "oct okt ott out", "nov", "dec dez dic",
)  # fmt: skip
_MONTHS = {stem: n for n, stems in enumerate(_MONTH_STEMS, start=1) for stem in stems.split()}
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*")


@dataclass(frozen=True)
class WrittenDate:
    """A date under each order of day and month; None where that order gives no date."""

    day_first: date | None
    month_first: date | None

    def under(self, order: str) -> date | None:
        return self.day_first if order == "day-first" else self.month_first


@dataclass(frozen=True)
class Moment:
    """One written time. With both readings set, only the context can tell which is meant."""

    text: str
    elapsed_s: float | None = None
    clock_s: float | None = None  # since midnight
    day: WrittenDate | None = None
    utc_offset_s: int | None = None
    two_part: bool = False  # m:ss if elapsed, h:mm on the clock

    @property
    def either_kind(self) -> bool:
        return self.elapsed_s is not None and self.clock_s is not None


def read_moment(
    cell: str, mark: str | None = "", unit_s: float = 1.0, date_cell: str = ""
) -> Moment:
    if _WHOLE_OR_TENTHS.fullmatch(cell) and unit_s == 1:  # most cells, so skip the rest
        return Moment(cell, float(cell))
    text = tidy(cell)
    if compact := _COMPACT.fullmatch(text):
        text = "{}-{}-{} {}:{}:{}{}".format(*compact.groups())
    seconds = read_seconds(text, mark, unit_s)
    if seconds is not None:
        return Moment(cell, elapsed_s=seconds)
    if moment := _time(cell, text):
        if not date_cell or moment.clock_s is None:
            return moment
        return replace(moment, elapsed_s=None, day=read_day(date_cell))
    for gap in _BEFORE_TIME.finditer(text):
        day, moment = read_date(text[: gap.start()]), _time(cell, text[gap.end() :])
        if day and moment and moment.clock_s is not None:
            return Moment(cell, None, moment.clock_s, day, moment.utc_offset_s)
    raise InputError(f"{quoted(cell)} is not a time: use seconds, h:mm:ss, or a date and time.")


def read_day(cell: str) -> WrittenDate:
    day = read_date(_BEFORE_TIME.split(tidy(cell))[0])
    if day is None:
        raise InputError(f"{quoted(cell)} is not a date.")
    return day


def _time(cell: str, text: str) -> Moment | None:
    found = _TIME.fullmatch(text)
    if not found:
        return None
    hours = int(found["h"])
    if found["last"]:
        last = float(found["last"].replace(",", "."))
        elapsed_s, past_hour_s = hours * 60 + last, last * 60
        on_clock = hours < 24 and last.is_integer()
    else:
        past_hour_s = int(found["m"]) * 60 + float(found["s"].replace(",", "."))
        elapsed_s, on_clock = hours * 3600 + past_hour_s, hours < 48  # clocks may pass 24:00
    if found["half"]:
        on_clock, hours = 1 <= hours <= 12, hours % 12 + 12 * (found["half"] == "p")
    clock_s = hours * 3600 + past_hour_s if on_clock else None
    if found["half"] or found["zone"]:
        return Moment(cell, None, clock_s, None, _offset_s(found["zone"])) if on_clock else None
    return Moment(cell, elapsed_s, clock_s, two_part=bool(found["last"]))


def _offset_s(zone: str | None) -> int | None:
    if zone is None:
        return None
    if zone[0] not in "+-":
        return 0
    digits = zone[1:].replace(":", "")
    return (int(digits[:2]) * 3600 + int(digits[2:] or 0) * 60) * (-1 if zone[0] == "-" else 1)


@lru_cache(maxsize=1024)
def read_date(text: str) -> WrittenDate | None:
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th|er)\b| (?:of|de)\b|[年月日]", " ", fold(text))
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", _WEEKDAY.sub("", text))
    parts = re.findall(r"[0-9]+|[^\W\d_]+", text)
    numbers = [part for part in parts if part.isascii() and part.isdigit()]
    if len(parts) != 3 or len(numbers) < 2 or any(len(number) > 4 for number in numbers):
        return None
    if len(numbers) == 2:
        name = next(part for part in parts if part not in numbers)
        month = _MONTHS.get(name[:4]) or _MONTHS.get(name[:3], 0)
        year, day = numbers if len(numbers[0]) == 4 else reversed(numbers)
        first = second = _date(year, month, int(day))
    elif len(numbers[0]) == 4:
        first = second = _date(numbers[0], int(numbers[1]), int(numbers[2]))
    else:
        one, two = int(numbers[0]), int(numbers[1])
        first, second = _date(numbers[2], two, one), _date(numbers[2], one, two)
    return WrittenDate(first, second) if first or second else None


def _date(year_text: str, month: int, day: int) -> date | None:
    year = int(year_text)
    if len(year_text) == 2:
        year += 1900 if year >= 85 else 2000  # as in EDF headers
    with suppress(ValueError):
        if 1900 <= year <= 2999:
            return date(year, month, day)
    return None
