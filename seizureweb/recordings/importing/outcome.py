"""The seizures of a plan's lists, as the record will count them, and what those lists change."""

from collections.abc import Iterable, Mapping, Sequence

from analysis import spans
from analysis.io.lists import Classification, ListedEvent
from analysis.spans import Span
from seizureweb.recordings.clinical.from_lists import listed_marks, no_longer_listed
from seizureweb.recordings.clinical.storing import same_mark
from seizureweb.recordings.importing.plan import Entry, Plan
from seizureweb.recordings.listed.changes import Changes, changes_by
from seizureweb.recordings.listed.events import as_annotation, as_listed
from seizureweb.recordings.listed.overruns import continuations
from seizureweb.recordings.models import Annotation, Kind, Recording
from seizureweb.recordings.seizures.deciding import SAME_EDGE_S, Decided, decide
from seizureweb.recordings.seizures.record import seizures_at
from seizureweb.recordings.seizures.storing import Timing, on_one_axis
from seizureweb.web.formatting import counted, elapsed


class _Stay:
    """Entries and marks under ids of its own, since new ones have none yet."""

    def __init__(self, entries: Iterable[Entry]) -> None:
        self.entries = list(entries)
        self.ids = {entry: pk for pk, entry in enumerate(self.entries)}
        self.marks: list[Annotation] = []
        self.placed = on_one_axis(
            [Timing(pk, e.start, e.duration_s, _is_clip(e)) for e, pk in self.ids.items()]
        )

    def add(self, mark: Annotation) -> None:
        mark.pk = len(self.marks) + 1
        self.marks.append(mark)

    def add_listed(self, entry: Entry, events: Iterable[ListedEvent]) -> None:
        for event in events:
            self.add(mark := as_annotation(event, self.ids[entry]))
            for continuation in continuations(mark, self.placed) if mark.is_seizure else ():
                self.add(continuation)

    def add_own(self, entry: Entry, stored: Recording) -> None:
        for mark in stored.annotations.current().seizures().filter(imported=False):
            mark.recording_id, mark.continues_id = self.ids[entry], None
            self.add(mark)

    def seizures(self) -> list[Decided]:
        return decide(self.marks, self.placed)


def _is_clip(entry: Entry) -> bool:
    return bool(entry.clip_class or (entry.stored and entry.stored.is_clip))


def count_seizures(events: Mapping[Entry, Sequence[ListedEvent]]) -> int:
    stay = _Stay(events)
    for entry, own in events.items():
        stay.add_listed(entry, own)
    return len(stay.seizures())


def agree(seizures: list[Span], others: list[Span]) -> bool:
    disputed = [*spans.subtract(seizures, others), *spans.subtract(others, seizures)]
    return all(offset - onset <= SAME_EDGE_S for onset, offset in disputed)


def replaces_marks(entry: Entry) -> bool:
    """Our exports hold no clinical events, so they take none back."""
    return bool(entry.listed_marks) or not entry.exported


def work_out(plan: Plan) -> None:
    """Fill in each entry's seizures, and warn of what happens to the stored ones."""
    for entry in plan.entries:
        if entry.stored and entry.listed_marks and entry.listed is None and not entry.proposed:
            _restate(entry, entry.stored)
    relisted = {entry.stored: entry for entry in plan.relisted if entry.stored}
    changes = changes_by({stored: entry.listed or [] for stored, entry in relisted.items()})
    stay = _Stay(plan.entries)
    for entry in plan.new:
        stay.add_listed(entry, entry.listed or [])
    for stored, entry in relisted.items():
        stay.add_listed(entry, changes[stored].taken_as)
    for seizure in stay.seizures():
        first, *later = seizure.parts
        stay.entries[first.recording_id].seizures.append(_as_listed(seizure))
        for part in later:
            stay.entries[part.recording_id].continued.append(part.span)

    for stored, entry in relisted.items():
        _point_out_superseded(plan, entry, changes[stored])
        _point_out_unused(plan, entry, changes[stored])
        stay.add_own(entry, stored)
    _point_out_kept(plan, stay)
    remarked = [_point_out_marks(plan, entry, stored) for stored, entry in relisted.items()]
    annotated = any(c.new or c.dropped for c in changes.values())
    plan.changes_nothing = not (plan.new or annotated or any(remarked))


def _restate(entry: Entry, stored: Recording) -> None:
    """A list of other marks alone says nothing of seizures, so what earlier lists said stays."""
    earlier = stored.annotations.current().filter(imported=True, continues=None)
    entry.listed, entry.exported = [as_listed(mark, entry.name) for mark in earlier], True


def _point_out_marks(plan: Plan, entry: Entry, stored: Recording) -> bool:
    """Says whether its clinical events change."""
    if not replaces_marks(entry):
        return False
    if dropped := no_longer_listed(stored, entry.listed_marks):
        plan.warnings.append(
            f"{entry.name}: This takes back {counted(len(dropped), 'clinical event')} "
            "that an earlier list gave."
        )
    known = set(map(same_mark, listed_marks(stored)))
    return bool(dropped) or not known.issuperset(map(same_mark, entry.listed_marks))


def _as_listed(seizure: Decided) -> ListedEvent:
    marks = sorted(seizure.marks, key=lambda mark: mark.pk)
    said = Classification(**{name: text for m in marks for name, text in m.listed_as.items()})
    times = (seizure.parts[0].span[0], round(seizure.span[1] - seizure.span[0], 6))
    return ListedEvent("", Kind.SEIZURE, *times, classification=said, state=seizure.state)


def _listed_in(entry: Entry) -> list[Span]:
    return [*entry.continued, *((s.onset_s, s.offset_s) for s in entry.seizures)]


def _times(span: Span) -> str:
    return f"{elapsed(span[0])}–{elapsed(span[1])}"


def _point_out_superseded(plan: Plan, entry: Entry, changes: Changes) -> None:
    """One that only gets another classification is not among them."""

    def rounded(span: Span) -> Span:
        return (round(max(0.0, span[0]), 3), round(span[1], 3))

    now = _listed_in(entry)
    kept = {rounded(span) for span in (*now, *(m.span for m in changes.new if m.is_seizure))}
    earlier = dict.fromkeys(old.span for old in changes.dropped if old.is_seizure)
    entry.superseded = [span for span in earlier if rounded(span) not in kept]
    for span in entry.superseded:
        fate = "gets other times" if spans.overlaps(span, now) else "is taken back"
        if entry.stored and seizures_at(entry.stored.pk, span).exclude(classifications=None):
            fate += ". A clinician has classified it"
        plan.warnings.append(f"{entry.name}: The seizure listed earlier at {_times(span)} {fate}.")


def _point_out_unused(plan: Plan, entry: Entry, changes: Changes) -> None:
    for event in changes.outdated:
        plan.warnings.append(
            f"{entry.name}: The export's seizure at {_times((event.onset_s, event.offset_s))} "
            "has since been changed or taken back here, and the change stays."
        )
    for event in changes.not_reclassified:
        plan.warnings.append(
            f"{entry.name}: The seizure at {_times((event.onset_s, event.offset_s))} keeps the "
            "classification that it has here. A clinician can change it on the patient's page."
        )


def _point_out_kept(plan: Plan, stay: _Stay) -> None:
    """No list takes back a verdict, a label or a reader's mark."""
    marked: dict[Entry, list[Span]] = {}
    for seizure in stay.seizures():
        for part in seizure.parts:
            own = (
                m.span
                for m in seizure.marks
                if m.recording_id == part.recording_id and not m.imported
            )
            entry = stay.entries[part.recording_id]
            marked.setdefault(entry, []).extend(spans.intersect(own, [part.span]))
    for entry, own_spans in marked.items():
        now = _listed_in(entry)
        unlisted = [(a, b) for a, b in spans.subtract(own_spans, now) if b - a > SAME_EDGE_S]
        entry.kept = [span for span in own_spans if spans.overlaps(span, unlisted)]
        for span in entry.kept:
            listed = "gives other times" if spans.overlaps(span, now) else "does not have it"
            plan.warnings.append(
                f"{entry.name}: The seizure marked here at {_times(span)} "
                f"stays, though the list {listed}. A list changes no verdict, label or mark."
            )
