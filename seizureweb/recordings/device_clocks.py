"""Whether a streamed recording's start agrees with the server's clock, and how to say so."""

from datetime import datetime, timedelta

from django.db.models import F, Q

from seizureweb.web.formatting import duration

TOLERANCE_S = 60
_DAY_S, _YEAR_S = 86_400, 365.25 * 86_400
_TOLERANCE = timedelta(seconds=TOLERANCE_S)
MISDATED = Q(start__gt=F("stream__seen_start") + _TOLERANCE) | Q(
    start__lt=F("stream__seen_start") - _TOLERANCE
)


def error_s(start: datetime | None, seen_start: datetime | None) -> float | None:
    """How far its times are ahead, if they are known to be wrong."""
    ahead_s = (start - seen_start).total_seconds() if start and seen_start else 0.0
    return ahead_s if abs(ahead_s) > TOLERANCE_S else None


def amount(seconds: float) -> str:
    """Of any size that a clock can be wrong by."""
    if seconds >= 2 * _YEAR_S:
        return f"{seconds / _YEAR_S:.0f} years"
    if seconds >= 2 * _DAY_S:
        return f"{seconds / _DAY_S:.0f} days"
    return duration(seconds if seconds < 120 else 60 * round(seconds / 60))


def in_words(ahead_s: float) -> str:
    return f"{amount(abs(ahead_s))} {'ahead' if ahead_s > 0 else 'behind'}"


def warning(ahead_s: float, seen_clock: datetime, time_zone: str) -> str:
    doubt = ", unless all its EEG came that late" if -_DAY_S < ahead_s < 0 else ""
    return (
        f"The device's clock was wrong{doubt}: this recording's times are {in_words(ahead_s)}. "
        f"By the server's clock the recording began at about {seen_clock:%H:%M:%S} on "
        f"{seen_clock.day} {seen_clock:%b %Y} ({time_zone}). An admin can correct its start."
    )
