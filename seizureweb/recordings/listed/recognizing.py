"""Whether an export's row came from this patient, as things are or as they once were.

A seizure's edges can be those of several marks, and stored as one more it would outlast them. Ids
prove nothing: another installation has the same.
"""

from dataclasses import replace

from django.db.models import Q

from analysis import spans
from analysis.io.lists import Classification, ListedEvent
from analysis.targets import DETECTION
from seizureweb.recordings.models import Annotation, Kind, Recording, Seizure, SeizurePart, Source
from seizureweb.recordings.seizures.classifying import OWN_FIELDS
from seizureweb.recordings.seizures.deciding import REACH_S
from seizureweb.recordings.seizures.record import in_full, offset_in
from seizureweb.recordings.stay import in_each, overlapping_any, recordings_around

_SAME_S = 0.001


class StandingSeizures:
    """Those that have a part in one recording."""

    def __init__(self, recording: Recording) -> None:
        self.recording = recording
        seizures = in_full(Seizure.objects.standing().filter(parts__recording=recording))
        self._by_onset: dict[float, tuple[SeizurePart, Seizure]] = {
            round(part.onset_s, 3): (part, seizure)
            for seizure in seizures
            for part in seizure.parts.all()
            if part.recording_id == recording.pk
        }

    def same_as(self, event: ListedEvent) -> Seizure | None:
        if found := self._by_onset.get(round(event.onset_s, 3)):
            part, seizure = found
            if _among(event.offset_s, part.offset_s, offset_in(seizure, self.recording)):
                return seizure
        return None


class RaisedAlarms:
    """The alarms and warnings of one recording. Each may have grown since it was exported."""

    def __init__(self, recording: Recording) -> None:
        self._offsets_s: dict[tuple[str, str, float], float] = {}
        alarms = recording.alarms.exclude(model=None).order_by("offset_s")
        facts = alarms.values_list("purpose", "model__personalized", "onset_s", "offset_s")
        for purpose, personalized, onset_s, offset_s in facts:
            kind = Kind.ALARM if purpose == DETECTION else Kind.WARNING
            source = Source.MODEL if personalized else Source.NOT_PERSONALIZED
            self._offsets_s[kind, source, round(onset_s, 3)] = offset_s

    def __contains__(self, event: ListedEvent) -> bool:
        offset_s = self._offsets_s.get((event.kind, event.source, round(event.onset_s, 3)))
        return offset_s is not None and event.offset_s < offset_s + _SAME_S


def came_of_marks(event: ListedEvent, recording: Recording) -> bool:
    """Whether its edges and source are those of marks here, or of verdicts changed since."""
    span = (event.onset_s - REACH_S, event.offset_s + REACH_S)
    placed = recordings_around(recording.pk, span)
    near = overlapping_any(in_each(placed, span))
    marks = list(
        Annotation.objects.seizures().filter(near, Q(superseded_at=None) | Q(imported=False))
    )
    has_onset = has_offset = False
    for mark in marks:
        ((onset_s, offset_s),) = spans.shift([mark.span], placed[mark.recording_id][0])
        # An end that nobody chose has followed its alarm.
        grew = not (mark.offset_chosen or event.chosen[1]) and onset_s < event.offset_s < offset_s
        has_onset |= _among(event.onset_s, onset_s, max(onset_s, 0))
        has_offset |= grew or _among(event.offset_s, offset_s, min(offset_s, recording.duration_s))
    return has_onset and has_offset and any(mark.source == event.source for mark in marks)


def was_classified_as(seizure: Seizure, event: ListedEvent) -> bool:
    listed = Classification(**seizure.listed_as)
    versions = (
        replace(listed, **{name: getattr(own, name) for name in OWN_FIELDS})
        for own in seizure.classifications.all()
    )
    return any(
        event.classification == (known.coded if event.coded_only else known)
        for known in (listed, *versions)
    )


def _among(time_s: float, *others_s: float) -> bool:
    return any(abs(time_s - other_s) < _SAME_S for other_s in others_s)
