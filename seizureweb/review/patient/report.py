"""What a patient's report says. It names no file, since it is meant to be passed on."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

from django.utils import timezone

from analysis import spans
from seizureweb.modeling.evaluation import summaries
from seizureweb.modeling.models import VOIDING, AlarmState, TrainedModel
from seizureweb.modeling.scoring.findings import uncounted_findings
from seizureweb.modeling.training import packages
from seizureweb.modeling.training.first_day import scoring_models
from seizureweb.recordings.clock_times import with_misplaced_seizures
from seizureweb.recordings.models import SeizureState
from seizureweb.recordings.periods import Period
from seizureweb.recordings.seizures.record import seizures_of
from seizureweb.review.patient.alarm_counts import count_alarms, reviewers
from seizureweb.review.patient.clinical_events import clinical_events
from seizureweb.review.patient.course import Course, course_of, totals_in
from seizureweb.review.patient.history import History
from seizureweb.review.patient.seizures import described


@dataclass(frozen=True)
class Performance:
    model: int
    purpose: str
    method: str
    personalized: bool
    doubt: str
    trained: datetime
    headline: str
    caveats: list[str]
    details: dict[str, str]


class Report:
    """Of a period, but for `course` and `models`, which are slow and always of the whole stay."""

    def __init__(self, period: Period, history: History | None = None) -> None:
        patient = period.patient
        self.period, self.patient = period, patient.code
        self.history = history = history or History(patient)
        self.made = patient.clock_at(timezone.now())
        recorded = spans.intersect(history.recorded, [period.span])
        clocks = [clock for span in recorded for at_s in span if (clock := history.clock(at_s))]
        self.first, self.last = next(iter(clocks), None), next(reversed(clocks), None)
        own = [
            recording
            for recording in history.recordings
            if spans.overlaps(period.span, [history.place(recording.pk, (0, recording.duration_s))])
        ]
        self.recordings = len(own)
        self.misplaced = with_misplaced_seizures(patient, own)
        self.seizures = described(period.starting(seizures_of(patient)))
        self.under_way = period.under_way(seizures_of(patient))
        self.total = totals_in(history, [period.span])
        self.unread_s = spans.total_s(history.unread(period.span))
        days = {day: spans.intersect(time, [period.span]) for day, time in history.days.items()}
        self.days = [totals_in(history, time, day=day) for day, time in days.items() if time]
        self.alarms = count_alarms(period)
        self.findings = period.beginning(uncounted_findings(patient)).count()
        self.reviewers = reviewers(history, self.seizures, period)
        self.events = clinical_events(history, period)

    @cached_property
    def course(self) -> Course:
        return course_of(self.history)

    @cached_property
    def models(self) -> list[Performance]:
        return [_performance(model) for model in scoring_models(self.period.patient)]

    @property
    def disputed(self) -> int:
        return sum(seizure.row.state == SeizureState.DISPUTED for seizure in self.seizures)

    @property
    def undated(self) -> int:
        return sum(seizure.row.start is None for seizure in self.seizures)

    @property
    def going_on(self) -> int:
        return sum(seizure.row.state == SeizureState.GOING_ON for seizure in self.seizures)

    @property
    def ends_to_review(self) -> int:
        return sum(seizure.end_to_review for seizure in self.seizures)

    @property
    def confirmed(self) -> int:
        """Those that are going on included."""
        return len(self.seizures) - self.disputed

    @property
    def seizures_at_confirmed_alarms(self) -> int:
        return sum(
            any(
                v.alarm.state == AlarmState.CONFIRMED and v.alarm.model_id for v in seizure.verdicts
            )
            for seizure in self.seizures
        )


def _performance(model: TrainedModel) -> Performance:
    held_out = model.evaluation
    caveats = summaries.caveats_beside_record(held_out) if held_out else [model.not_validated]
    flags = (packages.cannot_score(model), summaries.why_outdated(model))
    return Performance(
        model=model.pk,
        purpose=model.purpose,
        method=summaries.method_title(model.method),
        personalized=model.personalized,
        doubt=summaries.doubt(model),
        trained=model.patient.clock_at(model.created_at),
        headline=summaries.headline(held_out) if held_out else "Not validated.",
        caveats=[*filter(None, flags), *caveats],
        details=dict(summaries.details(held_out))
        if held_out and held_out.outdated not in VOIDING
        else {},
    )
