"""Adding, superseding and reading the ground truth."""

from collections.abc import Iterable, Sequence

from django.db import transaction
from django.utils import timezone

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
    recording: Recording, kind: Kind, span: Span, source: Source, author: User | None
) -> Annotation:
    annotation = recording.annotations.create(
        kind=kind, onset_s=span[0], offset_s=span[1], source=source, author=author
    )
    ANNOTATIONS_CHANGED.publish(recording.patient)
    return annotation


@transaction.atomic
def supersede(recording: Recording, annotations: AnnotationQuerySet) -> None:
    if annotations.current().update(superseded_at=timezone.now()):
        ANNOTATIONS_CHANGED.publish(recording.patient)


@transaction.atomic
def replace_listed(
    recording: Recording,
    listed: Sequence[tuple[Kind, Span]],
    source: Source,
    author: User | None,
) -> None:
    """Make `listed` all that `source` says of a recording. What it said already stays as it is."""
    before = Annotation.objects.current().filter(recording=recording, source=source)
    known = {(Kind(old.kind), (old.onset_s, old.offset_s)): old.pk for old in before}
    supersede(recording, before.exclude(pk__in=[known[new] for new in listed if new in known]))
    if Annotation.objects.bulk_create(
        Annotation(
            recording=recording,
            kind=kind,
            onset_s=span[0],
            offset_s=span[1],
            source=source,
            author=author,
        )
        for kind, span in listed
        if (kind, span) not in known
    ):
        ANNOTATIONS_CHANGED.publish(recording.patient)


def marks_from(annotations: Iterable[Annotation]) -> Marks:
    """One recording's current annotations, as the numerical library takes them."""
    marks = Marks()
    for annotation in annotations:
        span, selected = (
            (annotation.onset_s, annotation.offset_s),
            annotation.source in SELECTED_SOURCES,
        )
        if annotation.kind == Kind.SEIZURE:
            (marks.selected_seizures if selected else marks.seizures).append(span)
        elif annotation.kind == Kind.REVIEWED:
            marks.reviewed.append(span)
        elif annotation.kind in (Kind.BACKGROUND, Kind.ARTIFACT):
            marks.selected_background.append(span)
    return marks


def by_recording(annotations: Iterable[Annotation]) -> dict[int, list[Annotation]]:
    groups: dict[int, list[Annotation]] = {}
    for annotation in annotations:
        groups.setdefault(annotation.recording_id, []).append(annotation)
    return groups
