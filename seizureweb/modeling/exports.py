"""A patient's seizures, marks and alarms as files that import again unchanged, and spans of EEG."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from analysis import io
from analysis.io import lists
from analysis.io.edf_export import export_span
from seizureweb.modeling.models import Alarm, Purpose
from seizureweb.recordings.annotations import by_recording
from seizureweb.recordings.listed.events import as_listed, seizure_as_listed
from seizureweb.recordings.models import Annotation, Kind, Recording, Seizure, Source
from seizureweb.recordings.seizures.record import in_full, offset_in

FORMS = ("csv", "tsv", "edf")
_MAX_NAME_BYTES = 255  # in a file name, on the usual file systems


def event_files(recordings: Sequence[Recording], form: str, file_names: bool) -> dict[str, bytes]:
    """One CSV for all, or a file for each. Without `file_names`, recordings go by their alias."""
    exported = _exported(recordings, form, file_names)
    if form == "csv":
        return {"events.csv": lists.write_csv(exported)}
    write = lists.write_events_tsv if form == "tsv" else lists.write_edf_annotations
    return {lists.export_name(recording.name, form): write(recording) for recording in exported}


def _exported(
    recordings: Sequence[Recording], form: str, file_names: bool
) -> list[lists.ExportedRecording]:
    patients = {recording.patient_id for recording in recordings}
    annotations = by_recording(
        Annotation.objects.current().filter(recording__patient__in=patients).exclude(kind=Kind.NOTE)
    )
    seizures = seizures_by_recording(recordings, whole=form == "csv")
    alarms: dict[int, list[Alarm]] = {}
    standing = Alarm.objects.standing().filter(recording__patient__in=patients)
    for alarm in standing.prefetch_related("model"):
        alarms.setdefault(alarm.recording_id, []).append(alarm)
    stored_names = Recording.objects.filter(patient__in=patients).values_list("name", flat=True)
    uses = Counter(lists.export_name(name, "tsv").casefold() for name in stored_names)

    exported = []
    for recording in recordings:
        unique = uses[lists.export_name(recording.name, "tsv").casefold()] == 1
        fits = form == "csv" or _fits(lists.export_name(recording.name, form))
        name = recording.name if file_names and unique and fits else recording.alias
        own = [_as_listed(alarm, name) for alarm in alarms.get(recording.pk, [])]
        # An alarm that came back with an export is the same as ours, whose state may be newer.
        raised = {(event.kind, event.onset_s, event.duration_s) for event in own}
        marks = (row for row in annotations.get(recording.pk, []) if not row.is_seizure)
        marked = dict.fromkeys(as_listed(row, name) for row in marks)
        events = [*(e for e in marked if (e.kind, e.onset_s, e.duration_s) not in raised), *own]
        events += [replace(seizure, file=name) for seizure in seizures.get(recording.pk, [])]
        events.sort(key=lambda event: (event.onset_s, event.kind, event.duration_s, event.source))
        exported.append(
            lists.ExportedRecording(name, recording.local_start, recording.duration_s, events)
        )
    return exported


def seizures_by_recording(
    recordings: Sequence[Recording], whole: bool
) -> dict[int, list[lists.ListedEvent]]:
    """By recording: each seizure's parts, or all of it from the first part that is exported."""
    exported = {recording.pk: recording for recording in recordings}
    patients = {recording.patient_id for recording in recordings}
    seizures = Seizure.objects.standing().filter(patient__in=patients)
    if len(recordings) == 1:
        seizures = seizures.filter(parts__recording=recordings[0])
    found: dict[int, list[lists.ListedEvent]] = {}
    for seizure in in_full(seizures):
        parts = [part for part in seizure.parts.all() if part.recording_id in exported]
        for part in parts[:1] if whole else parts:
            offset_s = offset_in(seizure, exported[part.recording_id]) if whole else part.offset_s
            event = seizure_as_listed(seizure, (part.onset_s, offset_s))
            found.setdefault(part.recording_id, []).append(event)
    return found


def _fits(file_name: str) -> bool:
    return len(file_name.encode()) <= _MAX_NAME_BYTES


def _as_listed(alarm: Alarm, name: str) -> lists.ListedEvent:
    kind = Kind.ALARM if alarm.purpose == Purpose.DETECT else Kind.WARNING
    duration_s = round(alarm.duration_s, 6)
    return lists.ListedEvent(
        name,
        kind.value,
        alarm.onset_s,
        duration_s,
        (Source.MODEL if alarm.personalized else Source.NOT_PERSONALIZED).value,
        alarm.state,
    )


def span_file(recording: Recording, onset_s: float, offset_s: float) -> Iterator[bytes]:
    """EDF+ with the known seizures as annotations, and nothing that identifies the patient."""
    events = [
        io.Event(seizure.onset_s, seizure.duration_s, lists.edf_text(without_free_text(seizure)))
        for seizure in seizures_by_recording([recording], whole=False).get(recording.pk, [])
    ]
    equipment = "simulated" if recording.patient.simulated else "X"
    return export_span(recording.eeg, onset_s, offset_s, events, equipment=equipment)


def without_free_text(seizure: lists.ListedEvent) -> lists.ListedEvent:
    return replace(seizure, classification=seizure.classification.coded)
