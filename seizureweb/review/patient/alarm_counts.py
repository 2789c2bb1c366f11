"""The report's counts of alarms, and of who said what. Each adds up to the one above it."""

from collections import Counter, defaultdict
from dataclasses import dataclass

from django.db.models import Count, QuerySet

from analysis import spans
from analysis.spans import Span
from seizureweb.modeling.models import Alarm, AlarmState, Purpose
from seizureweb.recordings.models import Kind
from seizureweb.recordings.periods import Period
from seizureweb.review.models import Verdict
from seizureweb.review.patient.history import History, hours
from seizureweb.review.patient.seizures import Described, who

_STATES = ("confirmed", "rejected", "unsure", "disputed", "unreviewed")


@dataclass(frozen=True)
class AlarmCounts:
    by_state: dict[str, int]
    not_personalized: int
    safety_net: int  # of those
    # The unreviewed ones, by where they lie.
    at_seizures: int
    in_read_eeg: int
    in_unread_eeg: int
    external: dict[str, int]  # by state, and in none of the counts above

    @property
    def total(self) -> int:
        return sum(self.by_state.values())


@dataclass(frozen=True)
class Reviewer:
    name: str
    reviewed_hours: float
    seizures_marked: int
    confirmed: int
    rejected: int
    unsure: int
    disputed: int


def _raised_in(period: Period) -> QuerySet[Alarm]:
    return period.beginning(Alarm.objects.standing().filter(recording__patient=period.patient))


def count_alarms(period: Period) -> AlarmCounts:
    alarms = _raised_in(period).filter(purpose=Purpose.DETECT)
    own = Alarm.objects.filter(recording__patient=period.patient)
    states, external = _by_state(alarms), _by_state(period.beginning(own.exclude(external=None)))
    unreviewed = alarms.filter(state=AlarmState.UNREVIEWED)
    elsewhere = unreviewed.filter(at_known_seizure=False)
    return AlarmCounts(
        by_state=states,
        not_personalized=alarms.filter(model__personalized=False).count(),
        safety_net=alarms.filter(safety_net=True).count(),
        at_seizures=unreviewed.filter(at_known_seizure=True).count(),
        in_read_eeg=elsewhere.filter(in_reviewed_time=True).count(),
        in_unread_eeg=elsewhere.filter(in_reviewed_time=False).count(),
        external={state: count for state, count in external.items() if count},
    )


def _by_state(alarms: QuerySet[Alarm]) -> dict[str, int]:
    counts = dict(alarms.order_by().values_list("state").annotate(Count("pk")))
    return {name: counts.get(name, 0) for name in _STATES}


def reviewers(history: History, seizures: list[Described], period: Period) -> list[Reviewer]:
    read: defaultdict[str, list[Span]] = defaultdict(list)
    for recording_id, own in history.annotations.items():
        for annotation in own:
            if annotation.kind == Kind.REVIEWED:
                span = history.place(recording_id, annotation.span)
                if within := spans.intersect([span], [period.span]):
                    read[who(annotation)] += within
    marked = Counter(name for seizure in seizures for name in set(map(who, seizure.marks)))
    said = _verdicts(period)
    return [
        Reviewer(
            name,
            hours(spans.intersect(read[name], history.recorded)),
            marked[name],
            *(said[name, state] for state in _STATES[:-1]),
        )
        for name in sorted({*read, *marked, *(name for name, _ in said)})
    ]


def _verdicts(period: Period) -> Counter[tuple[str, str]]:
    """By author and the state of the alarm, for verdicts that have a part in that state."""
    verdicts = Verdict.objects.filter(alarm__in=_raised_in(period)).select_related(
        "author", "alarm"
    )
    latest = {(verdict.author_id, verdict.alarm_id): verdict for verdict in verdicts}
    return Counter(
        (str(verdict.author), verdict.alarm.state)
        for verdict in latest.values()
        if verdict.alarm.state in (verdict.decision, AlarmState.DISPUTED)
    )
