"""What the free text in a recording says of seizures, weighed against the lists."""

from collections import Counter
from collections.abc import Iterable

from analysis import spans
from analysis.io import lists
from analysis.spans import Span
from seizureweb.recordings.importing.answers import Answers
from seizureweb.recordings.importing.plan import Entry, Plan
from seizureweb.recordings.importing.stray_marks import Texts, find_strays, texts_of
from seizureweb.recordings.models import Kind, Recording
from seizureweb.web.formatting import counted, elapsed

# A mark typed at the bedside and a reader's time for the same seizure differ this much.
_SLACK_S = 10.0


def apply_proposals(plan: Plan, answers: Answers) -> None:
    """Free text proposes seizures only where no list has spoken, and only a person accepts them."""
    texts, hosts = texts_of(plan), _point_out_strays(plan)
    for entry in plan.entries:
        if entry.listed is not None:
            entry.proposed = []
            _point_out_unlisted(plan, entry, texts[entry], entry.spans_of(Kind.SEIZURE))
            continue
        if (
            entry in hosts
            and entry.stored
            and (earlier := _listed_earlier(entry.stored)) is not None
        ):
            _point_out_unlisted(plan, entry, texts[entry], earlier)
        elif entry.stored is None or entry.duplicates or entry in hosts:
            for events in texts[entry]:
                proposed, warnings = lists.propose_seizures(events, entry.duration_s)
                entry.proposed += proposed
                plan.warnings += [f"{entry.name}: {warning}" for warning in warnings]
        entry.proposed = spans.merge(entry.proposed)
        if entry.proposed and answers.accept_proposed:
            entry.accept_proposed()
            if answers.reviewed:
                mark_reviewed(plan, entry, unsettled_in(entry, texts[entry]))


def _point_out_strays(plan: Plan) -> set[Entry]:
    """Returns the entries that gain marks by this import."""
    moves = Counter((stray.origin, stray.host) for stray in find_strays(plan) if stray.is_new)
    plan.warnings += [
        f"{origin.name}: By the clock, {host.name} holds {counted(count, 'mark')} from past "
        "its end, now placed there."
        for (origin, host), count in moves.items()
    ]
    return {host for _, host in moves}


def _listed_earlier(stored: Recording) -> list[Span] | None:
    """None if no list has named it."""
    marks = list(stored.annotations.current().filter(imported=True, continues=None))
    return [mark.span for mark in marks if mark.is_seizure] if marks else None


def unsettled_in(entry: Entry, texts: Texts) -> list[float]:
    own = (t for events in texts for t in lists.unsettled_marks(events, entry.duration_s))
    return [*entry.unsettled, *own]


def mark_reviewed(plan: Plan, entry: Entry, unsettled: list[float]) -> None:
    """Unless a seizure without a length would then count as seizure-free time."""
    seizures = entry.spans_of(Kind.SEIZURE)
    if left := [t for t in unsettled if not any(a <= t <= b for a, b in seizures)]:
        plan.warnings.append(
            f"{entry.name} is not marked as reviewed, since no whole seizure came of its mark at "
            f"{_times(left)}. Give its seizures in a list."
        )
    else:
        entry.note(Kind.REVIEWED, [(0.0, entry.duration_s)])


def _point_out_unlisted(plan: Plan, entry: Entry, texts: Texts, seizures: list[Span]) -> None:
    marks = [
        (onset_s, onset_s)
        for onset_s in unsettled_in(entry, texts)
        if onset_s not in entry.unsettled
    ]
    for events in texts:
        marks += lists.propose_seizures(events, entry.duration_s)[0]
    listed = [(a - _SLACK_S, b + _SLACK_S) for a, b in seizures]
    if outside := [a for a, b in marks if not any(a <= y and x <= b for x, y in listed)]:
        plan.warnings.append(
            f"{entry.name}: Free text marks a seizure at {_times(outside)}, "
            "outside the listed seizures. Check the list."
        )


def _times(times_s: Iterable[float]) -> str:
    return ", ".join(map(elapsed, sorted(set(times_s))))
