"""Stretches that a reader took out of reviewed time or an artifact.

Each is kept as a superseded annotation, so that it can come back, and so that no list brings it
back unasked.
"""

from django.db.models import Q
from django.utils import timezone

from analysis import spans
from analysis.errors import InputError
from analysis.spans import Span
from seizureweb.db.transactions import for_patients
from seizureweb.recordings.annotations import supersede
from seizureweb.recordings.copies import copy_of
from seizureweb.recordings.models import Annotation, AnnotationQuerySet, Kind, Recording, SetAside

DIVISIBLE = (Kind.REVIEWED, Kind.ARTIFACT)
_SAME_S = 0.001
_SAYING_THE_SAME = ("kind", "source", "author_id", "imported", "channels", "note")


def cut(mark: Annotation, span: Span) -> Annotation:
    """Returns the stretch that went. The rest keeps its author and source."""
    with for_patients(mark.recording.patient_id):
        if mark.kind not in DIVISIBLE:
            raise InputError("Only reviewed time and artifacts are removed in part. Give no span.")
        gone = (max(span[0], mark.onset_s), min(span[1], mark.offset_s))
        if gone[1] <= gone[0]:
            raise InputError("The span must overlap the mark, and end after it starts.")
        row = _alike(mark).current().filter(pk=mark.pk)
        if not row.exists():
            # The same cut again means that a reply was lost.
            done = _alike(mark).filter(set_aside=SetAside.CUT, onset_s=gone[0], offset_s=gone[1])
            if again := done.first():
                return again
            raise InputError("Someone else has just changed this mark. Reload the page.")
        supersede(mark.recording, row)
        for rest in spans.subtract([(mark.onset_s, mark.offset_s)], [gone]):
            copy_of(mark, rest)
        return copy_of(mark, gone, superseded_at=timezone.now(), set_aside=SetAside.CUT)


def put_back(stretch: Annotation) -> Annotation:
    """As one mark with what was left on either side. Other cuts of that mark stay."""
    with for_patients(stretch.recording.patient_id):
        alike, onset_s, offset_s = _alike(stretch), stretch.onset_s, stretch.offset_s
        alike.filter(set_aside=SetAside.CUT, onset_s__gte=onset_s, offset_s__lte=offset_s).update(
            set_aside=""
        )
        if whole := alike.current().filter(onset_s__lte=onset_s, offset_s__gte=offset_s).first():
            return whole
        sides = alike.current().filter(_near("offset_s", onset_s) | _near("onset_s", offset_s))
        for side in sides if stretch.set_aside == SetAside.CUT else ():
            onset_s, offset_s = min(onset_s, side.onset_s), max(offset_s, side.offset_s)
            supersede(stretch.recording, alike.filter(pk=side.pk))
        return copy_of(stretch, (onset_s, offset_s))


def cut_from_lists(recording: Recording) -> dict[str, list[Span]]:
    """By kind."""
    found: dict[str, list[Span]] = {}
    for stretch in recording.annotations.filter(imported=True, set_aside=SetAside.CUT):
        found.setdefault(stretch.kind, []).append((stretch.onset_s, stretch.offset_s))
    return found


def _near(edge: str, time_s: float) -> Q:
    """Lists round their times."""
    return Q(**{f"{edge}__range": (time_s - _SAME_S, time_s + _SAME_S)})


def _alike(mark: Annotation) -> AnnotationQuerySet:
    same = {name: getattr(mark, name) for name in _SAYING_THE_SAME}
    return Annotation.objects.all().filter(recording=mark.recording_id, **same)
