"""Annotations that a list gave by the ward's clock stay at that time when a start changes."""

from collections.abc import Sequence
from datetime import datetime

from analysis.spans import Span
from seizureweb.accounts.models import User
from seizureweb.recordings.annotations import supersede
from seizureweb.recordings.clock import to_utc
from seizureweb.recordings.models import Annotation, AnnotationQuerySet, Recording
from seizureweb.web.formatting import elapsed

_SAME_S = 0.001


def remember_clock_times(recording: Recording, by_clock: Sequence[Span]) -> None:
    """`by_clock` are the spans that the newest lists gave by the clock."""
    listed = Annotation.objects.current().filter(recording=recording, imported=True)
    for annotation in listed:
        is_by_clock = any(
            abs(annotation.onset_s - onset_s) < _SAME_S and offset_s < annotation.offset_s + _SAME_S
            for onset_s, offset_s in by_clock
        )
        clock = recording.clock_at(annotation.onset_s) if is_by_clock else None
        if (text := clock.isoformat() if clock else "") != annotation.listed_clock:
            listed.filter(pk=annotation.pk).update(listed_clock=text)


def follow_clock(recording: Recording, author: User) -> list[dict[str, str]]:
    """Supersede those that a new start has moved, and return the changes for its record."""
    changes = []
    for old, onset_s in _misplaced(recording):
        if 0 <= onset_s < recording.duration_s:
            supersede(recording, _by_clock(recording).filter(pk=old.pk))
            recording.annotations.create(
                kind=old.kind,
                onset_s=onset_s,
                offset_s=round(onset_s + old.offset_s - old.onset_s, 6),
                source=old.source,
                imported=True,
                listed_clock=old.listed_clock,
                listed_verdict=old.listed_verdict,
                author=author,
            )
            what = f"Onset of the {_described(old)}"
            changes.append(
                {"what": what, "before": elapsed(old.onset_s), "after": elapsed(onset_s)}
            )
    return changes


def clock_warnings(recording: Recording) -> list[str]:
    return [
        f"With this start, the {_described(annotation)} falls outside the recording. It stays at "
        f"{elapsed(annotation.onset_s)} in the signal: check it, or import its list again."
        for annotation, _ in _misplaced(recording)
    ]


def _by_clock(recording: Recording) -> AnnotationQuerySet:
    return Annotation.objects.current().filter(recording=recording).exclude(listed_clock="")


def _misplaced(recording: Recording) -> list[tuple[Annotation, float]]:
    """Each with the onset that its clock time has now."""
    if recording.start is None:
        return []
    misplaced = []
    for annotation in _by_clock(recording):
        clock = datetime.fromisoformat(annotation.listed_clock)
        # When the clocks go back, an hour comes twice.
        moments = (to_utc(clock.replace(fold=fold), recording.time_zone) for fold in (0, 1))
        shifts_s = [(m - recording.start).total_seconds() - annotation.onset_s for m in moments]
        if abs(shift_s := min(shifts_s, key=abs)) >= _SAME_S:
            misplaced.append((annotation, round(annotation.onset_s + shift_s, 6)))
    return misplaced


def _described(annotation: Annotation) -> str:
    kind = annotation.kind if annotation.kind == "seizure" else f"{annotation.kind} span"
    return f"{kind} listed at {annotation.listed_clock[:19].replace('T', ' ')}"
