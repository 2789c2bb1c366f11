"""Adding and superseding the ground truth."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from django.db.models import Q, QuerySet
from django.utils import timezone

from analysis.spans import Span
from seizureweb.accounts.models import User
from seizureweb.db.transactions import for_patients
from seizureweb.recordings.events import ANNOTATIONS_CHANGED
from seizureweb.recordings.models import (
    Annotation,
    AnnotationQuerySet,
    Kind,
    Patient,
    Recording,
    Source,
)
from seizureweb.recordings.seizures import storing
from seizureweb.recordings.stay import Stretch


class Edit:
    """Several changes to a patient's annotations, after which the seizures are decided once."""

    def __init__(self) -> None:
        self.touched: dict[int, list[Span]] = {}

    def touch(self, recording_id: int, span: Span) -> None:
        self.touched.setdefault(recording_id, []).append(span)

    def add(self, recording_id: int, span: Span, **details: Any) -> Annotation:
        self.touch(recording_id, span)
        return Annotation.objects.create(
            recording_id=recording_id, onset_s=span[0], offset_s=span[1], **details
        )

    def run_on(self, first: Annotation, stretch: Stretch) -> None:
        """Continue an annotation in a later file."""
        kept = ("kind", "source", "author_id", "onset_chosen", "offset_chosen", "going_on")
        details = {name: getattr(first, name) for name in (*kept, "alarm_id", "channels")}
        self.add(stretch.recording_id, stretch.span, continues=first, **details)

    def move(self, annotation: Annotation, span: Span, going_on: bool) -> None:
        """For edges that nobody chose, and that follow an alarm. Nothing is superseded."""
        if (annotation.span, annotation.going_on) != (span, going_on):
            self.touch(annotation.recording_id, annotation.span)
            self.touch(annotation.recording_id, span)
            (annotation.onset_s, annotation.offset_s), annotation.going_on = span, going_on
            annotation.save(update_fields=["onset_s", "offset_s", "going_on"])

    def supersede(self, annotations: QuerySet[Annotation]) -> None:
        """With their continuations in later files."""
        ids = list(annotations.filter(superseded_at=None).values_list("pk", flat=True))
        if not ids:
            return
        rows = Annotation.objects.current().filter(Q(pk__in=ids) | Q(continues__in=ids))
        for annotation in rows:
            self.touch(annotation.recording_id, annotation.span)
        rows.update(superseded_at=timezone.now())

    def update_seizures(self) -> None:
        for recording_id, own in self.touched.items():
            edges_s = [at_s for span in own for at_s in span]
            storing.update(Stretch(recording_id, (min(edges_s), max(edges_s))))


@contextmanager
def editing(patient: Patient) -> Iterator[Edit]:
    with for_patients(patient.pk):
        yield (edit := Edit())
        edit.update_seizures()
        if edit.touched:
            ANNOTATIONS_CHANGED.publish(patient)


def annotate(
    recording: Recording,
    kind: Kind,
    span: Span,
    source: Source,
    author: User | None,
    **details: Any,
) -> Annotation:
    with editing(recording.patient) as edit:
        return edit.add(recording.pk, span, kind=kind, source=source, author=author, **details)


def supersede(recording: Recording, annotations: AnnotationQuerySet) -> None:
    with editing(recording.patient) as edit:
        edit.supersede(annotations)


def by_recording(annotations: Iterable[Annotation]) -> dict[int, list[Annotation]]:
    groups: dict[int, list[Annotation]] = {}
    for annotation in annotations:
        groups.setdefault(annotation.recording_id, []).append(annotation)
    return groups
