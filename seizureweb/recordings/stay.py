"""A stay is one recording to its reader: this finds the files that a stretch of it lies in."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import TypeVar

from django.db.models import (
    DateTimeField,
    DurationField,
    ExpressionWrapper,
    F,
    IntegerField,
    Model,
    Q,
    QuerySet,
)
from django.db.models.functions import Cast

from analysis import seams, spans
from analysis.spans import Span
from seizureweb.db.prepared import prepared
from seizureweb.recordings.models import Recording

Row = TypeVar("Row", bound=Model)
MAX_SEAM_S = seams.MAX_SEAM_S
_SHORT_S = 6 * 3600

# In whole seconds, since SQLite adds no others to a time.
_SECONDS = Cast("duration_s", IntegerField()) + 1
_LENGTH = ExpressionWrapper(_SECONDS * timedelta(seconds=1), DurationField())
_END = ExpressionWrapper(F("start") + _LENGTH, DateTimeField())


@dataclass(frozen=True)
class Stretch:
    """In seconds from its recording's first sample."""

    recording_id: int
    span: Span


def overlapping_any(stretches: Iterable[Stretch]) -> Q:
    """For rows with a `recording`, an `onset_s` and an `offset_s`."""
    near = Q(pk__in=[])
    for stretch in stretches:
        first_s, last_s = stretch.span
        near |= Q(recording=stretch.recording_id, offset_s__gt=first_s, onset_s__lt=last_s)
    return near


def lying_in(rows: QuerySet[Row]) -> Callable[[Sequence[Stretch]], list[Row]]:
    """Filters `rows` by `overlapping_any`, with a query that is built only once."""

    @prepared
    def within(ids: list[int], firsts_s: list[float], lasts_s: list[float]) -> QuerySet[Row]:
        return rows.filter(overlapping_any(map(Stretch, ids, zip(firsts_s, lasts_s, strict=True))))

    return lambda stretches: within(
        [stretch.recording_id for stretch in stretches],
        [float(stretch.span[0]) for stretch in stretches],
        [float(stretch.span[1]) for stretch in stretches],
    )


def recordings_during(patient_id: int, first: datetime, last: datetime) -> QuerySet[Recording]:
    """With any that ended under a second before."""
    dated = Recording.objects.filter(patient=patient_id, is_clip=False)
    # SQLite works out an end in Python, so rule out first what plainly ended long before.
    recent = Q(start__gt=first - timedelta(seconds=_SHORT_S + 1)) | Q(duration_s__gt=_SHORT_S)
    return dated.filter(recent, start__lt=last).alias(end=_END).filter(end__gt=first)


def recordings_around(recording_id: int, span: Span) -> dict[int, Span]:
    """Where it lies, and each other that `span` reaches, all in seconds from its first sample.

    A clip, or a recording with no start, has no neighbours.
    """
    if not (own := _place_of(recording_id)):
        raise Recording.DoesNotExist
    patient_id, zero, is_clip, own_s = own[0]
    placed = {recording_id: (0.0, own_s)}
    if zero is None or is_clip:
        return placed
    first, last = (zero + timedelta(seconds=at_s) for at_s in span)
    for pk, start, duration_s in _others_during(recording_id, patient_id, first, last):
        assert start is not None
        start_s = (start - zero).total_seconds()
        if start_s + duration_s > span[0]:
            placed[pk] = (start_s, start_s + duration_s)
    return placed


@prepared
def _place_of(recording_id: int) -> QuerySet[Recording, tuple[int, datetime | None, bool, float]]:
    own = Recording.objects.filter(pk=recording_id).order_by()
    return own.values_list("patient", "start", "is_clip", "duration_s")


@prepared
def _others_during(
    recording_id: int, patient_id: int, first: datetime, last: datetime
) -> QuerySet[Recording, tuple[int, datetime | None, float]]:
    others = recordings_during(patient_id, first, last).exclude(pk=recording_id)
    return others.values_list("pk", "start", "duration_s")


def in_each(placed: Mapping[int, Span], span: Span) -> list[Stretch]:
    """One span, in the own time of each of the `recordings_around` it."""
    return [Stretch(pk, spans.shift([span], -at[0])[0]) for pk, at in placed.items()]


def stretches_of(recording_id: int, span: Span) -> list[Stretch]:
    """A span in one recording's time, cut where it reaches into others. In order of time."""
    placed = recordings_around(recording_id, span)
    own = spans.intersect([placed.pop(recording_id)], [span])
    found = [(part, Stretch(recording_id, part)) for part in own]
    for pk, (start_s, end_s) in placed.items():
        free = spans.subtract([span], (part for part, _ in found))
        for first_s, last_s in spans.intersect(free, [(start_s, end_s)])[:1]:
            there = (round(first_s - start_s, 6), round(last_s - start_s, 6))
            found.append(((first_s, last_s), Stretch(pk, there)))
    found.sort(key=lambda pair: pair[0])
    return [stretch for _, stretch in found] or [Stretch(recording_id, span)]
