"""Adding, superseding and reading the ground truth."""

from collections.abc import Iterable, Sequence
from typing import Any

from django.db import transaction
from django.utils import timezone

from analysis import spans
from analysis.io.lists import ListedEvent
from analysis.spans import Span
from analysis.timeline import Marks
from seizureweb.accounts.models import User
from seizureweb.recordings.events import ANNOTATIONS_CHANGED
from seizureweb.recordings.models import (
    SELECTED_SOURCES,
    Annotation,
    AnnotationQuerySet,
    Kind,
    Recording,
    Source,
)


@transaction.atomic
def annotate(
    recording: Recording,
    kind: Kind,
    span: Span,
    source: Source,
    author: User | None,
    **details: Any,
) -> Annotation:
    annotation = recording.annotations.create(
        kind=kind, onset_s=span[0], offset_s=span[1], source=source, author=author, **details
    )
    ANNOTATIONS_CHANGED.publish(recording.patient)
    return annotation


@transaction.atomic
def supersede(recording: Recording, annotations: AnnotationQuerySet) -> None:
    if annotations.current().update(superseded_at=timezone.now()):
        ANNOTATIONS_CHANGED.publish(recording.patient)


def as_listed(annotation: Annotation, file: str = "") -> ListedEvent:
    duration_s = round(annotation.offset_s - annotation.onset_s, 6)
    said = (annotation.kind, annotation.onset_s, duration_s, annotation.source)
    return ListedEvent(file, *said, annotation.listed_verdict)


def _identity(event: ListedEvent) -> tuple[object, ...]:
    times = (round(event.onset_s, 3), round(event.duration_s, 3))
    return (event.kind, *times, event.source, event.verdict)


@transaction.atomic
def replace_listed(
    recording: Recording, listed: Sequence[ListedEvent], author: User | None
) -> None:
    """Make `listed` all that lists say of a recording. What is known already stays as it is."""
    current = Annotation.objects.current().filter(recording=recording)
    known = {_identity(as_listed(old)): old.pk for old in current}
    wanted = {_identity(event): event for event in listed}
    dropped = [pk for identity, pk in known.items() if identity not in wanted]
    supersede(recording, current.filter(imported=True, pk__in=dropped))
    # A label that was taken back here must not return with an older export.
    taken_back = recording.annotations.filter(imported=False).exclude(superseded_at=None)
    known |= {_identity(as_listed(old)): old.pk for old in taken_back}
    if Annotation.objects.bulk_create(
        Annotation(
            recording=recording,
            kind=event.kind,
            onset_s=event.onset_s,
            offset_s=round(event.onset_s + event.duration_s, 6),
            source=event.source,
            imported=True,
            listed_verdict=event.verdict,
            author=author,
        )
        for identity, event in wanted.items()
        if identity not in known
    ):
        ANNOTATIONS_CHANGED.publish(recording.patient)


def marks_from(annotations: Iterable[Annotation]) -> Marks:
    """One recording's current annotations, as the numerical library takes them."""
    marks, annotations = Marks(), list(annotations)
    read = [
        (a.onset_s, a.offset_s)
        for a in annotations
        if (a.kind, a.source) == (Kind.REVIEWED, Source.READER)
    ]
    for annotation in annotations:
        span = (annotation.onset_s, annotation.offset_s)
        # Whoever read a stretch in the viewer saw its confirmed alarms, and let them stand.
        vouched = annotation.source == Source.VERDICT and not spans.subtract([span], read)
        selected = annotation.source in SELECTED_SOURCES and not vouched
        if annotation.kind == Kind.SEIZURE:
            (marks.selected_seizures if selected else marks.seizures).append(span)
        elif annotation.kind == Kind.REVIEWED:
            marks.reviewed.append(span)
        elif annotation.kind in (Kind.BACKGROUND, Kind.ARTIFACT):
            marks.selected_background.append(span)
            if annotation.kind == Kind.ARTIFACT:
                marks.artifacts.append(span)
        elif annotation.kind == Kind.PREICTAL:
            marks.preictal.append(span)
        elif annotation.kind == Kind.INTERICTAL:
            marks.interictal.append(span)
    return marks


def by_recording(annotations: Iterable[Annotation]) -> dict[int, list[Annotation]]:
    groups: dict[int, list[Annotation]] = {}
    for annotation in annotations:
        groups.setdefault(annotation.recording_id, []).append(annotation)
    return groups
