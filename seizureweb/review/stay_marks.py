"""Everything that the viewer draws over the traces and lists beside them, on its axis."""

from datetime import datetime, timedelta
from functools import cache
from typing import Any

from django.db.models import Q, QuerySet

from analysis import spans
from analysis.spans import Span
from seizureweb.db.prepared import prepared
from seizureweb.modeling.models import Alarm, AlarmState
from seizureweb.recordings.models import (
    Annotation,
    ClinicalEvent,
    Kind,
    Recording,
    Seizure,
    SeizurePart,
)
from seizureweb.recordings.stay import MAX_SEAM_S
from seizureweb.recordings.viewer.axis import OnAxis, files_on_axis
from seizureweb.recordings.viewer.reading import is_editable

_DRAWN = (Kind.SEIZURE, Kind.ARTIFACT, Kind.PREICTAL, Kind.NOTE, Kind.REVIEWED)
# An alarm is stored with the file in which it begins, and none outlasts this.
_LONGEST_ALARM_S = 86_400


class _Axis:
    def __init__(self, files: list[OnAxis], within: Span) -> None:
        self.files, self.within = {file.id: file for file in files}, within
        self._seen = {file.id: spans.widen(file.shown, MAX_SEAM_S, MAX_SEAM_S) for file in files}
        self.near = [pk for pk, seen in self._seen.items() if spans.overlaps(within, seen)]

    def place(self, recording_id: int, span: Span) -> dict[str, float] | None:
        """None where another file's EEG is shown: this mark says nothing of that."""
        if not (file := self.files.get(recording_id)):
            return None
        onset_s, offset_s = round(file.origin_s + span[0], 6), round(file.origin_s + span[1], 6)
        is_within = onset_s <= self.within[1] and offset_s >= self.within[0]
        if is_within and spans.overlaps((onset_s, offset_s), self._seen[file.id]):
            return {"onset": onset_s, "offset": offset_s}
        return None


def stay_marks(home: Recording, within: Span, opinions: bool) -> dict[str, list[dict[str, Any]]]:
    """Those that touch `within`. Labeling goes without `opinions`: alarms, and the record."""
    axis = _Axis(
        files_on_axis(home, (within[0] - _LONGEST_ALARM_S, within[1] + MAX_SEAM_S)), within
    )
    return {
        "annotations": _annotations(axis),
        "events": _events(home, axis),
        "seizures": _seizures(home, axis) if opinions else [],
        "alarms": _alarms(axis) if opinions else [],
    }


def _annotations(axis: _Axis) -> list[dict[str, Any]]:
    return [
        {
            **at,
            **{name: getattr(row, name) for name in ("id", "kind", "source", "note", "channels")},
            "origin": axis.files[row.recording_id].origin_s,
            "removable": is_editable(row),
            "drawn": row.is_drawn,
        }
        for row in _drawn_in(axis.near)
        if (at := axis.place(row.recording_id, row.span))
    ]


@prepared
def _drawn_in(recording_ids: list[int]) -> QuerySet[Annotation]:
    return Annotation.objects.current().filter(recording__pk__in=recording_ids, kind__in=_DRAWN)


@prepared
def _events_in(
    patient_id: int, recording_ids: list[int], during: list[datetime] | None
) -> QuerySet[ClinicalEvent]:
    near = Q(recording__pk__in=recording_ids)
    if during:
        near |= Q(recording=None, start__gte=during[0], start__lte=during[1])
    return ClinicalEvent.objects.current().filter(near, patient=patient_id)


def _events(home: Recording, axis: _Axis) -> list[dict[str, Any]]:
    during, found = None, []
    if home.start and not home.is_clip:
        during = [home.start + timedelta(0, s) for s in axis.within]
    for row in _events_in(home.patient_id, axis.near, during):
        if row.recording_id and row.onset_s is not None:
            at = axis.place(row.recording_id, (row.onset_s, row.onset_s + row.duration_s))
        else:
            assert row.start and home.start
            onset_s = (row.start - home.start).total_seconds()
            at = {"onset": onset_s, "offset": onset_s + row.duration_s}
        if at:
            said = {"id": row.pk, "kind": row.kind, "text": row.text, "channels": row.channels}
            found.append(at | said | {"region": row.region})
    return found


@prepared
def _parts_in(patient_id: int, recording_ids: list[int]) -> QuerySet[SeizurePart]:
    parts = SeizurePart.objects.filter(recording__pk__in=recording_ids).select_related("seizure")
    return parts.filter(seizure__in=Seizure.objects.standing().filter(patient=patient_id))


def _seizures(home: Recording, axis: _Axis) -> list[dict[str, Any]]:
    """Each is one mark from its onset to its end, whichever of its parts is in view."""
    found = {}
    for part in _parts_in(home.patient_id, axis.near):
        seizure, file = part.seizure, axis.files[part.recording_id]
        by_s = 0.0
        if seizure.recording_id != part.recording_id and seizure.start and home.start:
            by_s = (seizure.start - home.start).total_seconds() - file.origin_s - seizure.onset_s
        if at := axis.place(file.id, (seizure.onset_s + by_s, seizure.offset_s + by_s)):
            found[seizure.pk] = at | {"id": seizure.pk, "state": seizure.state}
    return list(found.values())


def _alarms(axis: _Axis) -> list[dict[str, Any]]:
    """There can be thousands, so no model is made of each."""
    nouns = cache(lambda *by: Alarm(model_id=by[0], external_id=by[1], button_press=by[2]).noun)
    return [
        at
        | {"id": pk, "purpose": purpose, "state": state, "noun": nouns(*raised_by)}
        | {"candidate": personalized is False}
        for pk, recording_id, onset_s, offset_s, purpose, state, personalized, *raised_by in (
            _alarms_in(list(axis.files))
        )
        if (at := axis.place(recording_id, (onset_s, offset_s)))
    ]


@prepared
def _alarms_in(recording_ids: list[int]) -> QuerySet[Alarm, tuple[Any, ...]]:
    rows = Alarm.objects.filter(recording__pk__in=recording_ids)
    return rows.exclude(state=AlarmState.WITHDRAWN).values_list(
        *("pk", "recording", "onset_s", "offset_s", "purpose", "state", "model__personalized"),
        *("model", "external", "button_press"),
    )
