"""EDF+ and BDF+ annotations as a list: free text from elsewhere, or our own export."""

from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from analysis.errors import InputError
from analysis.io.lists.draft import Draft
from analysis.io.lists.exports import EDF_EVENT, EDF_SIGNATURE, unescaped, with_seizure_cells
from analysis.io.lists.matching import base_name
from analysis.io.lists.model import ListedEvent, check_terms
from analysis.io.lists.time_base import shift_to, subject_at
from analysis.io.lists.wording import speaks_of_seizures
from analysis.io.recording import Event, Recording
from analysis.io.strings import quoted


def read_edf_events(path: Path, head: bytes, draft: Draft) -> None:
    from analysis.io import open_recording  # which imports this package

    if _has_only_annotations(head):
        draft.limits.check_list_bytes(path.stat().st_size)
    file = open_recording(path, draft.limits)
    events = [event for event in file.events if event.text != EDF_SIGNATURE]
    draft.limits.check_list_rows(len(events))
    # A lost annotation may have been a seizure.
    draft.warnings += file.warnings if not file.channels else ()
    if len(events) < len(file.events):
        _read_export(events, file.start, draft)
    else:
        _read_free_text(file, draft)


def _has_only_annotations(head: bytes) -> bool:
    count = head[252:256].strip()
    return count.isdigit() and head[256 : 256 + 16 * int(count)].count(b"Annotations") == int(count)


def _read_export(events: list[Event], start: datetime | None, draft: Draft) -> None:
    """Our times count from the first sample, so a start corrected since then moves nothing."""
    draft.states_reviewed = True
    draft.warnings = [text for text in draft.warnings if "start date" not in text]
    subject = draft.sole_subject(start)
    for number, event in enumerate(events, start=1):
        with draft.row(number):
            found = EDF_EVENT.fullmatch(event.text)
            if not found:
                raise InputError(
                    f"{quoted(event.text)} was added to our export. "
                    'Write a seizure as "seizure; source=list".'
                )
            kind, source, verdict, more, onset, duration = found.groups("")
            times = _exact(event.onset_s, onset), _exact(event.duration_s, duration)
            listed = ListedEvent(subject.name, kind, *times, source, verdict, number)
            cells = (cell.partition("=") for cell in more.split("; ")[1:])
            listed = with_seizure_cells(listed, {name: unescaped(said) for name, _, said in cells})
            check_terms(listed)
            draft.add(subject, listed)


def _exact(rounded_s: float, exact: str) -> float:
    """The exact time from the annotation's text, unless an editor has since moved the event."""
    with suppress(ValueError):
        if abs(float(exact) - rounded_s) < 1e-6:
            return float(exact)
    return rounded_s


def _read_free_text(file: Recording, draft: Draft) -> None:
    subject = draft.note(subject_at(file.start, (), draft))
    shift_s = shift_to(subject, file.start, draft) if file.start else 0.0
    if draft.by_clock:
        draft.dated_rows.update(range(1, len(file.events) + 1))
    marks = [replace(event, onset_s=event.onset_s + shift_s) for event in file.events]
    draft.proposed = True
    if not draft.add_marks(subject, list(enumerate(marks, start=1))):
        draft.vouched = speaks_of_seizures(base_name(draft.name))
        draft.warnings.append(f"None of the {len(marks)} annotations speaks of a seizure.")
