"""Which start times, in a file of any format, cannot be believed."""

from datetime import datetime, time, timedelta

# Clocks that were never set begin there, and their files can still follow each other.
UNSET_CLOCK = datetime(2000, 1, 1)
DOUBTFUL_START = "The start is the first second of 2000, which may be a placeholder."


def known_start(written: datetime | None, later_s: float = 0.0) -> datetime | None:
    """The time `later_s` after the one that a file gives; None if that is a placeholder or absurd.

    Anonymizers write 1 January 1985, or the first second of some year.
    """
    if written is None or not 1900 <= written.year <= 2200 or not abs(later_s) < 1e9:
        return None
    at_midnight = written.time() < time(0, 0, 1) and written.year != UNSET_CLOCK.year
    if (written.month, written.day) == (1, 1) and (at_midnight or written.year == 1985):
        return None
    return written + timedelta(seconds=later_s)
