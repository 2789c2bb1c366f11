"""Makes the newest lists all that lists say of a recording. What is known stays as it is."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, replace

from analysis import spans
from analysis.io.lists import ListedEvent
from seizureweb.accounts.models import User
from seizureweb.recordings.annotations import editing
from seizureweb.recordings.listed import recognizing
from seizureweb.recordings.listed.events import as_annotation, seizure_as_listed
from seizureweb.recordings.models import Annotation, Recording, Seizure, Source
from seizureweb.recordings.seizures.classifying import classification_of, latest
from seizureweb.recordings.seizures.record import in_full, seizures_at

_AT_ONCE = 500


@dataclass
class Changes:
    new: list[Annotation] = field(default_factory=list)  # unsaved
    dropped: list[Annotation] = field(default_factory=list)
    taken_as: list[ListedEvent] = field(default_factory=list)  # the rows, less what is outdated
    outdated: list[ListedEvent] = field(default_factory=list)  # seizures changed since the export
    not_reclassified: list[ListedEvent] = field(default_factory=list)


def changes_by(lists: Mapping[Recording, Sequence[ListedEvent]]) -> dict[Recording, Changes]:
    """All at once, since one row can stand for marks in several files."""
    spared: set[int] = set()
    found = {row: _Comparison(row, spared).with_rows(events) for row, events in lists.items()}
    for comparison in found.values():
        comparison.drop_the_rest()
    return {recording: comparison.changes for recording, comparison in found.items()}


def replace_listed(recording: Recording, changes: Changes, author: User | None) -> None:
    with editing(recording.patient) as edit:
        ids = [old.pk for old in changes.dropped]
        for first in range(0, len(ids), _AT_ONCE):
            edit.supersede(Annotation.objects.filter(pk__in=ids[first : first + _AT_ONCE]))
        for annotation in changes.new:
            annotation.author = author
            edit.touch(recording.pk, annotation.span)
        Annotation.objects.bulk_create(changes.new)


def _gist(mark: Annotation) -> tuple[object, ...]:
    return (mark.kind, round(mark.onset_s, 3), round(mark.offset_s, 3), mark.source)


def _identity(mark: Annotation) -> tuple[object, ...]:
    return (*_gist(mark), mark.listed_verdict, *sorted(mark.listed_as.items()))


def _taken_back(marks: list[Annotation]) -> list[Annotation]:
    """By people here. One that a later list superseded may come again."""
    verdicts = [m for m in marks if m.source == Source.VERDICT]
    judged = [m.span for m in verdicts if not (m.imported or m.superseded_at)]
    overruled = (m for m in verdicts if m.superseded_at and spans.overlaps(m.span, judged))
    return [*overruled, *(m for m in marks if m.superseded_at and not m.imported)]


class _Comparison:
    def __init__(self, recording: Recording, spared: set[int]) -> None:
        """`spared` gathers the marks behind the seizures that exports give."""
        self.recording, self.spared, self.changes = recording, spared, Changes()
        marks = list(recording.annotations.all())
        current = [mark for mark in marks if not mark.superseded_at]
        # A continuation goes with the list that gave its beginning.
        self.listed = [mark for mark in current if mark.imported and not mark.continues_id]
        self.known = {_identity(m) for m in (*self.listed, *(m for m in current if not m.imported))}
        self.taken_back = set(map(_gist, _taken_back(marks)))
        self.wanted: set[tuple[object, ...]] = set()
        # Exports leave out an imported alarm that was raised here too.
        self.alarms_back: set[tuple[str, float]] = set()
        self.has_seizure_marks = any(mark.is_seizure for mark in marks)

    def with_rows(self, events: Sequence[ListedEvent]) -> "_Comparison":
        standing = recognizing.StandingSeizures(self.recording)
        raised = recognizing.RaisedAlarms(self.recording)
        for event in events:
            of_a_record = event.is_seizure and event.seizure_id and self.has_seizure_marks
            if event in raised:
                self.alarms_back.add((event.kind, round(event.onset_s, 3)))
            elif of_a_record and (seizure := standing.same_as(event)):
                self._keep(seizure, event)
            elif of_a_record and recognizing.came_of_marks(event, self.recording):
                self._pass_over(event)
            else:
                self._take(event)
        return self

    def _take(self, event: ListedEvent) -> None:
        mark = as_annotation(event, self.recording.pk)
        self.wanted.add(identity := _identity(mark))
        if identity in self.known:
            self.changes.taken_as.append(event)
        elif _gist(mark) not in self.taken_back:
            self.known.add(identity)
            self.changes.new.append(mark)
            self.changes.taken_as.append(event)
        elif event.is_seizure:
            self.changes.outdated.append(event)

    def _keep(self, seizure: Seizure, event: ListedEvent) -> None:
        marks = self._spare(seizure)
        listed = [m for m in marks if m.imported and m.is_seizure and not m.continues_id]
        here = [mark for mark in listed if mark.recording_id == self.recording.pk]
        said = classification_of(seizure)
        if not recognizing.was_classified_as(seizure, event):
            if here and not latest(seizure):
                said = event.classification
                self.changes.dropped += here
                for mark in map(copy, here):
                    mark.pk, mark.listed_as = None, said.given
                    self.changes.new.append(mark)
            else:
                self.changes.not_reclassified.append(event)
        self.changes.taken_as.append(replace(event, classification=said))

    def _pass_over(self, event: ListedEvent) -> None:
        self.changes.outdated.append(event)
        for seizure in in_full(seizures_at(self.recording.pk, (event.onset_s, event.offset_s))):
            self._spare(seizure)
            self.changes.taken_as += [
                seizure_as_listed(seizure, part.span)
                for part in seizure.parts.all()
                if part.recording_id == self.recording.pk
            ]

    def _spare(self, seizure: Seizure) -> list[Annotation]:
        marks = [e.annotation for e in seizure.evidence.all() if e.annotation.is_seizure]
        self.spared.update(mark.pk for mark in marks)
        return marks

    def drop_the_rest(self) -> None:
        self.changes.dropped += [
            mark
            for mark in self.listed
            if _identity(mark) not in self.wanted
            and mark.pk not in self.spared
            and (mark.kind, round(mark.onset_s, 3)) not in self.alarms_back
        ]
