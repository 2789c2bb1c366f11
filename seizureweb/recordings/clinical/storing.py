"""Adding, correcting and removing clinical events."""

from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from typing import Any

from django.utils import timezone

from analysis.errors import InputError
from analysis.io import Event
from analysis.io.clinical_marks import kind_of_mark
from seizureweb.accounts.models import User
from seizureweb.db.transactions import for_patients
from seizureweb.recordings.clock import to_local, to_utc
from seizureweb.recordings.events import PRESSES_CHANGED
from seizureweb.recordings.models import ClinicalEvent, EventKind, Patient, Recording

_AHEAD = timedelta(days=30)  # anonymized files can lie decades ahead, and last for weeks
_NEED_TEXT = (EventKind.MEDICATION, EventKind.NOTE, EventKind.OTHER)
_OF_PLACE = ("recording_id", "onset_s", "start", "time_zone")
_CHANGED_MEANWHILE = "Someone else has just corrected or removed this event. Look at it again."


def in_recording(recording: Recording, onset_s: float) -> dict[str, Any]:
    start = None if recording.is_clip else recording.start
    moment = start and start + timedelta(seconds=onset_s)
    return {"recording_id": recording.pk, "onset_s": onset_s, "start": moment, "time_zone": ""}


def by_the_clock(patient: Patient, clock: datetime) -> dict[str, Any]:
    zone = patient.time_zone
    if to_local(start := to_utc(clock, zone), zone) != clock:
        raise InputError(f"The clocks of {zone} skipped {clock:%H:%M} that night.")
    if start > timezone.now() + _AHEAD and not patient.recordings.filter(start__gt=start - _AHEAD):
        raise InputError(f"{clock.day} {clock:%b %Y} lies in the future, and after all of the EEG.")
    return {"recording_id": None, "onset_s": None, "start": start, "time_zone": zone}


def keep_marks(
    recording: Recording, marks: Iterable[Event], listed: bool = False
) -> list[ClinicalEvent]:
    """Add those that lie in the recording, and that no file or list has given it before."""
    inside = {same_mark(m): m for m in marks if 0 <= m.onset_s <= recording.duration_s}
    given = recording.clinical_events.filter(author=None) if inside else ()
    known = {same_mark(as_event(row)) for row in given}
    return ClinicalEvent.objects.bulk_create(
        ClinicalEvent(
            patient_id=recording.patient_id,
            kind=kind_of_mark(mark.text),
            text=mark.text.replace("\0", " "),
            duration_s=mark.duration_s,
            listed=listed,
            **in_recording(recording, mark.onset_s),
        )
        for gist, mark in inside.items()
        if gist not in known
    )


def as_event(row: ClinicalEvent) -> Event:
    return Event(row.onset_s or 0.0, row.duration_s, row.text)


def same_mark(mark: Event) -> tuple[float, float, str]:
    """Equal for a mark and its copy in another program's export."""
    return round(mark.onset_s, 3), round(mark.duration_s, 3), mark.text.replace("\0", " ")


def add(
    patient: Patient,
    author: User,
    place: dict[str, Any],
    kind: str,
    text: str = "",
    duration_s: float = 0.0,
    channels: Sequence[str] = (),
    replaces: ClinicalEvent | None = None,
) -> ClinicalEvent:
    """`place` comes from `in_recording` or `by_the_clock`."""
    with for_patients(patient.pk):
        if kind in _NEED_TEXT and not text:
            raise InputError("Say what it was: only a button press or a spike needs no text.")
        said = {"kind": kind, "text": text, "duration_s": duration_s, "channels": list(channels)}
        # The same event again means that a reply was lost.
        own = patient.clinical_events.current().filter(author=author, replaces=replaces)
        event = own.filter(**place, **said).first() or patient.clinical_events.create(
            author=author, replaces=replaces, **place, **said
        )
        _tell(event)
        return event


def correct(
    event: ClinicalEvent, author: User, kind: str, text: str, clock: datetime | None = None
) -> ClinicalEvent:
    """It keeps its place unless `clock` differs from its own, to the second."""
    with for_patients(event.patient_id):
        event.refresh_from_db()
        patient, place = event.patient, {name: getattr(event, name) for name in _OF_PLACE}
        shown = event.start and patient.clock_at(event.start).replace(microsecond=0)
        if clock and clock != shown:
            place = by_the_clock(patient, clock)
        if event.superseded_at:
            if again := event.successors.filter(
                author=author, kind=kind, text=text, **place
            ).first():
                return again
            raise InputError(_CHANGED_MEANWHILE)
        if (kind, text, place["start"]) == (event.kind, event.text, event.start):
            return event
        corrected = add(patient, author, place, kind, text, event.duration_s, event.channels, event)
        _supersede(event, author)
        return corrected


def remove(event: ClinicalEvent, author: User) -> None:
    with for_patients(event.patient_id):
        event.refresh_from_db()
        if event.successors.exists():
            raise InputError(_CHANGED_MEANWHILE)
        if not event.superseded_at:
            _supersede(event, author)


def restore(event: ClinicalEvent) -> None:
    """Of one that was removed. One that was corrected lives on as its correction."""
    with for_patients(event.patient_id):
        if event.successors.exists():
            raise InputError("This event was corrected, not removed. Correct it again instead.")
        event.superseded_at = event.superseded_by = None
        event.save(update_fields=["superseded_at", "superseded_by"])
        _tell(event)


def _supersede(event: ClinicalEvent, author: User) -> None:
    event.superseded_at, event.superseded_by = timezone.now(), author
    event.save(update_fields=["superseded_at", "superseded_by"])
    _tell(event)


def _tell(event: ClinicalEvent) -> None:
    if event.kind == EventKind.BUTTON:
        PRESSES_CHANGED.publish(event.patient)


def follow_recordings(patient: Patient) -> None:
    """After a start has changed."""
    moved = []
    recordings = patient.recordings.only("patient", "start", "is_clip").in_bulk()
    for event in patient.clinical_events.exclude(recording=None):
        assert event.recording_id is not None and event.onset_s is not None
        start = in_recording(recordings[event.recording_id], event.onset_s)["start"]
        if start != event.start:
            event.start = start
            moved.append(event)
    ClinicalEvent.objects.bulk_update(moved, ["start"], batch_size=200)


def keep_clock_times(patient: Patient) -> bool:
    """Read the times that staff typed in the patient's new zone. Says whether there were any."""
    typed = patient.clinical_events.filter(recording=None).exclude(time_zone=patient.time_zone)
    for event in (events := list(typed)):
        assert event.start is not None
        event.start = to_utc(to_local(event.start, event.time_zone), patient.time_zone)
        event.time_zone = patient.time_zone
        event.save(update_fields=["start", "time_zone"])
    return bool(events)
