"""Which start times, in a file of any format, cannot be believed."""

from collections.abc import Iterable
from datetime import datetime, time, timedelta

UNKNOWN_START = "The start date is missing, invalid or a placeholder, so it is unknown."
_FIRST_SECOND = "The start is the first second of"


def known_start(written: datetime | None, later_s: float = 0.0) -> datetime | None:
    """The time `later_s` after the one that a file gives; None if that is a placeholder or absurd.

    Anonymizers write 1 January 1985, or the very first second of 1970 or 1900.
    """
    if written is None or not 1900 <= written.year <= 2200 or not abs(later_s) < 1e9:
        return None
    if (written.year, written.month, written.day) == (1985, 1, 1):
        return None
    if _begins_a_year(written) and written.year in (1900, 1970, 2070):
        return None
    return written + timedelta(seconds=later_s)


def doubts_about(start: datetime | None) -> list[str]:
    """Corpora date every file by the first second of some year, but so does a ward once a year."""
    if start is None:
        return [UNKNOWN_START]
    if _begins_a_year(start):
        return [f"{_FIRST_SECOND} {start.year}, which may be a placeholder."]
    return []


def without_doubts(warnings: Iterable[str]) -> tuple[str, ...]:
    """For a recording that gets another start."""
    return tuple(w for w in warnings if not w.startswith((UNKNOWN_START, _FIRST_SECOND)))


def _begins_a_year(moment: datetime) -> bool:
    return (moment.month, moment.day) == (1, 1) and moment.time() < time(0, 0, 1)
