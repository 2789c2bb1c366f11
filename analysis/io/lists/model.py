"""What every form of seizure list is read into."""

from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property

from analysis.errors import InputError

KINDS = (
    "seizure", "reviewed", "background", "artifact", "preictal", "interictal", "alarm", "warning",
)  # fmt: skip
SOURCES = ("list", "simulator", "verdict", "label", "reader", "model", "not_personalized")
VERDICTS = ("", "unreviewed", "confirmed", "rejected", "unsure")


class NotAListError(InputError):
    """The file is something else altogether, as opposed to a list with mistakes."""

    def __init__(self, detail: str = "A list has the columns file,onset,offset.") -> None:
        super().__init__(f"This is neither an EEG recording nor a seizure list. {detail}")


@dataclass(frozen=True)
class KnownRecording:
    """A recording that a list may speak of."""

    name: str
    start: datetime | None  # the wall clock, with no zone
    duration_s: float
    aliases: tuple[str, ...] = ()
    time_zone: str = "UTC"


@dataclass(frozen=True)
class ListedEvent:
    file: str
    kind: str
    onset_s: float
    duration_s: float
    source: str = "list"
    verdict: str = ""  # an alarm's review state
    row: int = 0

    @property
    def offset_s(self) -> float:
        return self.onset_s + self.duration_s


@dataclass(frozen=True)
class SeizureList:
    events: tuple[ListedEvent, ...]
    files: tuple[str, ...]  # every file named, seizure-free ones included
    warnings: tuple[str, ...] = ()
    states_reviewed: bool = False  # only its "reviewed" events are reviewed time, not whole files
    proposed: bool = False  # inferred from free text, so a person must confirm the seizures
    vouched: bool = True  # False if nothing says that its rows are seizures, as in meds.csv
    by_clock: bool = False  # its times were worked out from a recording's start
    unsettled: tuple[tuple[str, float], ...] = ()  # file and onset of marks that gave no seizure

    @cached_property
    def seizures(self) -> tuple[ListedEvent, ...]:
        return merge_seizures(self.events)[0]


def merge_seizures(
    events: tuple[ListedEvent, ...],
) -> tuple[tuple[ListedEvent, ...], list[str]]:
    """The seizures in order, overlapping ones of one source joined, and a warning for each."""
    seizures = [event for event in events if event.kind == "seizure"]
    merged: list[ListedEvent] = []
    warnings = []
    for event in sorted(seizures, key=lambda e: (e.file, e.source, e.onset_s)):
        last = merged[-1] if merged else None
        if (
            last
            and (last.file, last.source) == (event.file, event.source)
            and event.onset_s < last.offset_s - 1e-9
        ):
            if event.offset_s > last.offset_s:
                merged[-1] = replace(last, duration_s=round(event.offset_s - last.onset_s, 9))
            warnings.append(f"Rows {last.row} and {event.row} overlap and count as one seizure.")
        else:
            merged.append(event)
    return tuple(sorted(merged, key=lambda e: (e.file, e.onset_s))), warnings


def check_terms(event: ListedEvent) -> None:
    """Refuse an exported event that was edited into something we never write."""
    for what, value, allowed in (
        ("kind", event.kind, KINDS),
        ("source", event.source, SOURCES),
        ("verdict", event.verdict, VERDICTS),
    ):
        if value not in allowed:
            choices = ", ".join(filter(None, allowed))
            raise InputError(f'the {what} "{value[:40]}" is not one of {choices}.')
    if event.duration_s < 0:
        raise InputError("the event ends before it starts.")
