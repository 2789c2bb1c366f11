"""What a patient's report says. It names no file, since it is meant to be passed on."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import datetime

from django.db.models import Count
from django.urls import reverse
from django.utils import timezone

from analysis import spans
from analysis.spans import Span
from seizureweb.modeling.evaluation import summaries
from seizureweb.modeling.models import Alarm, AlarmState, Purpose, TrainedModel
from seizureweb.modeling.training.first_day import scoring_models
from seizureweb.recordings.clock import to_local
from seizureweb.recordings.models import Annotation, Kind, Patient, Source
from seizureweb.review.alarms.verdicts import contradictions
from seizureweb.review.models import Decision, Verdict
from seizureweb.review.patient.course import Course, course_of
from seizureweb.review.patient.history import History, hours
from seizureweb.web.formatting import elapsed, lasting

_LEAD_IN_S = 2
_MARKED_BY = {
    Source.VERDICT: "Confirmed by {}",
    Source.READER: "Marked by {}",
    Source.LABEL: "Labeled by {}",
}


@dataclass(frozen=True)
class Seizure:
    recording: int
    onset_s: float
    duration_s: float
    clock: datetime | None
    marked_by: list[str]
    dissent: list[str]  # verdicts that deny it, or give it other edges
    trace: str  # the address of its picture


@dataclass(frozen=True)
class Reviewer:
    name: str
    reviewed_hours: float
    seizures_marked: int
    confirmed: int
    rejected: int
    unsure: int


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


@dataclass(frozen=True)
class Report:
    patient: str
    made: datetime
    first: datetime | None
    last: datetime | None
    recordings: int
    alarms: dict[str, int]  # by state
    not_personalized: int  # of those
    safety_net: int  # of the latter
    course: Course
    models: list[Performance]
    seizures: list[Seizure]
    reviewers: list[Reviewer]


def report_of(patient: Patient) -> Report:
    history = History(patient)
    clocks = [clock for span in history.recorded for at in span if (clock := history.clock(at))]
    alarms = Alarm.objects.standing().filter(recording__patient=patient, purpose=Purpose.DETECT)
    states = Counter(dict(alarms.order_by().values_list("state").annotate(Count("pk"))))
    states[AlarmState.UNREVIEWED] += states.pop(AlarmState.DISPUTED, 0)
    return Report(
        patient=patient.code,
        made=to_local(timezone.now(), patient.time_zone),
        first=min(clocks, default=None),
        last=max(clocks, default=None),
        recordings=len(history.recordings),
        alarms={name: states[name] for name in ("confirmed", "rejected", "unsure", "unreviewed")},
        not_personalized=alarms.filter(model__personalized=False).count(),
        safety_net=alarms.filter(safety_net=True).count(),
        course=course_of(history),
        models=[_performance(model) for model in scoring_models(patient)],
        seizures=_seizures(history),
        reviewers=_reviewers(history),
    )


def _performance(model: TrainedModel) -> Performance:
    held_out = model.evaluation
    return Performance(
        model=model.pk,
        purpose=model.purpose,
        method=summaries.method_title(model.method),
        personalized=model.personalized,
        doubt=summaries.doubt(model),
        trained=to_local(model.created_at, model.patient.time_zone),
        headline=summaries.headline(held_out) if held_out else "Not validated.",
        caveats=summaries.caveats(held_out) if held_out else [model.not_validated],
        details=dict(summaries.details(held_out)) if held_out else {},
    )


def _placed(history: History, kind: Kind) -> list[tuple[Span, Annotation]]:
    marks = (a for own in history.annotations.values() for a in own if a.kind == kind)
    placed = ((history.place(a.recording_id, (a.onset_s, a.offset_s)), a) for a in marks)
    return sorted(placed, key=lambda pair: pair[0])


def _seizures(history: History) -> list[Seizure]:
    marks, seizures = _placed(history, Kind.SEIZURE), []
    dissent = _dissent(history.patient)
    for onset_s, offset_s in history.seizures:
        own = [a for span, a in marks if spans.overlaps(span, [(onset_s, offset_s)])]
        recording = own[0].recording_id
        at_s = round(onset_s - history.origin_s[recording], 3)
        address = reverse("api:picture", args=[recording])
        seizures.append(
            Seizure(
                recording=recording,
                onset_s=at_s,
                duration_s=round(offset_s - onset_s, 3),
                clock=history.clock(onset_s),
                marked_by=list(dict.fromkeys(map(_marked_by, own))),
                dissent=list(dict.fromkeys(said for a in own for said in dissent[a.pk])),
                trace=f"{address}?start_s={at_s - _LEAD_IN_S:.3f}&onset_s={at_s}",
            )
        )
    return seizures


def _dissent(patient: Patient) -> defaultdict[int, list[str]]:
    """By the id of the mark."""
    said = defaultdict(list)
    for verdict, mark in contradictions(patient):
        onset = f"{verdict.clock:%H:%M:%S}" if verdict.clock else elapsed(verdict.onset_s)
        did = "rejected an alarm of" if verdict.decision == Decision.REJECTED else "gave it"
        sentence = f"{verdict.author} {did} {lasting(verdict.duration_s)} from {onset}"
        said[mark.pk].append(sentence)
    return said


def _is_own(annotation: Annotation) -> bool:
    """Whoever imports a list has not thereby read the EEG."""
    return bool(annotation.author and not annotation.imported and annotation.source in _MARKED_BY)


def _who(annotation: Annotation) -> str:
    if _is_own(annotation):
        return str(annotation.author)
    return "Imported seizure list" if annotation.imported else annotation.get_source_display()


def _marked_by(annotation: Annotation) -> str:
    phrase = _MARKED_BY[Source(annotation.source)] if _is_own(annotation) else "{}"
    return phrase.format(_who(annotation))


def _reviewers(history: History) -> list[Reviewer]:
    read: defaultdict[str, list[Span]] = defaultdict(list)
    marked: defaultdict[str, list[Span]] = defaultdict(list)
    for span, annotation in _placed(history, Kind.REVIEWED):
        read[_who(annotation)].append(span)
    for span, annotation in _placed(history, Kind.SEIZURE):
        marked[_who(annotation)].append(span)
    verdicts = Verdict.objects.filter(alarm__recording__patient=history.patient)
    latest = {(str(v.author), v.alarm_id): v.decision for v in verdicts.select_related("author")}
    said = Counter((name, decision) for (name, _), decision in latest.items())
    return [
        Reviewer(
            name,
            hours(spans.intersect(read[name], history.recorded)),
            len(spans.merge(marked[name])),
            *(said[name, decision] for decision in ("confirmed", "rejected", "unsure")),
        )
        for name in sorted({*read, *marked, *(name for name, _ in said)})
    ]
