"""What every form of seizure list is read into."""

from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property

from analysis.errors import InputError
from analysis.io.lists import classification as terms
from analysis.io.lists.classification import Classification
from analysis.io.recording import Event
from analysis.io.strings import quoted
from analysis.spans import Span

WINDOW = "seizure_window"  # an expert took it for ictal, and chose no edges
KINDS = (
    "seizure", "reviewed", "background", "artifact", "preictal", "interictal", "alarm", "warning",
    WINDOW, "unsure",
)  # fmt: skip
SOURCES = ("list", "simulator", "verdict", "label", "reader", "model", "not_personalized")
VERDICTS = ("", "unreviewed", "confirmed", "rejected", "unsure", "disputed")
STATES = ("", "going_on", "confirmed", "disputed")
CHOSEN_EDGES = {
    "both": (True, True),
    "onset": (True, False),
    "offset": (False, True),
    "neither": (False, False),
}


class NotAListError(InputError):
    """The file is something else altogether, as opposed to a list with mistakes.

    Parameters
    ----------
    detail
        What it is instead, as the sentence that ends the message. It is kept as an attribute.
    """

    def __init__(self, detail: str = "Its format is not one that we know.") -> None:
        super().__init__(f"This is neither an EEG recording nor a seizure list. {detail}")
        self.detail = detail


class ScoreTableError(NotAListError):
    """The file holds a model's scores, which `read_score_table` reads.

    Parameters
    ----------
    title
        Of the column that holds them.
    """

    def __init__(self, title: str) -> None:
        super().__init__(
            f"It is a table of scores, in {quoted(title)}, and scores are never ground truth. List "
            "only the seizures that a person has confirmed. To plot, review and measure scores, "
            "add them as an external model: on the patient's Models tab, or with `external add`."
        )


@dataclass(frozen=True)
class KnownRecording:
    """A recording that a list may speak of.

    Attributes
    ----------
    name
        The name that its events get as their `file`.
    start
        The wall-clock time of its first sample, with no zone; None if unknown.
    duration_s
        Seconds from its first sample to its end, gaps included.
    aliases
        Other names by which a list may call it.
    time_zone
        The IANA name of the zone that `start` is in.
    spans
        Its `Recording.spans`, by which times that count stored samples are placed across its gaps.
    """

    name: str
    start: datetime | None
    duration_s: float
    aliases: tuple[str, ...] = ()
    time_zone: str = "UTC"
    spans: tuple[Span, ...] = field(default=(), hash=False)


@dataclass(frozen=True)
class ListedEvent:
    """One span that a list gives.

    Attributes
    ----------
    file
        The name of its recording.
    kind
        One of `KINDS`, such as "seizure" or "reviewed".
    onset_s
        Seconds from the recording's first sample.
    duration_s
        In seconds.
    source
        Who or what marked it: one of `SOURCES`.
    verdict
        An alarm's review state: one of `VERDICTS`.
    row
        Its row in the list, as messages give it.
    classification
        What kind of seizure it was.
    seizure_id
        In our exports, the seizure's id. Its parts in several files share it.
    state
        In our exports, the seizure's state: one of `STATES`.
    chosen_edges
        In our exports, which of a seizure's edges a person chose: a key of `CHOSEN_EDGES`.
    coded_only
        Whether its export has no columns for free text, and so says nothing of that.
    """

    file: str
    kind: str
    onset_s: float
    duration_s: float
    source: str = "list"
    verdict: str = ""
    row: int = 0
    classification: Classification = field(default_factory=Classification)
    seizure_id: str = ""
    state: str = ""
    chosen_edges: str = ""
    coded_only: bool = field(default=False, compare=False)

    @property
    def offset_s(self) -> float:
        """Its end, in seconds from the recording's first sample."""
        return self.onset_s + self.duration_s

    @property
    def chosen(self) -> tuple[bool, bool]:
        """Whether a person chose its onset, and its end. Unless it says so, a model picked some."""
        picked = self.source in ("verdict", "label")
        return CHOSEN_EDGES[self.chosen_edges or ("neither" if picked else "both")]

    @property
    def is_seizure(self) -> bool:
        """False for a labeled window too, to which the first release gave the kind "seizure"."""
        return self.kind == "seizure" and (self.source != "label" or all(self.chosen))


@dataclass(frozen=True)
class SeizureList:
    """What a seizure list says, whatever its form.

    Attributes
    ----------
    events
        Of every kind, with overlapping seizures not yet joined.
    files
        Every recording named, seizure-free ones included.
    warnings
        Sentences for the user on what was assumed or looks wrong.
    states_reviewed
        Whether only its "reviewed" events are reviewed time, and not whole files.
    proposed
        Whether the seizures were inferred from free text, so that a person must confirm them.
        Such a list with no seizures does not show that its files have none.
    vouched
        False if nothing says that its rows are seizures, as in meds.csv.
    by_clock
        Whether its times were worked out from a recording's start.
    unsettled
        The marks that gave no seizure, each as a file and seconds from its first sample.
    dated_rows
        The rows whose clock time came with a date.
    zoned_rows
        The rows whose clock time came with a UTC offset.
    marks
        The rows that are neither seizures nor background, each as a file and what it says.
    doubted_rows
        The rows among its seizures whose own words leave doubt, each with those words.
    others_rows
        The rows that were left out, as those of other patients who share the list.
    """

    events: tuple[ListedEvent, ...]
    files: tuple[str, ...]
    warnings: tuple[str, ...] = ()
    states_reviewed: bool = False
    proposed: bool = False
    vouched: bool = True
    by_clock: bool = False
    unsettled: tuple[tuple[str, float], ...] = ()
    dated_rows: frozenset[int] = frozenset()
    zoned_rows: frozenset[int] = frozenset()
    marks: tuple[tuple[str, Event], ...] = ()
    doubted_rows: Mapping[int, str] = field(default_factory=dict, hash=False)
    others_rows: frozenset[int] = frozenset()

    @cached_property
    def seizures(self) -> tuple[ListedEvent, ...]:
        """The seizures by file and onset, with overlapping ones joined."""
        return merge_seizures(self.events)[0]

    def shows_all_seizures(self, file: str) -> bool:
        """False if it does not name the file, only has other marks, or gives a seizure no end.

        Parameters
        ----------
        file
            The name of a recording.
        """
        speaks = not self.proposed or any(event.file == file for event in self.events)
        return file in self.files and speaks and all(name != file for name, _ in self.unsettled)


def merge_seizures(
    events: tuple[ListedEvent, ...],
) -> tuple[tuple[ListedEvent, ...], list[str]]:
    """The seizures in order, overlapping ones joined, and a warning for each that a source repeats.

    A verdict that only confirmed an alarm does not widen a seizure whose edges someone chose.
    """
    seizures = [event for event in events if event.is_seizure]
    drawn, warnings = _joined([event for event in seizures if any(event.chosen)])

    def is_apart(event: ListedEvent) -> bool:
        at = bisect_right(drawn, (event.file, event.onset_s), key=lambda e: (e.file, e.offset_s))
        return not any(
            e.file == event.file and e.onset_s < event.offset_s for e in drawn[at : at + 1]
        )

    loose, more = _joined([e for e in seizures if not any(e.chosen) and is_apart(e)])
    return tuple(sorted([*drawn, *loose], key=lambda e: (e.file, e.onset_s))), warnings + more


def _joined(seizures: list[ListedEvent]) -> tuple[list[ListedEvent], list[str]]:
    merged: list[ListedEvent] = []
    warnings = []
    for event in sorted(seizures, key=lambda e: (e.file, e.onset_s)):
        last = merged[-1] if merged else None
        if last and last.file == event.file and event.onset_s < last.offset_s - 1e-9:
            if event.offset_s > last.offset_s:
                merged[-1] = replace(last, duration_s=round(event.offset_s - last.onset_s, 9))
            if last.source == event.source:
                warnings.append(
                    f"Rows {last.row} and {event.row} overlap and count as one seizure."
                )
        else:
            merged.append(event)
    return merged, warnings


def check_terms(event: ListedEvent) -> None:
    """Refuse an exported event that was edited into something we never write."""
    for what, value, allowed in (
        ("kind", event.kind, KINDS),
        ("source", event.source, SOURCES),
        ("verdict", event.verdict, VERDICTS),
        ("state", event.state, STATES),
        ("chosen_edges", event.chosen_edges, ("", *CHOSEN_EDGES)),
        ("type", event.classification.type, ("", *terms.TYPES)),
        ("side", event.classification.side, ("", *terms.SIDES)),
        ("region", event.classification.region, ("", *terms.REGIONS)),
        ("signs", event.classification.signs, ("", *terms.SIGNS)),
    ):
        if value not in allowed:
            choices = ", ".join(filter(None, allowed))
            raise InputError(f'the {what} "{value[:40]}" is not one of {choices}.')
    if event.duration_s < 0:
        raise InputError("the event ends before it starts.")
