"""A listed seizure that outlasts its file continues in the files that follow at once.

Its own mark stays as the list gave it, so the continuations can always be worked out again.
"""

from collections.abc import Mapping, Sequence

from django.db.models import F

from analysis import spans
from analysis.spans import TOLERANCE_S, Span
from seizureweb.recordings.annotations import editing
from seizureweb.recordings.models import Annotation, AnnotationQuerySet, Patient, Recording
from seizureweb.recordings.stay import MAX_SEAM_S, recordings_around


def continuations(mark: Annotation, placed: Mapping[int, Span]) -> list[Annotation]:
    """Unsaved. `placed` gives each recording's start and end, on any one axis."""
    zero_s, reached_s = placed[mark.recording_id]
    offset_s = zero_s + mark.offset_s
    if not zero_s + mark.onset_s < reached_s < offset_s - TOLERANCE_S:
        return []
    kept = ("kind", "source", "author_id", "onset_chosen", "offset_chosen", "imported")
    found = []
    for pk, (start_s, end_s) in sorted(placed.items(), key=lambda item: item[1]):
        if start_s > reached_s + MAX_SEAM_S or max(start_s, reached_s) >= offset_s:
            break
        if end_s > reached_s:
            found.append(
                Annotation(
                    recording_id=pk,
                    onset_s=round(max(start_s, reached_s) - start_s, 6),
                    offset_s=round(min(end_s, offset_s) - start_s, 6),
                    continues_id=mark.pk,
                    **{name: getattr(mark, name) for name in kept},
                )
            )
            reached_s = end_s
    return found


def _reaching(marks: AnnotationQuerySet, recordings: Sequence[Recording]) -> AnnotationQuerySet:
    starts = [(row.start.timestamp(), row.duration_s) for row in recordings if row.start]
    is_near = spans.overlap_test(spans.merge((at_s, at_s + length_s) for at_s, length_s in starts))
    placed = marks.values_list("pk", "recording__start", "offset_s")
    reach = {
        pk: (start.timestamp(), start.timestamp() + end_s) for pk, start, end_s in placed if start
    }
    return marks.filter(pk__in=[pk for pk, span in reach.items() if is_near(span)])


def continue_overruns(patient: Patient, near: Sequence[Recording] | None = None) -> None:
    """After a start has changed, or after the recordings `near`, or their lists, have come."""
    listed = (
        Annotation.objects.current().seizures().filter(recording__patient=patient, imported=True)
    )
    with editing(patient) as edit:
        overruns = listed.filter(continues=None, offset_s__gt=F("recording__duration_s"))
        for mark in overruns if near is None else _reaching(overruns, near):
            there = {(row.recording_id, row.span): row.pk for row in listed.filter(continues=mark)}
            for row in continuations(mark, recordings_around(mark.recording_id, mark.span)):
                if not there.pop((row.recording_id, row.span), None):
                    row.save()
                    edit.touch(row.recording_id, row.span)
            edit.supersede(Annotation.objects.filter(pk__in=there.values()))
