"""Dates and clock times as people, spreadsheets and devices write them."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, timezone
from functools import lru_cache

from analysis.errors import InputError
from analysis.io.hints import UnclearError
from analysis.io.numbers import plain_number
from analysis.io.strings import fold, quoted, tidy

DAY_S = 86_400
DATE_ORDERS = ("day-first", "month-first")
_MIN_YEAR, _MAX_YEAR = 1899, 2999  # a spreadsheet's day 0 is in 1899
_MAX_UNDATED_CLOCK_S = 2 * DAY_S  # CHB-MIT's clocks run on past 24:00

# These patterns match impossible times too, so that those are refused and not overlooked.
_TIME = re.compile(
    r"(?:(?P<first>\d{1,4}):|(?P<h>\d{1,4})(?::|\.(?=\d\d[:.]\d\d))(?P<m>\d\d?)"
    r"(?::|(?<=\d\d)\.(?=\d\d)))"
    r"(?P<last>\d\d?(?:[.,]\d+)?) ?(?:(?P<half>[ap])\.? ?m\.?|uhr)?"
    r" ?(?P<zone>z|utc|gmt|(?P<sign>[+-])(?P<zone_h>\d\d)(?::?(?P<zone_m>\d\d))?)?",
    re.ASCII,
)
_DATE = re.compile(
    r"\d{1,4}([-/.])\d\d?\1\d{1,4}|\d\d?\.?[- /][a-z]{3,9}\.?[- /]\d{2,4}"
    r"|[a-z]{3,9}\.? \d\d?,? \d{4}",
    re.ASCII,
)
_BEFORE_TIME = re.compile(r"(?:,? (?:at |um )?|(?<=\d)[t_])(?=\d{1,4}:\d|\d\d?\.\d\d)")
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)[t _]?(\d\d)(\d\d)(\d\d(?:[.,]\d+)?)(z?)")
_FRACTION = re.compile(
    r"(.*(?::\d\d?:\d\d?|\.\d\d\.\d\d)|\d+:\d\d?(?=[.,]\d+$))[.,](\d+)([^\d.,:].*)?", re.ASCII
)
_MONTH_STEMS = (
    "jan ene gen", "feb fev", "mar mrz mrt maa", "apr avr abr", "may mai mei mag", "jun juin giu",
    "jul juil lug", "aug aou ago", "sep set", "oct okt ott out", "nov", "dec dez dic",
)  # fmt: skip
_MONTHS = {stem: n for n, stems in enumerate(_MONTH_STEMS, start=1) for stem in stems.split()}
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*")


class ImpossibleTimeError(InputError):
    """A date stands beside a time that no clock shows."""

    def __init__(self, cell: str) -> None:
        super().__init__(f"{quoted(cell)} is not a time of day, as it must be with a date.")


@dataclass(frozen=True)
class WrittenDate:
    """A date under each order of day and month; None where that order gives no date."""

    day_first: date | None
    month_first: date | None
    dotted: bool = False  # as in 05.03.2024, which by custom has its day first

    def under(self, order: str) -> date | None:
        return self.day_first if order == "day-first" else self.month_first

    @property
    def orders(self) -> list[str]:
        """Those of `DATE_ORDERS` that give a date."""
        return [order for order in DATE_ORDERS if self.under(order)]

    @property
    def certain(self) -> date | None:
        """The date, if it can mean only one."""
        readings = {self.under(order) for order in self.orders}
        return readings.pop() if len(readings) == 1 else None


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

    def on(self, day: WrittenDate) -> "Moment":
        """This time on the clock of `day`. 24:00 is the day's end, as in ISO 8601."""
        clock_s = DAY_S if self.two_part and self.elapsed_s == 24 * 60 else self.clock_s
        if clock_s is None or clock_s > DAY_S:
            raise ImpossibleTimeError(self.text)
        return Moment(self.text, None, clock_s, day, self.utc_offset_s)


def read_time(cell: str) -> Moment | None:
    """The h:mm:ss, clock time, or date and time in `cell`; None if it holds none of them.

    Raises `ImpossibleTimeError` for a date with a time such as 25:00:00 or 10:61:00.
    """
    parts = _date_and_time(cell)
    if parts is None:
        return None
    date_text, found = parts
    moment = _moment(cell, found)
    if not date_text:
        return moment
    day = read_date(date_text)
    if day is None:
        return None
    if moment is None:
        raise ImpossibleTimeError(cell)
    return moment.on(day)


def read_day(cell: str) -> WrittenDate:
    """The date in `cell`, which may go on with a time of day."""
    if (moment := read_time(cell)) and moment.day:
        return moment.day
    day = read_date(_BEFORE_TIME.split(tidy(cell))[0])
    if day is None:
        raise InputError(f"{quoted(cell)} is not a date.")
    return day


def read_datetime(cell: str, order: str | None = None) -> datetime | None:
    """The date and time in a `cell` that stands alone, with its zone if it names one.

    `order` is one of `DATE_ORDERS`. Without it, a date that depends on it raises `UnclearError`.
    """
    moment = read_time(cell)
    if moment is None or moment.day is None:
        with suppress(ValueError):
            return datetime.fromisoformat(cell)  # a bare date, and ISO 8601's rarer forms
        return None
    day = (order and moment.day.under(order)) or moment.day.certain
    if day is None:
        raise unclear_order(cell)
    offset_s = moment.utc_offset_s
    zone = None if offset_s is None else timezone(timedelta(seconds=offset_s))
    return datetime.combine(day, time(), zone) + timedelta(seconds=moment.clock_s or 0.0)


@lru_cache(maxsize=1024)
def read_date(text: str) -> WrittenDate | None:
    """The date that `text` spells with numbers or a month's name; None if there is no such day."""
    parts = _date_parts(text)
    if not parts:
        return None
    numbers = [part for part in parts if _is_digits(part)]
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
    dotted = bool(re.search(r"\d\. ?\d+\. ?\d", text))
    return WrittenDate(first, second, dotted) if first or second else None


def looks_like_time(cell: str) -> bool:
    """Whether `cell` is written as a time, with or without a date, be it possible or not."""
    return _date_and_time(cell) is not None


def looks_like_date(cell: str) -> bool:
    """Whether `cell` is written as a date alone. Three bare numbers are not."""
    text = tidy(cell)
    spelled = re.search(r"[^\W\d_]{3}|年|\. \d+\. ", text)
    return bool(_DATE.fullmatch(text) or (spelled and read_date(text)))


def split_fraction(cell: str) -> tuple[str, float]:
    """A time stamp as a text that all stamps of its second share, and the seconds to add to it.

    This lets a reader of millions of stamps call `read_time` about twice a second of signal.
    """
    found = _FRACTION.fullmatch(cell)
    if found and (fraction_s := float(f".{found[2]}")):
        # Half a second, since 24:00:00.0 is a time of day and 24:00:00.1 is not.
        return f"{found[1]}.5{found[3] or ''}", fraction_s - 0.5
    return cell, 0.0


def full_year(short_year: int) -> int:
    """The year from 1985 to 2084 that ends in these two digits, as EDF prescribes."""
    return short_year + (1900 if short_year >= 85 else 2000)


def unclear_order(cell: str) -> UnclearError:
    """The question to ask when the date in `cell` may be read either way."""
    return UnclearError(
        f"The date of {quoted(cell)} may have its day or its month first. "
        "Say which, or write dates as year-month-day.",
        "dates",
    )


def dotted_order_warning(cell: str) -> str:
    """What to say when only its points told the order of the date in `cell`."""
    return f"The date of {quoted(cell)} was read day-first, as is usual for dates with points."


def _date_and_time(cell: str) -> tuple[str, re.Match[str]] | None:
    text = tidy(cell).removeprefix("[").removesuffix("'").removesuffix("]")
    if compact := _COMPACT.fullmatch(text):
        text = "{}-{}-{} {}:{}:{}{}".format(*compact.groups())
    if found := _TIME.fullmatch(text):
        return "", found
    for gap in _BEFORE_TIME.finditer(text):
        date_text = text[: gap.start()]
        if (found := _TIME.fullmatch(text, gap.end())) and _date_parts(date_text):
            return date_text, found
    return None


def _moment(cell: str, found: re.Match[str]) -> Moment | None:
    two_part, last = found["first"] is not None, plain_number(found["last"])
    hours, minutes = int(found["first"] or found["h"]), int(found["m"] or 0)
    rounded_up = last == 60 and not found["last"].isdigit()  # devices print 59.9996 as 60.000
    if minutes >= 60 or (last >= 60 and not rounded_up):
        return None
    if two_part:
        elapsed_s, past_hour_s = hours * 60 + last, last * 60
        on_clock = last.is_integer() and last < 60 and hours < 24
        # On the clock, 16:13.23 is a slip for 16:13:23, as in the Siena lists.
        if slip := re.fullmatch(r"([0-5]\d)\.([0-5]\d)", found["last"]):
            past_hour_s = int(slip[1]) * 60 + int(slip[2])
            on_clock = hours * 3600 < _MAX_UNDATED_CLOCK_S
    else:
        past_hour_s = minutes * 60 + last
        elapsed_s = hours * 3600 + past_hour_s
        on_clock = elapsed_s < _MAX_UNDATED_CLOCK_S
    if found["half"]:
        on_clock &= hours <= (23 if found["half"] == "p" else 12)
        hours = hours % 12 + 12 * (found["half"] == "p")
    clock_s = hours * 3600 + past_hour_s if on_clock else None
    if not found["half"] and not found["zone"]:
        return Moment(cell, elapsed_s, clock_s, two_part=two_part)
    zone_hours, zone_minutes = int(found["zone_h"] or 0), int(found["zone_m"] or 0)
    if not on_clock or zone_hours >= 20 or zone_minutes >= 60:
        return None
    offset_s = (zone_hours * 3600 + zone_minutes * 60) * (-1 if found["sign"] == "-" else 1)
    return Moment(cell, clock_s=clock_s, utc_offset_s=offset_s if found["zone"] else None)


@lru_cache(maxsize=1024)
def _date_parts(text: str) -> tuple[str, ...]:
    """Three numbers, or two and a word; nothing if the text has another shape."""
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th|er)\b| (?:of|de)\b|[年月日]", " ", fold(text))
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", _WEEKDAY.sub("", text))
    parts: list[str] = re.findall(r"[0-9]+|[^\W\d_]+", text)
    numbers = [part for part in parts if _is_digits(part)]
    fits = len(parts) == 3 and len(numbers) >= 2 and all(len(number) <= 4 for number in numbers)
    return tuple(parts) if fits else ()


def _is_digits(part: str) -> bool:
    return part.isascii() and part.isdigit()


def _date(year_text: str, month: int, day: int) -> date | None:
    year = full_year(int(year_text)) if len(year_text) <= 2 else int(year_text)
    with suppress(ValueError):
        if _MIN_YEAR <= year <= _MAX_YEAR:
            return date(year, month, day)
    return None
