"""Keeps the stored seizures in line with the annotations, and each under the id that it has had."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from django.db.models import Exists, OuterRef, QuerySet

from analysis import spans
from analysis.spans import Span
from seizureweb.db.transactions import for_patients
from seizureweb.recordings.events import RECORD_CHANGED, RECORD_REBUILT
from seizureweb.recordings.models import (
    Annotation,
    Classification,
    Evidence,
    Patient,
    Recording,
    Seizure,
    SeizurePart,
    SeizureState,
    Stance,
)
from seizureweb.recordings.seizures.deciding import REACH_S, Decided, decide
from seizureweb.recordings.stay import Stretch, in_each, lying_in, recordings_around

_FIELDS = ("recording_id", "onset_s", "duration_s", "start", "state", "edges_differ", "listed_as")
_AT_ONCE = 500
_marks_in = lying_in(Annotation.objects.current().bearing_on_seizures().order_by())
_parts_in = lying_in(SeizurePart.objects.select_related("seizure").order_by())


def update(changed: Stretch) -> None:
    """In the transaction that changed annotations there. It reads only what bears on that time."""
    hull = changed.span
    while True:
        span = (hull[0] - REACH_S, hull[1] + REACH_S)
        placed = recordings_around(changed.recording_id, span)
        rows, parts = _marks_in(near := in_each(placed, span)), _parts_in(near)
        standing = (part for part in parts if part.seizure.state != SeizureState.WITHDRAWN)
        found: list[Annotation | SeizurePart] = [*rows, *standing]
        edges_s = [placed[row.recording_id][0] + at_s for row in found for at_s in row.span]
        if (wider := (min([*hull, *edges_s]), max([*hull, *edges_s]))) == hull:
            break
        hull = wider
    if (decided := decide(rows, placed)) or parts:
        _store(decided, Seizure.objects.filter(pk__in={part.seizure_id for part in parts}))
    RECORD_CHANGED.publish(Stretch(changed.recording_id, span))


def rebuild(patient: Patient) -> None:
    """After recordings have moved or gone."""
    with for_patients(patient.pk):
        recordings = list(patient.recordings.only("start", "is_clip", "duration_s", "patient"))
        rows = Annotation.objects.current().bearing_on_seizures().filter(recording__patient=patient)
        _store(decide(rows, on_one_axis(recordings)), patient.seizures.all())
        Patient.objects.filter(pk=patient.pk).update(seizures_outdated=False)
        RECORD_REBUILT.publish(patient)


class Timing(NamedTuple):
    pk: int
    start: datetime | None
    duration_s: float
    is_clip: bool


def on_one_axis(recordings: Sequence[Recording | Timing]) -> dict[int, Span]:
    """Those with no place in time come last, far apart."""
    starts = {r.pk: r.start for r in recordings if r.start and not r.is_clip}
    zero = min(starts.values(), default=None)
    placed, free_s = {}, 0.0
    for recording in sorted(recordings, key=lambda r: r.pk not in starts):
        start = starts.get(recording.pk)
        start_s = (start - zero).total_seconds() if start and zero else free_s + 86_400
        placed[recording.pk] = (start_s, start_s + recording.duration_s)
        free_s = max(free_s, placed[recording.pk][1])
    return placed


def _store(decided: list[Decided], there: QuerySet[Seizure]) -> None:
    """`there` are the stored seizures of the time that was decided, withdrawn ones included."""
    first_ids = {pk for one in decided for row in one.marks if (pk := row.first_seizure_id)}
    # A mark can have moved here with a corrected start.
    moved = Seizure.objects.filter(pk__in=first_ids, state=SeizureState.WITHDRAWN)
    classified = Exists(Classification.objects.filter(seizure=OuterRef("pk")))
    # Where several become one, the first of these lives on.
    known = (there | moved).annotate(classified=classified).order_by("-classified", "pk")
    stored = sorted(
        known.prefetch_related("parts", "evidence"), key=lambda s: s.state == SeizureState.WITHDRAWN
    )
    identities = _identities(decided, stored)
    kept = {seizure.pk for seizure in identities.values()}
    gone = [s.pk for s in stored if s.pk not in kept and s.state != SeizureState.WITHDRAWN]
    Seizure.objects.filter(pk__in=gone).update(state=SeizureState.WITHDRAWN, edges_differ=False)

    homes = {one.parts[0].recording_id for one in decided}
    recordings = Recording.objects.only("start", "is_clip", "patient").in_bulk(homes)
    changed = {}
    for number, one in enumerate(decided):
        seizure = identities.setdefault(number, Seizure())
        before = seizure.pk and _facts(seizure)
        _describe(seizure, one, recordings[one.parts[0].recording_id])
        now = (_own(seizure), one.parts, {row.pk: stance for row, stance in one.evidence.items()})
        if now != before:
            changed[number] = seizure
    _write([(seizure, decided[number]) for number, seizure in changed.items()])
    _note_first_seizures((identities[number], one) for number, one in enumerate(decided))


def _identities(decided: list[Decided], stored: Sequence[Seizure]) -> dict[int, Seizure]:
    """By position in `decided`: the seizure that its marks first made, or else one in its place.

    `stored` has the standing ones first.
    """
    claims: dict[int | None, list[tuple[int, int]]] = {}
    for number, one in enumerate(decided):
        for row in one.marks:
            claims.setdefault(row.first_seizure_id, []).append((row.pk, number))
    # A mark that replaces another goes on with the seizure that stands in its place.
    new: dict[int, list[tuple[Span, int]]] = {}
    for number in {number for _, number in claims.get(None, [])}:
        for part in decided[number].parts:
            new.setdefault(part.recording_id, []).append((part.span, number))

    def in_its_place(seizure: Seizure) -> Iterator[int]:
        for part in seizure.parts.all():
            there = new.get(part.recording_id, [])
            yield from sorted(n for span, n in there if spans.overlaps(span, [part.span]))

    found: dict[int, Seizure] = {}

    def give(seizure: Seizure, numbers: Iterable[int]) -> bool:
        number = next((n for n in numbers if n not in found), None)
        return number is not None and found.setdefault(number, seizure) is seizure

    standing = [seizure for seizure in stored if seizure.state != SeizureState.WITHDRAWN]
    for kind in (standing, stored[len(standing) :]):
        left = [s for s in kind if not give(s, (n for _, n in sorted(claims.get(s.pk, []))))]
        for seizure in left:
            give(seizure, in_its_place(seizure))
    return found


def _describe(seizure: Seizure, decided: Decided, recording: Recording) -> None:
    seizure.patient_id, seizure.recording_id = recording.patient_id, recording.pk
    seizure.onset_s = decided.parts[0].span[0]
    seizure.duration_s = round(decided.span[1] - decided.span[0], 6)
    start = None if recording.is_clip else recording.start
    seizure.start = start and start + timedelta(seconds=seizure.onset_s)
    seizure.state = decided.state
    seizure.edges_differ = Stance.OTHER_EDGES in decided.evidence.values()
    if listed := sorted((row for row in decided.marks if row.imported), key=lambda row: row.pk):
        seizure.listed_as = {name: said for row in listed for name, said in row.listed_as.items()}


def _own(seizure: Seizure) -> list[object]:
    return [getattr(seizure, name) for name in _FIELDS]


def _facts(seizure: Seizure) -> tuple[list[object], list[Stretch], Mapping[int, str]]:
    parts = [Stretch(part.recording_id, part.span) for part in seizure.parts.all()]
    return _own(seizure), parts, {e.annotation_id: e.stance for e in seizure.evidence.all()}


def _write(changed: list[tuple[Seizure, Decided]]) -> None:
    old = [seizure for seizure, _ in changed if seizure.pk]
    for seizure in old:
        seizure.save(update_fields=_FIELDS)
    SeizurePart.objects.filter(seizure__in=old).delete()
    Evidence.objects.filter(seizure__in=old).delete()
    Seizure.objects.bulk_create(seizure for seizure, _ in changed if not seizure.pk)
    SeizurePart.objects.bulk_create(
        SeizurePart(seizure=s, recording_id=p.recording_id, onset_s=p.span[0], offset_s=p.span[1])
        for s, decided in changed
        for p in decided.parts
    )
    Evidence.objects.bulk_create(
        Evidence(seizure=seizure, annotation=row, stance=stance)
        for seizure, decided in changed
        for row, stance in decided.evidence.items()
    )


def _note_first_seizures(standing: Iterable[tuple[Seizure, Decided]]) -> None:
    """A mark keeps naming a seizure that was joined to another, so that it can part again."""
    # A long alarm can be a mark of several.
    seizures_of: dict[Annotation, list[int]] = {}
    for seizure, decided in standing:
        for row in decided.marks:
            seizures_of.setdefault(row, []).append(seizure.pk)
    ids = {pk for own in seizures_of.values() for pk in own}
    noted = []
    for row, own in seizures_of.items():
        first = row.first_seizure_id
        if first is None or (first in ids and first not in own):
            row.first_seizure_id = own[0]
            noted.append(row)
    Annotation.objects.bulk_update(noted, ["first_seizure"], _AT_ONCE)
