"""Numbers in words, for pages and the command line alike."""

import json
from datetime import datetime
from typing import Protocol

from django import template
from django.conf import settings

from analysis.io.strings import some_of

register = template.Library()
register.filter(some_of)


class HasClock(Protocol):
    def clock_at(self, moment: datetime) -> datetime: ...


@register.filter
def patient_time(moment: datetime | None, patient: HasClock) -> datetime | None:
    """In the patient's time zone, for `date` to format."""
    return patient.clock_at(moment) if moment else None


@register.filter
def as_json(value: object) -> str:
    """For an attribute. htmx drops every script from what it swaps in, even one of JSON."""
    return json.dumps(value, separators=(",", ":"))


@register.simple_tag
def server_time_zone() -> str:
    """For the pages that are about no one patient."""
    return settings.TIME_ZONE


@register.filter
def duration(seconds: float) -> str:
    if abs(seconds) < 120:
        return f"{seconds:.0f} s" if abs(seconds) >= 10 else f"{round(seconds, 1):g} s"
    if abs(seconds) < 3600:
        return f"{seconds / 60:.0f} min"
    return f"{round(seconds / 3600, 1):g} h"


@register.filter
def lasting(seconds: float) -> str:
    """An event's length. To the second, since 4 min 31 s is no seizure of five minutes."""
    minutes, rest_s = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60} min"
    return f"{minutes} min {rest_s} s" if minutes else f"{rest_s} s"


@register.filter
def hours(number: float) -> str:
    return duration(3600 * number) if number else "0 h"


@register.filter
def elapsed(seconds: float) -> str:
    minutes, second = divmod(int(abs(seconds)), 60)
    return f"{'-' if seconds <= -1 else ''}{minutes // 60}:{minutes % 60:02}:{second:02}"


@register.filter
def percent(share: float | None) -> str:
    """Only none is 0%, and only all is 100%."""
    if share is None:
        return "–"
    return "<1%" if 0 < share < 0.005 else ">99%" if 0.995 <= share < 1 else f"{share:.0%}"


@register.filter
def size(number: float) -> str:
    """Of bytes, in powers of 1000 as on a disk's label."""
    for unit in ("B", "kB", "MB", "GB"):
        if number < 999.5:
            return f"{number:.3g} {unit}"
        number /= 1000
    return f"{number:,.1f} TB"


@register.filter
def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


@register.filter
def after_onset(seconds: float) -> str:
    return f"{duration(abs(seconds))} {'before' if seconds < 0 else 'after'} onset"
