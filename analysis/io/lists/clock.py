"""Clock times as seconds from a recording's start, across midnight and changes of the clocks."""

from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from analysis.errors import InputError
from analysis.io.dates import DAY_S, Moment
from analysis.io.lists.model import KnownRecording
from analysis.io.strings import quoted

# An end that seems this long after its onset was typed before it.
_LONGEST_PAST_MIDNIGHT_S = DAY_S / 2


class RepeatedTimeError(InputError):
    """The clock showed this time more than once during the recording."""


def start_utc(recording: KnownRecording) -> datetime:
    if recording.start is None:
        raise InputError(f"clock times need the start of {recording.name}, which is unknown.")
    return recording.start.replace(tzinfo=ZoneInfo(recording.time_zone)).astimezone(UTC)


def instants(moment: Moment, day: date, time_zone: str) -> list[datetime]:
    """When the clock showed this time on that day: once, twice or never."""
    wall = datetime.combine(day, time()) + timedelta(seconds=moment.clock_s or 0.0)
    if moment.utc_offset_s is not None:
        return [wall.replace(tzinfo=UTC) - timedelta(seconds=moment.utc_offset_s)]
    zone = ZoneInfo(time_zone)
    first, second = (wall.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1))
    return [first] if first == second else [first, second] if first < second else []


def written_day(moment: Moment, order: str) -> date | None:
    if moment.day is None:
        return None
    day = moment.day.under(order)
    if day is None:
        raise InputError(f"the date of {quoted(moment.text)} is not {order}, as the others are.")
    return day


def onset_s(moment: Moment, recording: KnownRecording, order: str) -> float:
    """The one time within the recording that the clock showed this, or else the nearest."""
    # Three days are enough to find a time that comes twice.
    candidates = _candidates(moment, recording, order, 0.0, range(-1, 3))
    inside = [seconds for seconds in candidates if 0 <= seconds < recording.duration_s]
    if len(inside) > 1:
        cause, cure = ("when the clocks go back", "seconds, or add the UTC offset")
        if inside[1] - inside[0] > DAY_S / 2:
            cause, cure = ("on different days", "the date too")
        raise RepeatedTimeError(
            f"{quoted(moment.text)} comes twice in the recording, {cause}. Give {cure}."
        )
    nearest = min(candidates, key=lambda s: max(-s, s - recording.duration_s))
    if not inside and moment.day is None and _is_skipped(moment, recording):
        raise _skipped(moment)
    return nearest


def offset_s(moment: Moment, recording: KnownRecording, order: str, after_s: float) -> float:
    """The first time from `after_s` on that the clock showed this; `after_s` if there is none."""
    candidates = _candidates(moment, recording, order, after_s, range(-1, 2))
    latest_s = after_s + _LONGEST_PAST_MIDNIGHT_S if moment.day is None else float("inf")
    return min((s for s in candidates if after_s <= s <= latest_s), default=after_s)


def _candidates(
    moment: Moment, recording: KnownRecording, order: str, near_s: float, days: range
) -> list[float]:
    start = start_utc(recording)
    if day := written_day(moment, order):
        dates = [day]
    else:
        near = (start + timedelta(seconds=near_s)).astimezone(ZoneInfo(recording.time_zone))
        dates = [near.date() + timedelta(days=step) for step in days]
    found = [
        (instant - start).total_seconds()
        for day in dates
        for instant in instants(moment, day, recording.time_zone)
    ]
    if not found:
        raise _skipped(moment)
    return found


def _is_skipped(moment: Moment, recording: KnownRecording) -> bool:
    first = start_utc(recording).astimezone(ZoneInfo(recording.time_zone)).date()
    days = (first, first + timedelta(days=1))
    return not all(instants(moment, day, recording.time_zone) for day in days)


def _skipped(moment: Moment) -> InputError:
    return InputError(f"{quoted(moment.text)} never came that night: the clocks went forward.")
