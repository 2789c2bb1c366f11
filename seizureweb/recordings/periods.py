"""The stretch of a stay that a page or a report is about."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from math import inf
from typing import Any, TypeVar

from django.db.models import (
    DateTimeField,
    DurationField,
    ExpressionWrapper,
    F,
    IntegerField,
    Model,
    QuerySet,
)
from django.db.models.functions import Cast, Floor
from django.utils import timezone
from django.utils.http import urlencode

from analysis.errors import InputError
from analysis.spans import Span
from seizureweb.recordings.clock import to_utc
from seizureweb.recordings.coverage import Coverage
from seizureweb.recordings.models import Patient, Seizure
from seizureweb.recordings.stay import recordings_during

Row = TypeVar("Row", bound=Model)
LATEST_HOURS = {"12h": 12, "24h": 24, "72h": 72}
WHOLE_STAY = "stay"
_DAY_S = 86_400

# For rows with a `recording` and an `onset_s`. In whole seconds, since SQLite adds no others.
_SECONDS = Cast(Floor("onset_s"), IntegerField())
_SINCE_START = ExpressionWrapper(_SECONDS * timedelta(seconds=1), DurationField())
ONSET = ExpressionWrapper(F("recording__start") + _SINCE_START, DateTimeField())


@dataclass(frozen=True)
class Period:
    """From `first` to before `last`. The whole stay has neither, and takes in undated EEG too."""

    patient: Patient
    first: datetime | None = None
    last: datetime | None = None
    name: str = ""  # one of LATEST_HOURS
    ends_now: bool = False

    @property
    def span(self) -> Span:
        return (
            (self.first.timestamp(), self.last.timestamp())
            if self.first and self.last
            else (-inf, inf)
        )

    @property
    def first_clock(self) -> datetime | None:
        return self.first and self.patient.clock_at(self.first)

    @property
    def last_clock(self) -> datetime | None:
        return self.last and self.patient.clock_at(self.last)

    @property
    def dates(self) -> str:
        if not ((first := self.first_clock) and (last := self.last_clock)):
            return "Whole stay"
        if first.time() == time() and last - first == timedelta(1):
            return f"{first:%a} {first.day} {first:%b %Y}"
        return (
            f"{first:%a} {first.day} {first:%b, %H:%M} to {last:%a} {last.day} {last:%b %Y, %H:%M}"
        )

    @property
    def title(self) -> str:
        if not self.name:
            return self.dates
        return f"Last {LATEST_HOURS[self.name]} h{'' if self.ends_now else ' of EEG'}"

    @property
    def query(self) -> str:
        """It names these very moments, also when time has moved on or an hour came twice."""
        if not (self.first and self.last):
            return f"period={WHOLE_STAY}"
        return urlencode({"from": self._text(self.first), "to": self._text(self.last)})

    def _text(self, moment: datetime) -> str:
        clock = self.patient.clock_at(moment)
        return f"{moment:%Y-%m-%dT%H:%M:%S}Z" if clock.fold else clock.isoformat()

    def starting(self, rows: QuerySet[Row]) -> QuerySet[Row]:
        """Of rows with a `start`."""
        return rows.filter(start__gte=self.first, start__lt=self.last) if self.first else rows

    def under_way(self, seizures: QuerySet[Seizure]) -> Seizure | None:
        """The one that began before the period and runs into it. It counts where it began."""
        before = seizures.filter(start__lt=self.first).last() if self.first else None
        return before if before and before.end and self.first and before.end > self.first else None

    def beginning(self, rows: QuerySet[Row]) -> QuerySet[Row]:
        """Of rows with a `recording` and an `onset_s`."""
        if not (self.first and self.last):
            return rows
        near = recordings_during(self.patient.pk, self.first, self.last).values("pk")
        dated: QuerySet[Any] = rows.filter(recording__in=near).alias(start=ONSET)
        return self.starting(dated)


def latest(coverage: Coverage, name: str = "24h") -> Period:
    """Up to now, or for a stay that is over, up to its last EEG."""
    if not coverage.dated:
        return Period(coverage.patient)
    now_s, last_s = timezone.now().timestamp(), coverage.dated[1]
    ends_now = -60 <= now_s - last_s < _DAY_S
    last = datetime.fromtimestamp(-(-(now_s if ends_now else last_s) // 60) * 60, UTC)
    return Period(
        coverage.patient, last - timedelta(hours=LATEST_HOURS[name]), last, name, ends_now
    )


def period_in(query: Mapping[str, Any], coverage: Coverage, default: str = "24h") -> Period:
    """`from` and `to` by the patient's clock, a `day`, or a named `period`."""
    patient = coverage.patient
    if query.get("from") or query.get("to"):
        first, last = (_moment(query.get(edge, ""), patient) for edge in ("from", "to"))
        if last <= first:
            raise InputError("A period must end after it begins.")
        return Period(patient, first, last)
    if day := query.get("day"):
        return day_of(patient, patient.clock_at(_moment(day, patient)).date())
    if (name := query.get("period") or default) == WHOLE_STAY:
        return Period(patient)
    if name not in LATEST_HOURS:
        raise InputError(f"A period is one of {', '.join(LATEST_HOURS)} and {WHOLE_STAY}.")
    return latest(coverage, name)


def day_of(patient: Patient, day: date) -> Period:
    midnights = (datetime.combine(day + timedelta(n), time()) for n in (0, 1))
    first, last = (to_utc(midnight, patient.time_zone) for midnight in midnights)
    return Period(patient, first, last)


def _moment(text: str, patient: Patient) -> datetime:
    try:
        given = datetime.fromisoformat(text).replace(microsecond=0)
    except ValueError:
        raise InputError("Give both ends of the period, such as 2025-01-06T19:00.") from None
    if not 1899 <= given.year <= 2201:
        raise InputError("A period lies between the years 1900 and 2200.")
    return given.astimezone(UTC) if given.tzinfo else to_utc(given, patient.time_zone)
