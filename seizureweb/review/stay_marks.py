"""Everything that the viewer draws over the traces and lists beside them, on its axis."""

from datetime import timedelta
from typing import Any

from django.db.models import Q

from analysis import spans
from analysis.spans import Span
from seizureweb.modeling.models import Alarm, AlarmState
from seizureweb.recordings.models import Annotation, Kind, Recording, SeizurePart
from seizureweb.recordings.seizures.record import seizures_of
from seizureweb.recordings.stay import MAX_SEAM_S
from seizureweb.recordings.viewer.axis import OnAxis, files_on_axis
from seizureweb.recordings.viewer.reading import is_editable

_DRAWN = (Kind.SEIZURE, Kind.ARTIFACT, Kind.PREICTAL, Kind.NOTE, Kind.REVIEWED)
# An alarm is stored with the file in which it begins, and none outlasts this.
_LONGEST_ALARM_S = 86_400


class _Axis:
    def __init__(self, files: list[OnAxis], within: Span) -> None:
        self.files, self.within = {file.id: file for file in files}, within
        self.near = [f.id for f in files if spans.overlaps(within, self._seen(f))]

    @staticmethod
    def _seen(file: OnAxis) -> list[Span]:
        return spans.widen(file.shown, MAX_SEAM_S, MAX_SEAM_S)

    def place(self, recording_id: int, span: Span) -> dict[str, float] | None:
        """None where another file's EEG is shown: this mark says nothing of that."""
        if not (file := self.files.get(recording_id)):
            return None
        onset_s, offset_s = (round(file.origin_s + at_s, 6) for at_s in span)
        is_within = onset_s <= self.within[1] and offset_s >= self.within[0]
        if is_within and spans.overlaps((onset_s, offset_s), self._seen(file)):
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
        for row in Annotation.objects.current().filter(recording__in=axis.near, kind__in=_DRAWN)
        if (at := axis.place(row.recording_id, row.span))
    ]


def _events(home: Recording, axis: _Axis) -> list[dict[str, Any]]:
    near, found = Q(recording__in=axis.near), []
    if home.start and not home.is_clip:
        near |= Q(recording=None, start__range=[home.start + timedelta(0, s) for s in axis.within])
    for row in home.patient.clinical_events.current().filter(near):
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


def _seizures(home: Recording, axis: _Axis) -> list[dict[str, Any]]:
    """Each is one mark from its onset to its end, whichever of its parts is in view."""
    parts = SeizurePart.objects.filter(
        recording__in=axis.near, seizure__in=seizures_of(home.patient)
    )
    found = {}
    for part in parts.select_related("seizure"):
        seizure, file = part.seizure, axis.files[part.recording_id]
        by_s = 0.0
        if seizure.recording_id != part.recording_id and seizure.start and home.start:
            by_s = (seizure.start - home.start).total_seconds() - file.origin_s - seizure.onset_s
        if at := axis.place(file.id, (seizure.onset_s + by_s, seizure.offset_s + by_s)):
            found[seizure.pk] = at | {"id": seizure.pk, "state": seizure.state}
    return list(found.values())


def _alarms(axis: _Axis) -> list[dict[str, Any]]:
    rows = Alarm.objects.filter(recording__in=axis.files).exclude(state=AlarmState.WITHDRAWN)
    shown = ("recording", "purpose", "onset_s", "offset_s", "state", "button_press", "external")
    return [
        at
        | {"id": row.pk, "purpose": row.purpose, "state": row.state, "noun": row.noun}
        | {"candidate": bool(row.model) and not row.personalized}
        for row in rows.select_related("model").only(*shown, "model__personalized")
        if (at := axis.place(row.recording_id, row.span))
    ]
