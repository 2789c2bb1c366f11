"""A patient's clinical events in words, with readers' notes and what came of each button press."""

from collections import Counter
from dataclasses import dataclass
from datetime import datetime

from django.db.models import QuerySet
from django.urls import reverse

from analysis import spans
from analysis.spans import Span
from seizureweb.modeling.models import WAITING_STATES, Alarm, AlarmState, Purpose
from seizureweb.modeling.scoring import presses
from seizureweb.recordings.coverage import Coverage
from seizureweb.recordings.models import Annotation, EventKind, Kind, SeizureState
from seizureweb.recordings.periods import Period
from seizureweb.recordings.seizures.record import seizures_of

AT_SEIZURE, WAITING = "At a seizure", "Waits for review"
_OUTCOMES = {
    AlarmState.UNSURE.value: "Reviewed, unsure",
    AlarmState.REJECTED.value: "No seizure on EEG",
}
_LEAD_IN_S = 3


@dataclass
class Listed:
    key: str  # the same for as long as it says the same
    event_id: int | None  # None for a reader's note, which is an annotation
    kind: EventKind
    text: str
    time_s: float  # on the axis of `Coverage`
    clock: datetime | None
    place: tuple[int, float] | None  # its recording and the time in it, unless the clock gave it
    author: str
    region: str = ""
    outcome: str = ""  # of a button press
    eeg: str = ""  # the address, unless nothing was recorded then


def clinical_events(coverage: Coverage, period: Period) -> list[Listed]:
    """In order of time."""
    patient, listed = coverage.patient, []

    def add(place: tuple[int, float] | None, time_s: float | None, **facts: object) -> None:
        if place and place[0] in coverage.origin_s:
            time_s = coverage.origin_s[place[0]] + place[1]
        if time_s is not None and period.span[0] <= time_s < period.span[1]:
            clock = coverage.clock(time_s)
            listed.append(Listed(time_s=time_s, clock=clock, place=place, **facts))  # type: ignore[arg-type]

    for event in period.starting(patient.clinical_events.current()).prefetch_related("author"):
        add(
            (event.recording_id, event.onset_s or 0.0) if event.recording_id else None,
            event.start.timestamp() if event.start else None,
            key=f"event {event.pk}",
            event_id=event.pk,
            kind=EventKind(event.kind),
            text=event.text,
            author=str(event.author or ""),
            region=event.region,
        )
    for note in _notes(period).select_related("author"):
        author = "" if note.imported else str(note.author or "")
        facts = {"event_id": None, "kind": EventKind.NOTE, "text": note.note, "author": author}
        add((note.recording_id, note.onset_s), None, key=f"note {note.pk}", **facts)
    _link(listed, coverage)
    _give_outcomes([each for each in listed if each.kind == EventKind.BUTTON], coverage)
    return sorted(listed, key=lambda each: each.time_s)


def _notes(period: Period) -> QuerySet[Annotation]:
    own = Annotation.objects.current().filter(recording__patient=period.patient, continues=None)
    return period.beginning(own.filter(kind=Kind.NOTE))


def count_by_kind(period: Period) -> Counter[EventKind]:
    kinds = period.starting(period.patient.clinical_events.current()).values_list("kind", flat=True)
    return Counter(map(EventKind, kinds)) + Counter({EventKind.NOTE: _notes(period).count()})


def _link(listed: list[Listed], coverage: Coverage) -> None:
    by_clock = reverse("patient-eeg", args=[coverage.patient.pk])
    addresses = {
        pk: reverse("recording", args=[pk])
        for pk in {each.place[0] for each in listed if each.place}
    }
    for each in listed:
        if each.place:
            each.eeg = f"{addresses[each.place[0]]}?at={int(each.place[1]) - _LEAD_IN_S}"
        elif spans.overlaps((each.time_s, each.time_s + spans.TOLERANCE_S), coverage.recorded):
            each.eeg = f"{by_clock}?time={each.time_s:.0f}"


def _give_outcomes(pressed: list[Listed], coverage: Coverage) -> None:
    """The weightiest thing near each: a seizure, then an open question, then a verdict."""
    if not pressed:
        return
    near: dict[str, list[Span]] = {
        name: [] for name in (AT_SEIZURE, "At a disputed seizure", WAITING, *_OUTCOMES.values())
    }
    known = {"recording__in": coverage.origin_s}
    for seizure in seizures_of(coverage.patient).filter(**known):
        name = "At a disputed seizure" if seizure.state == SeizureState.DISPUTED else AT_SEIZURE
        span = coverage.place(seizure.recording_id, (seizure.onset_s, seizure.offset_s))
        near[name] += spans.widen([span], presses.BEFORE_S, presses.AFTER_S)
    alarms = Alarm.objects.filter(purpose=Purpose.DETECT, external=None, **known).exclude(
        state=AlarmState.WITHDRAWN
    )
    for alarm in alarms.only("recording", "onset_s", "offset_s", "state", "button_press"):
        if name := WAITING if alarm.state in WAITING_STATES else _OUTCOMES.get(alarm.state, ""):
            span = coverage.place(alarm.recording_id, alarm.span)
            near[name].append(presses.accounted_for(alarm, span))
    for each in pressed:
        found = (name for name, time in near.items() if spans.overlaps((each.time_s,) * 2, time))
        each.outcome = next(found, "Not reviewed" if each.eeg else "No EEG then")


def spikes_by_region(listed: list[Listed]) -> list[tuple[str, int]]:
    """The most first."""
    spikes = (each for each in listed if each.kind == EventKind.SPIKE)
    return Counter(each.region or "no region given" for each in spikes).most_common()
