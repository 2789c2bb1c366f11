"""What importing some files would do."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path, PurePosixPath
from typing import Any

from analysis import io, spans
from analysis.errors import InputError
from analysis.io.hints import UnclearError
from analysis.io.lists import Classification, ListedEvent
from analysis.io.lists.sharing import Share
from analysis.spans import Span
from seizureweb.recordings.clock_times import ListedByClock
from seizureweb.recordings.models import Kind, Patient, Recording, Source


@dataclass(frozen=True)
class Incoming:
    name: str  # may hold folders, joined by "/"
    path: Path
    checksum: str = ""
    uploaded: bool = False  # it lies in the data folder, and can be linked instead of copied
    in_folder: bool = False  # nobody chose it by name, so it may well be something else
    as_list: bool = False  # a person said that it is a seizure list
    above: str = ""  # the folder around `name`, by which a list may know it
    not_a_list: bool = False  # a person named another list, so none that a folder holds is read
    packed_as: "Incoming | None" = None  # night.edf.gz, for the night.edf that came out of it
    share: Share | None = None  # it lies beside the folders of a cohort's patients

    @property
    def full_name(self) -> str:
        return f"{self.above}/{self.name}" if self.above else self.name


@dataclass(frozen=True)
class Original:
    file: Incoming
    copy: Path
    checksum: str
    size: int


@dataclass(frozen=True)
class Duplicate:
    name: str
    eeg: io.Recording


@dataclass(frozen=True)
class ListRead:
    name: str
    seizures: int
    proposed: bool


@dataclass(eq=False)
class Entry:
    """A recording that is new, or one that is stored and may get annotations."""

    name: str
    outline: io.Recording  # `eeg`, but a stored one's has neither channels nor samples
    checksum: str
    start: datetime | None  # in UTC
    stored: Recording | None = None
    originals: list[Original] = field(default_factory=list)
    paths: list[str] = field(default_factory=list)  # that a list may name, in this batch
    fingerprint: str = ""
    sample_checksums: frozenset[str] = frozenset()  # of the originals that hold samples
    duplicates: list[Duplicate] = field(default_factory=list)  # in this batch
    quality: dict[str, Any] = field(default_factory=dict)
    clip_class: str | None = None
    listed: list[ListedEvent] | None = None  # None while no list has named it
    proposed: list[Span] = field(default_factory=list)
    proposed_as: dict[float, Classification] = field(default_factory=dict)  # by onset
    listed_marks: list[io.Event] = field(default_factory=list)  # rows that are no seizures
    exported: bool = False  # one of our exports has named it
    unsettled: list[float] = field(default_factory=list)  # seizure marks that gave no seizure
    by_clock: list[ListedByClock] = field(default_factory=list)
    superseded: list[Span] = field(default_factory=list)  # seizures that only earlier lists have
    kept: list[Span] = field(default_factory=list)  # seizures marked here, beyond what is listed
    # As the record will count them: listed ones that begin here, and parts of earlier ones.
    seizures: list[ListedEvent] = field(default_factory=list)
    continued: list[Span] = field(default_factory=list)

    @property
    def eeg(self) -> io.Recording:
        """A stored one's takes a query, so whatever looks at every entry reads `outline`."""
        return self.stored.eeg if self.stored else self.outline

    @property
    def duration_s(self) -> float:
        return self.outline.duration_s

    @property
    def folder(self) -> str:
        return folder_of(self.name)

    def note(self, kind: Kind, found: Iterable[Span], source: Source = Source.LIST) -> None:
        events = (ListedEvent(self.name, kind, a, round(b - a, 6), source) for a, b in found)
        self.listed = [*(self.listed or []), *events]

    def accept_proposed(self) -> None:
        for onset_s, offset_s in self.proposed:
            said = self.proposed_as.get(onset_s, Classification())
            length_s = round(offset_s - onset_s, 6)
            event = ListedEvent(self.name, Kind.SEIZURE, onset_s, length_s, classification=said)
            self.listed = [*(self.listed or []), event]

    def spans_of(self, kind: Kind) -> list[Span]:
        """Labeled windows are not among its seizures."""
        events = (
            event
            for event in self.listed or []
            if (event.is_seizure if kind == Kind.SEIZURE else event.kind == kind)
        )
        return spans.merge((event.onset_s, event.onset_s + event.duration_s) for event in events)


@dataclass
class Plan:
    patient: Patient
    entries: list[Entry] = field(default_factory=list)
    refusals: list[str] = field(default_factory=list)
    # For each hint that is needed: the first reason, and the files that wait for it.
    questions: dict[str, tuple[str, list[str]]] = field(default_factory=dict)
    lists: list[ListRead] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    why_skipped: dict[str, str] = field(default_factory=dict)  # by name, where there is a reason
    warnings: list[str] = field(default_factory=list)
    subjects: dict[str, int] = field(default_factory=dict)  # each one's recordings, if several
    without_eeg: list[io.Recording] = field(default_factory=list)  # a channel's type may be wrong
    changes_nothing: bool = False  # its lists say only what is stored already
    # Of the files that a cohort shares: why one gave this patient nothing, and the rows it left.
    not_its_own: dict[str, str] = field(default_factory=dict)
    others_rows: dict[str, frozenset[int]] = field(default_factory=dict)

    @property
    def new(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.stored is None]

    @property
    def relisted(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.stored and entry.listed is not None]

    @property
    def found_nothing(self) -> bool:
        """Neither a recording, new or not, nor anything about a stored one."""
        return not any(
            e.stored is None or e.duplicates or e.proposed or e.listed is not None
            for e in self.entries
        )

    def skip(self, name: str, reason: str) -> None:
        self.skipped.append(name)
        self.why_skipped[name] = reason

    def refuse(self, name: str, error: InputError) -> None:
        if isinstance(error, UnclearError):
            self.questions.setdefault(error.hint, (f"{name}: {error}", []))[1].append(name)
        else:
            self.refusals.append(f"{name}: {error}")


def folder_of(name: str) -> str:
    return name.rpartition("/")[0]


def base_name(name: str) -> str:
    return PurePosixPath(name).name or name


def checksum_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
