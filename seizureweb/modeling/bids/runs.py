"""The runs that patients' recordings become. The reference and the hypothesis share them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property

from analysis import spans
from analysis.errors import InputError
from analysis.io import lists
from analysis.io.bids_export import naming, tables
from analysis.io.bids_export.cutting import cut_into_runs
from analysis.spans import Span
from seizureweb.modeling.bids.chains import Chain, chains_of
from seizureweb.modeling.exports import seizures_by_recording, without_free_text
from seizureweb.recordings.annotations import by_recording
from seizureweb.recordings.listed.events import as_listed
from seizureweb.recordings.marks import marks_from
from seizureweb.recordings.models import Annotation, Kind, Patient, Recording

_NOT_MARKS = (Kind.NOTE, Kind.ALARM, Kind.WARNING)


@dataclass(frozen=True)
class Run:
    chain: Chain
    span: Span  # of the chain
    reviewed: bool  # throughout, so that it is part of the reference
    stem: str
    channels_tsv: bytes
    events: Sequence[lists.ListedEvent]  # in seconds from its own first sample

    @property
    def duration_s(self) -> float:
        return round(self.span[1] - self.span[0], 6)

    @property
    def start(self) -> datetime | None:
        return self.chain.first.clock_at(self.span[0])

    @cached_property
    def onsets_s(self) -> dict[Recording, float]:
        """Of the recordings that it is taken from, counted from its own first sample."""
        return {
            recording: round(at_s - self.span[0], 6)
            for recording, at_s in self.chain.onsets_s.items()
            if part_in(self.span, (at_s, at_s + recording.duration_s))
        }

    @property
    def seizures(self) -> list[lists.ListedEvent]:
        return [event for event in self.events if event.kind == Kind.SEIZURE]

    @property
    def recorded(self) -> list[Span]:
        return spans.shift(spans.intersect(self.chain.eeg.spans, [self.span]), -self.span[0])


@dataclass(frozen=True)
class Subject:
    patient: Patient
    label: str
    runs: Sequence[Run]
    unplaced: int  # seizures that lie in no recorded time

    @property
    def has_reference(self) -> bool:
        return any(run.reviewed for run in self.runs)


def subjects_of(recordings: Sequence[Recording], join: bool) -> list[Subject]:
    """Of those that have ended: the two exports must agree on a run's length."""
    chosen: dict[Patient, set[Recording]] = {}
    for recording in recordings:
        if not recording.growing and recording.recorded_s:
            chosen.setdefault(recording.patient, set()).add(recording)
    if not chosen:
        raise InputError("There is no finished recording to export.")
    labels = naming.subject_labels([patient.code for patient in chosen])
    return [_subject(patient, labels[patient.code], own, join) for patient, own in chosen.items()]


def _subject(patient: Patient, label: str, chosen: set[Recording], join: bool) -> Subject:
    """Runs are numbered through the whole stay, so that choosing a recording renames none."""
    recordings = list(patient.recordings.filter(growing=False, recorded_s__gt=0))
    annotations = by_recording(Annotation.objects.current().filter(recording__patient=patient))
    seizures = seizures_by_recording(recordings, whole=False)
    runs: list[Run] = []
    for chain in chains_of(recordings, join):
        events, reviewed = _marked_in(chain, annotations, seizures)
        known = [(e.onset_s, e.offset_s) for e in events if e.kind == Kind.SEIZURE]
        table = tables.channels_tsv(chain.eeg)
        for cut in cut_into_runs(chain.eeg.spans, reviewed, known):
            stem = naming.run_stem(label, table, len(runs) + 1)
            runs.append(Run(chain, cut.span, cut.reviewed, stem, table, _in(events, cut.span)))
    runs = [run for run in runs if not chosen.isdisjoint(run.onsets_s)]
    ids = {seizure.seizure_id for own in chosen for seizure in seizures.get(own.pk, [])}
    return Subject(patient, label, runs, len(ids - seizure_ids(runs)))


def _marked_in(
    chain: Chain,
    annotations: Mapping[int, list[Annotation]],
    seizures: Mapping[int, list[lists.ListedEvent]],
) -> tuple[list[lists.ListedEvent], list[Span]]:
    """Its events, with each seizure once, and the time in which nothing else is a seizure."""
    events: list[lists.ListedEvent] = []
    whole: dict[str, lists.ListedEvent] = {}
    reviewed: list[Span] = []
    for recording, at_s in chain.onsets_s.items():
        rows, parts = annotations.get(recording.pk, []), seizures.get(recording.pk, [])
        others = (as_listed(row) for row in rows if not (row.is_seizure or row.kind in _NOT_MARKS))
        events += [replace(event, onset_s=at_s + event.onset_s) for event in dict.fromkeys(others)]
        for part in parts:
            first = whole.get(part.seizure_id) or replace(part, onset_s=at_s + part.onset_s)
            whole[part.seizure_id] = replace(first, duration_s=at_s + part.offset_s - first.onset_s)
        marks = marks_from(rows)
        # A window that an expert labeled as ictal is no seizure by itself, nor is it background.
        windows = spans.subtract(marks.selected_seizures, [(p.onset_s, p.offset_s) for p in parts])
        read = spans.intersect(marks.reviewed, [(0.0, recording.duration_s)])
        reviewed += spans.shift(spans.subtract(read, windows), at_s)
    return list(map(without_free_text, [*events, *whole.values()])), reviewed


def seizure_ids(runs: Iterable[Run]) -> set[str]:
    return {seizure.seizure_id for run in runs for seizure in run.seizures}


def part_in(run: Span, span: Span) -> Span | None:
    """In seconds from the run's first sample."""
    onset_s, offset_s = max(span[0], run[0]), min(span[1], run[1])
    part = (round(onset_s - run[0], 6), round(offset_s - run[0], 6))
    return part if part[1] > part[0] else None


def _in(events: Iterable[lists.ListedEvent], run: Span) -> list[lists.ListedEvent]:
    parts = ((event, part_in(run, (event.onset_s, event.offset_s))) for event in events)
    return [replace(e, onset_s=p[0], duration_s=round(p[1] - p[0], 6)) for e, p in parts if p]
