"""Marks from a recording's own annotations, as MNE holds them, and back."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from analysis import spans
from analysis.errors import InputError
from analysis.io import Event, Recording
from analysis.io.lists import wording
from analysis.io.lists.free_text import POINT_S, propose_seizures, unsettled_marks
from analysis.io.strings import quoted, some_of
from analysis.spans import TOLERANCE_S, Span
from analysis.timeline import Marks

# The annotation that stands for each field of `Marks`. MNE leaves out whatever begins with "bad".
_DESCRIPTIONS = {
    "seizures": "seizure",
    "reviewed": "reviewed",
    "selected_seizures": "selected_seizure",
    "selected_background": "selected_background",
    "preictal": "preictal",
    "interictal": "interictal",
    "artifacts": "BAD_artifact",
}
_BY_NAME = ("selected_seizures", "selected_background", "preictal", "interictal")

Reviewed = bool | str | Sequence[Span]


def marks_from(eeg: Recording, reviewed: Reviewed, seizures: str | Collection[str] | None) -> Marks:
    """The arguments are those of `Annotated.from_mne`."""
    named = {kind: _spans(_described(eeg, [_DESCRIPTIONS[kind]])) for kind in _BY_NAME}
    if seizures is None:
        marked = _plain_seizures(eeg)
    else:
        marked = _described(eeg, [seizures] if isinstance(seizures, str) else seizures)
    artifacts = _spans(filter(_is_artifact, eeg.events))
    return Marks(_paired(marked, eeg), _reviewed(eeg, reviewed), artifacts=artifacts, **named)


def events_of(marks: Marks, eeg: Recording) -> list[Event]:
    """An annotation for each mark that the recording's own do not state already."""
    stated = {
        _key(replace(event, text=_DESCRIPTIONS["artifacts"]) if _is_artifact(event) else event)
        for event in eeg.events
    }
    events = (
        Event(onset_s, offset_s - onset_s, text)
        for kind, text in _DESCRIPTIONS.items()
        for onset_s, offset_s in getattr(marks, kind)
    )
    return [event for event in events if _key(event) not in stated]


def _key(event: Event) -> tuple[float, float, str]:
    return round(event.onset_s, 3), round(event.duration_s, 3), event.text


def _is_artifact(event: Event) -> bool:
    return event.text.lower().startswith("bad")


def _spans(events: Iterable[Event]) -> list[Span]:
    return [(e.onset_s, e.onset_s + e.duration_s) for e in events if e.duration_s]


def _described(eeg: Recording, descriptions: Iterable[str]) -> list[Event]:
    wanted = {description.strip().casefold() for description in descriptions}
    return [event for event in eeg.events if event.text.strip().casefold() in wanted]


def _plain_seizures(eeg: Recording) -> list[Event]:
    """Nobody confirms these, so whatever needs judging is refused."""
    spoken = [
        event
        for event in eeg.events
        if event.text != _DESCRIPTIONS["selected_seizures"] and _may_be_a_seizure(event.text)
    ]
    if unclear := sorted({event.text for event in spoken if not _is_plain(event.text)}):
        raise InputError(
            f"These annotations may or may not be seizures: {some_of([*map(quoted, unclear)])}. "
            "List all the descriptions that are, as seizures=[...]."
        )
    return spoken


def _may_be_a_seizure(text: str) -> bool:
    if not text.strip() or wording.denies_a_seizure(text):
        return False
    return bool(wording.names_a_seizure(text)) or wording.read_wording(text).negated


def _is_plain(text: str) -> bool:
    said = wording.read_wording(text)
    is_end = said.seizure and said.end and not said.doubtful
    return is_end or wording.is_seizure_code(text) or wording.only_marks_a_seizure(text)


def _paired(events: Sequence[Event], eeg: Recording) -> list[Span]:
    """Each annotation is a whole seizure, or its onset or end."""
    whole, edges = [], []
    for event in events:
        said, offset_s = wording.read_wording(event.text), event.onset_s + event.duration_s
        is_cropped = event.onset_s < TOLERANCE_S or offset_s > eeg.duration_s - TOLERANCE_S
        if said.onset or said.end:
            edges.append(event)
        elif event.duration_s > (0 if is_cropped else POINT_S):
            whole.append(event)
        else:
            edges.append(replace(event, text="seizure"))
    found = spans.merge([*_spans(whole), *propose_seizures(edges, eeg.duration_s)[0]])
    for at_s in unsettled_marks(edges, eeg.duration_s):
        if not any(onset_s <= at_s <= offset_s for onset_s, offset_s in found):
            raise InputError(
                f"The seizure annotation at {at_s:g} s has no length. Give it a duration of over "
                f"{POINT_S:g} s, or annotate both its onset and its end."
            )
    return found


def _reviewed(eeg: Recording, reviewed: Reviewed) -> list[Span]:
    if isinstance(reviewed, bool):
        return [(0.0, eeg.duration_s)] if reviewed else []
    if isinstance(reviewed, str):
        return _spans(_described(eeg, [reviewed]))
    try:
        given = [(float(onset_s), float(offset_s)) for onset_s, offset_s in reviewed]
    except (TypeError, ValueError):
        given = None
    if given is None or not all(0 <= a < b and a < eeg.duration_s for a, b in given):
        raise InputError(
            "reviewed must be True, False, an annotation's description, or a list of (onset, "
            f"offset) pairs in seconds, from 0 to {eeg.duration_s:g}."
        )
    return given
