"""What happened in a period, for the patient's page and the list of patients."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from math import inf

from django.db.models import Count, Max, Q

from analysis import spans
from seizureweb.modeling.models import Alarm
from seizureweb.recordings.coverage import UNDATED_S, Coverage, coverages
from seizureweb.recordings.models import Patient, Seizure, SeizureState
from seizureweb.recordings.periods import Period, latest
from seizureweb.recordings.seizures.record import seizures_of
from seizureweb.review.patient.clinical_events import count_by_kind

_STILL_RECORDING_S = 300


@dataclass(frozen=True)
class Overnight:
    seizures: list[Seizure]
    under_way: Seizure | None  # as the period began
    earlier: Seizure | None  # the last before it
    waiting: int
    waiting_presses: int  # of those
    waiting_external: int  # likewise
    waiting_in_all: int
    recorded_s: float
    unread_s: float
    unread_in_all_s: float
    eeg_ends: datetime | None  # by the patient's clock, if well before the period does
    events: list[tuple[str, int]]  # by kind
    undated_recordings: int  # that the period leaves out

    @property
    def disputed(self) -> int:
        return sum(seizure.state == SeizureState.DISPUTED for seizure in self.seizures)

    @property
    def going_on(self) -> bool:
        return any(seizure.state == SeizureState.GOING_ON for seizure in self.seizures)

    @property
    def longest_s(self) -> float:
        return max(seizure.duration_s for seizure in self.seizures)

    @property
    def last(self) -> Seizure | None:
        return next((seizure for seizure in reversed(self.seizures) if seizure.start), None)


def overnight(coverage: Coverage, period: Period) -> Overnight:
    patient = coverage.patient
    alarms = Alarm.objects.waiting().filter(recording__patient=patient)
    waiting = list(period.beginning(alarms).values_list("button_press", "external"))
    seizures, last_s = seizures_of(patient), coverage.dated[1] if coverage.dated else inf
    return Overnight(
        seizures=list(period.starting(seizures)),
        under_way=period.under_way(seizures),
        earlier=seizures.filter(start__lt=period.first).last() if period.first else None,
        eeg_ends=coverage.clock(last_s)
        if period.last and last_s < period.span[1] - _STILL_RECORDING_S
        else None,
        waiting=len(waiting),
        waiting_presses=sum(is_press for is_press, _ in waiting),
        waiting_external=sum(external is not None for _, external in waiting),
        waiting_in_all=alarms.count(),
        recorded_s=spans.total_s(spans.intersect(coverage.recorded, [period.span])),
        unread_s=spans.total_s(coverage.unread(period.span)),
        unread_in_all_s=spans.total_s(coverage.unread()),
        events=[(kind.label, count) for kind, count in sorted(count_by_kind(period).items())],
        undated_recordings=sum(at_s >= UNDATED_S for at_s in coverage.origin_s.values())
        if period.first
        else 0,
    )


@dataclass(frozen=True)
class Glance:
    """A patient's row in the list."""

    last_day: Period
    recent_seizures: int
    last_seizure: datetime | None  # by the patient's clock
    recorded_s: float
    unread_s: float


def glances(patients: Sequence[Patient]) -> dict[Patient, Glance]:
    """In a few queries, however many they are."""
    covered = coverages(patients)
    days = {patient: latest(coverage) for patient, coverage in covered.items()}
    recent = Q(pk__in=[])
    for patient, day in days.items():
        if day.first:
            recent |= Q(patient=patient, start__gte=day.first, start__lt=day.last)
    seizures = Seizure.objects.standing().filter(patient__in=patients).order_by()
    counts = dict(seizures.values_list("patient").annotate(count=Count("pk", filter=recent)))
    lasts = dict(seizures.values_list("patient").annotate(Max("start")))
    return {
        patient: Glance(
            days[patient],
            counts.get(patient.pk, 0),
            patient.clock_at(last) if (last := lasts.get(patient.pk)) else None,
            spans.total_s(coverage.recorded),
            spans.total_s(coverage.unread()),
        )
        for patient, coverage in covered.items()
    }
