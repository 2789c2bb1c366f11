"""The viewer's axis: a whole stay, in seconds from the first sample of the recording it opened."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from math import inf
from typing import Any

from django.db.models import QuerySet

from analysis import spans
from analysis.spans import Span
from seizureweb.db.prepared import prepared
from seizureweb.recordings.coverage import FILE_FACTS, File, as_files
from seizureweb.recordings.models import Recording
from seizureweb.recordings.stay import Stretch, recordings_during


@dataclass(frozen=True)
class OnAxis:
    id: int
    origin_s: float
    duration_s: float
    shown: list[Span]  # its recorded time, but for what another file supplies


def files_on_axis(home: Recording, within: Span | None = None) -> list[OnAxis]:
    """In order of time. Where files overlap, `home` is shown, or else the one that began first.

    A clip, or a recording with no start, is alone.
    """
    own = File.of(home)
    placed = [OnAxis(own.id, 0.0, own.duration_s, own.spans)]
    if own.start is None:
        return placed
    during = [own.start + timedelta(seconds=at_s) for at_s in within] if within else None
    earlier: list[Span] = []
    for file in as_files(_others(home.pk, home.patient_id, during)):
        assert file.start is not None
        origin_s = (file.start - own.start).total_seconds()
        recorded = spans.shift(file.spans, origin_s)
        earlier = spans.intersect(earlier, [(origin_s, inf)])
        shown = spans.subtract(recorded, [*own.spans, *earlier])
        earlier += recorded
        if shown := [(round(a, 6), round(b, 6)) for a, b in shown if b - a > spans.TOLERANCE_S]:
            placed.append(OnAxis(file.id, origin_s, file.duration_s, shown))
    return sorted(placed, key=lambda file: file.shown[0])


@prepared
def _others(
    home_id: int, patient_id: int, during: list[datetime] | None
) -> QuerySet[Recording, tuple[Any, ...]]:
    dated = Recording.objects.filter(patient=patient_id, is_clip=False).exclude(start=None)
    others = recordings_during(patient_id, *during) if during else dated
    return others.exclude(pk=home_id).values_list(*FILE_FACTS)


def shown_in(home: Recording, span: Span) -> list[Stretch]:
    """What a reader sees of each file in `span`, in that file's own time. A gap in it is kept."""
    files, found = files_on_axis(home, span), []
    for file in files:
        others = (part for other in files if other is not file for part in other.shown)
        extent = spans.intersect([(file.shown[0][0], file.shown[-1][1])], [span])
        found += [
            ((a, b), Stretch(file.id, (round(a - file.origin_s, 6), round(b - file.origin_s, 6))))
            for a, b in spans.subtract(extent, others)
            if spans.overlaps((a, b), file.shown)
        ]
    return [stretch for _, stretch in sorted(found, key=lambda pair: pair[0])]
