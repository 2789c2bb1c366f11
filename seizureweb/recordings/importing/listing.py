"""Gives a plan's recordings their annotations: from classes, lists and free text."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime

from django.conf import settings

from analysis import spans
from analysis.errors import InputError
from analysis.io import lists
from analysis.spans import Span
from seizureweb.recordings.clock import to_local
from seizureweb.recordings.importing.answers import CLASSES, Answers
from seizureweb.recordings.importing.plan import Entry, Incoming, Plan, base_name, folder_of
from seizureweb.recordings.models import Kind, alias_of

_NAMES_SHOWN = 5


def apply_classes(plan: Plan, answers: Answers) -> None:
    """A duplicate gives its class only to a stored recording that has no annotation yet."""
    for entry in plan.entries:
        if entry.stored and (not entry.other_names or entry.stored.annotations.exists()):
            continue
        folder = folder_of(entry.other_names[0]) if entry.stored else entry.folder
        given = answers.folder_classes.get(folder) or answers.clip_class
        if given and entry.eeg.clip_class not in (None, given):
            plan.warnings.append(
                f"{entry.name} is named {entry.eeg.clip_class}, but taken as {given}."
            )
        entry.clip_class = given or entry.eeg.clip_class
        if entry.clip_class:
            entry.note(CLASSES[entry.clip_class], entry.eeg.spans)
            entry.note(Kind.REVIEWED, [(0.0, entry.duration_s)])


def apply_lists(plan: Plan, files: Sequence[Incoming], answers: Answers) -> None:
    named = _by_listed_name(plan)
    known = [
        lists.KnownRecording(
            name, _local_start(plan, entry), entry.duration_s, aliases, _zone(plan, entry)
        )
        for name, (entry, aliases) in named.items()
    ]
    for file in files:
        try:
            found = lists.read_seizure_list(
                file.path, settings.LIMITS, hints=answers.hints, name=file.name, recordings=known
            )
        except InputError as error:
            if file.in_folder and isinstance(error, lists.NotAListError):
                plan.skipped.append(file.name)
            else:
                plan.refuse(file.name, error)
        else:
            _apply_list(plan, file, found, {n: entry for n, (entry, _) in named.items()}, answers)


def _zone(plan: Plan, entry: Entry) -> str:
    return entry.stored.time_zone if entry.stored else plan.patient.time_zone


def _local_start(plan: Plan, entry: Entry) -> datetime | None:
    return entry.start and to_local(entry.start, _zone(plan, entry))


def _by_listed_name(plan: Plan) -> dict[str, tuple[Entry, tuple[str, ...]]]:
    """Each recording under a name of its own. A name means this batch's file first."""
    batch = {
        base_name(name).casefold()
        for entry in plan.entries
        for name in [*entry.other_names, *([] if entry.stored else [entry.name])]
    }
    uses = Counter(entry.name for entry in plan.entries)
    named = {}
    for entry in plan.entries:
        shadowed = entry.stored and entry.name.casefold() in batch
        names = [*([] if shadowed else [entry.name]), *entry.other_names]
        alias = alias_of(entry.checksum)
        own = entry.name if uses[entry.name] == 1 and not shadowed else alias
        named[own] = (entry, (*names, alias))
    return named


def _apply_list(
    plan: Plan, file: Incoming, found: lists.SeizureList, named: dict[str, Entry], answers: Answers
) -> None:
    if found.proposed and not found.seizures:
        plan.warnings.append(f"{file.name}: Its annotations name no whole seizure.")
    unknown = [name for name in found.files if name not in named]
    if len(unknown) == len(found.files):
        if not plan.questions:  # else its recordings may be the ones that wait for an answer
            outcome = plan.warnings if file.in_folder else plan.refusals
            outcome.append(f"{file.name}: It names none of this patient's recordings.")
        return
    plan.warnings += [f"{file.name}: {warning}" for warning in found.warnings]
    if unknown:
        more = f" and {len(unknown) - _NAMES_SHOWN} more" if len(unknown) > _NAMES_SHOWN else ""
        plan.warnings.append(
            f"{file.name} names files that are not here, and their rows are left out: "
            f"{', '.join(unknown[:_NAMES_SHOWN])}{more}."
        )
    events: dict[str, list[lists.ListedEvent]] = {name: [] for name in found.files}
    for event in found.events:
        events[event.file].append(event)
    for name in filter(named.__contains__, events):
        entry = named[name]
        if found.proposed and not (answers.accept_named and events[name] and not file.in_folder):
            entry.proposed += [(e.onset_s, e.onset_s + e.duration_s) for e in events[name]]
            continue
        before = None if entry.listed is None else entry.spans_of(Kind.SEIZURE)
        entry.listed = [*(entry.listed or []), *events[name]]
        if answers.reviewed and not found.states_reviewed:
            entry.note(Kind.REVIEWED, [(0.0, entry.duration_s)])
        if before is not None and not _agree(before, events[name]):
            plan.warnings.append(
                f"{file.name} and another list disagree on {entry.name}. Both are kept."
            )


def _agree(seizures: list[Span], events: list[lists.ListedEvent]) -> bool:
    others = [(e.onset_s, e.onset_s + e.duration_s) for e in events if e.kind == Kind.SEIZURE]
    disputed = [*spans.subtract(seizures, others), *spans.subtract(others, seizures)]
    return all(offset - onset <= 1 for onset, offset in disputed)


def apply_proposals(plan: Plan, answers: Answers) -> None:
    """Free text proposes seizures only where no list has spoken, and only a person accepts them."""
    for entry in plan.entries:
        if entry.listed is not None:
            entry.proposed = []
        elif entry.stored is None or entry.other_names:
            proposed, warnings = lists.propose_seizures(entry.eeg.events, entry.duration_s)
            entry.proposed += proposed
            plan.warnings += [f"{entry.name}: {warning}" for warning in warnings]
        if entry.proposed and answers.accept_proposed:
            entry.note(Kind.SEIZURE, entry.proposed)
            if answers.reviewed:
                entry.note(Kind.REVIEWED, [(0.0, entry.duration_s)])
