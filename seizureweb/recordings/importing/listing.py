"""Gives a plan's recordings their annotations: from classes and lists."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

from django.conf import settings

from analysis import spans
from analysis.errors import InputError
from analysis.io import Event, lists
from analysis.io.hints import NamedFile
from analysis.io.opening import advising_on_companions
from analysis.io.strings import some_of
from analysis.spans import Span
from seizureweb.recordings.clinical.storing import same_mark
from seizureweb.recordings.clock import to_local
from seizureweb.recordings.clock_times import ListedByClock
from seizureweb.recordings.importing import outcome, own_marks
from seizureweb.recordings.importing.answers import CLASSES, Answers
from seizureweb.recordings.importing.plan import (
    Entry,
    Incoming,
    ListRead,
    Plan,
    base_name,
    folder_of,
)
from seizureweb.recordings.importing.stray_marks import texts_of
from seizureweb.recordings.models import Kind, alias_of
from seizureweb.recordings.stay import MAX_SEAM_S
from seizureweb.web.formatting import counted

_NAMES_SHOWN = 5


def apply_classes(plan: Plan, answers: Answers) -> None:
    """A duplicate gives its class only to a stored recording that has no annotation yet."""
    for entry in plan.entries:
        if entry.stored and (not entry.duplicates or entry.stored.annotations.exists()):
            continue
        given = answers.class_in(
            folder_of(entry.duplicates[0].name if entry.stored else entry.name)
        )
        if given and entry.eeg.clip_class not in (None, given):
            plan.warnings.append(
                f"{entry.name} is named {entry.eeg.clip_class}, but taken as {given}."
            )
        entry.clip_class = given or entry.eeg.clip_class
        if entry.clip_class:
            entry.note(CLASSES[entry.clip_class], entry.eeg.spans)
            entry.note(Kind.REVIEWED, [(0.0, entry.duration_s)])


def apply_lists(plan: Plan, files: Sequence[Incoming], answers: Answers) -> None:
    if answers.without_lists or not files:
        plan.skipped += [file.name for file in files]
        return
    named = _by_listed_name(plan)
    known = [
        lists.KnownRecording(
            name,
            _local_start(plan, entry),
            entry.duration_s,
            aliases,
            _zone(plan, entry),
            tuple(entry.outline.spans),
        )
        for name, (entry, aliases) in named.items()
    ]
    entries = {name: entry for name, (entry, _) in named.items()}
    read: dict[Entry, bool] = {}
    for file in files:
        try:
            with advising_on_companions(NamedFile(file.name, file.path)):
                found = lists.read_seizure_list(
                    file.path,
                    settings.LIMITS,
                    hints=answers.hints,
                    name=file.name,
                    recordings=known,
                    max_seam_s=MAX_SEAM_S,
                    share=file.share,
                )
        except InputError as error:
            if not (file.in_folder and isinstance(error, lists.NotAListError)):
                plan.refuse(file.name, error)
            elif file.share:
                plan.not_its_own[file.name] = error.detail
            else:
                plan.skip(file.name, error.detail)
        else:
            if file.share and _is_about_others(plan, file, found, entries):
                continue
            for entry in _apply_list(plan, file, found, entries, answers):
                read[entry] = read.get(entry, True) and found.proposed
    if answers.reviewed:
        _mark_reviewed(plan, read)


def _is_about_others(
    plan: Plan, file: Incoming, found: lists.SeizureList, named: dict[str, Entry]
) -> bool:
    plan.others_rows[file.name] = found.others_rows
    if (found.files and found.others_rows) or any(name in named for name in found.files):
        return False
    plan.not_its_own[file.name] = "It names none of their recordings."
    return True


def _mark_reviewed(plan: Plan, read: dict[Entry, bool]) -> None:
    """After all lists, as one may mark a seizure that another lacks.

    `read` says of each entry whether its seizures were only inferred from marks.
    """
    texts = texts_of(plan) if any(read.values()) else {}
    for entry, inferred in read.items():
        unsettled = own_marks.unsettled_in(entry, texts[entry] if inferred else [])
        own_marks.mark_reviewed(plan, entry, unsettled)


def _zone(plan: Plan, entry: Entry) -> str:
    return entry.stored.time_zone if entry.stored else plan.patient.time_zone


def _local_start(plan: Plan, entry: Entry) -> datetime | None:
    return entry.start and to_local(entry.start, _zone(plan, entry))


def _by_listed_name(plan: Plan) -> dict[str, tuple[Entry, tuple[str, ...]]]:
    """Each recording under a name of its own. A name means this batch's file first."""
    batch = {path.casefold() for entry in plan.entries for path in entry.paths}
    in_batch = Counter(name for entry in plan.entries for name in _base_names(entry.paths))
    taken = batch.union(in_batch)
    paths: dict[Entry, list[str]] = {}
    earlier: set[str] = set()
    for entry in plan.entries:
        stored = (entry.stored.paths or [entry.name]) if entry.stored else []
        kept = [path for path in stored if path.casefold() not in taken]
        paths[entry] = [*entry.paths, *kept]
        earlier |= set() if entry.paths else _base_names(kept)
    uses = Counter(path for own in paths.values() for path in set(own))
    named = {}
    for entry, own in paths.items():
        alias = alias_of(entry.checksum)
        name = own[0] if own and uses[own[0]] == 1 else alias
        bare = base_name(name).casefold()
        if entry.paths and bare in earlier and in_batch[bare] == 1:
            name = base_name(name)  # an exact name wins over the stored file's
        named[name] = (entry, (*own, alias))
    return named


def _base_names(paths: list[str]) -> set[str]:
    return {base_name(path).casefold() for path in paths}


def _apply_list(
    plan: Plan, file: Incoming, found: lists.SeizureList, named: dict[str, Entry], answers: Answers
) -> list[Entry]:
    """Returns the entries that it shows to be read from start to end."""
    accepted = answers.accept_named and not file.in_folder
    if accepted and not answers.accept_proposed:
        found = _without_doubted(plan, file, found)
    if found.proposed and not found.seizures:
        plan.warnings.append(
            f"{file.name}: Its annotations name no whole seizure. It marks no time as reviewed, "
            "and takes back no seizure."
        )
    unknown = [name for name in found.files if name not in named]
    if len(unknown) == len(found.files):
        if not plan.questions:  # else its recordings may be the ones that wait for an answer
            messages = plan.warnings if file.in_folder else plan.refusals
            messages.append(f"{file.name}: It names none of this patient's recordings.")
        return []
    plan.warnings += [f"{file.name}: {warning}" for warning in found.warnings]
    if unknown:
        plan.warnings.append(
            f"{file.name} names files that are not here, and their rows are left out: "
            f"{some_of(unknown, _NAMES_SHOWN)}."
        )
    events: dict[str, list[lists.ListedEvent]] = {n: [] for n in found.files if n in named}
    for event in found.events:
        events.get(event.file, []).append(event)
    _keep_marks(plan, file, found, named)
    doubtful = not (found.vouched or file.as_list)
    proposes = doubtful or (found.proposed and not accepted)
    seizures = outcome.count_seizures({named[name]: own for name, own in events.items()})
    plan.lists.append(ListRead(file.name, seizures, proposes and not answers.accept_proposed))
    if doubtful and found.seizures:
        fate = "are accepted as proposed" if answers.accept_proposed else "are only proposed"
        plan.warnings.append(
            f"{file.name}: Nothing in it says that its rows are seizures. They {fate}."
        )
    read = []
    for name, own in events.items():
        entry = named[name]
        entry.unsettled += [onset_s for marked, onset_s in found.unsettled if marked == name]
        if found.by_clock:
            entry.by_clock += [_by_clock(event, found) for event in own]
        if proposes or (found.proposed and not own):
            entry.proposed += _seizures_in(own)
            entry.proposed_as |= {e.onset_s: e.classification for e in own if e.is_seizure}
            continue
        before = None if entry.listed is None else entry.spans_of(Kind.SEIZURE)
        entry.listed = [*(entry.listed or []), *own]
        entry.exported |= found.states_reviewed
        if not found.states_reviewed:
            read.append(entry)
        if before is not None and not outcome.agree(before, _seizures_in(own)):
            plan.warnings.append(
                f"{file.name} and another list disagree on {entry.name}. Both are kept."
            )
    return read


def _without_doubted(plan: Plan, file: Incoming, found: lists.SeizureList) -> lists.SeizureList:
    """Naming a list vouches for it, but not for a row whose own words leave doubt."""
    doubted = [event for event in found.events if event.row in found.doubted_rows]
    if not doubted:
        return found
    plan.warnings.append(
        f"{file.name}: {counted(len(doubted), 'doubtful row')} gave no seizure. "
        "To accept them, run this again with --accept-proposed."
    )
    return replace(
        found,
        events=tuple(event for event in found.events if event.row not in found.doubted_rows),
        unsettled=(*found.unsettled, *((event.file, event.onset_s) for event in doubted)),
        marks=(
            *found.marks,
            *((e.file, Event(e.onset_s, e.duration_s, found.doubted_rows[e.row])) for e in doubted),
        ),
    )


def _keep_marks(
    plan: Plan, file: Incoming, found: lists.SeizureList, named: dict[str, Entry]
) -> None:
    """Less those that the recording's own file, or another list, has too."""
    known: dict[Entry, set[object]] = {}
    outside = 0
    for name, mark in found.marks:
        if (entry := named.get(name)) is None:
            continue
        if entry not in known:
            known[entry] = set(map(same_mark, (*entry.outline.events, *entry.listed_marks)))
        if not 0 <= mark.onset_s <= entry.duration_s:
            outside += 1
        elif same_mark(mark) not in known[entry]:
            entry.listed_marks.append(mark)
    if outside:
        plan.warnings.append(
            f"{file.name}: {counted(outside, 'mark')} outside the recording gave no clinical event."
        )


def _by_clock(event: lists.ListedEvent, found: lists.SeizureList) -> ListedByClock:
    span = (event.onset_s, event.offset_s)
    return ListedByClock(span, event.row in found.dated_rows, event.row in found.zoned_rows)


def _seizures_in(events: list[lists.ListedEvent]) -> list[Span]:
    return [(event.onset_s, event.offset_s) for event in events if event.is_seizure]


def point_out_unplaced(plan: Plan) -> None:
    for entry in plan.entries:
        whole = [(0.0, entry.duration_s)]
        if entry.listed and not all(spans.overlaps(own.span, whole) for own in entry.by_clock):
            plan.warnings.append(
                f"{entry.name}: A listed clock time lies outside it. That seizure is not counted, "
                "nor the file as reviewed, until you correct the start on its Details page."
            )
