"""A list being read: what every form's reader adds its rows to."""

from bisect import bisect_right
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import datetime

from analysis.errors import InputError
from analysis.io.hints import Hints
from analysis.io.limits import Limits
from analysis.io.lists import clock
from analysis.io.lists.classification import MAX_LENGTHS, Classification
from analysis.io.lists.free_text import propose_seizures, unsettled_marks
from analysis.io.lists.matching import Matcher, base_name, list_subject, sidecar_subject
from analysis.io.lists.model import (
    KnownRecording,
    ListedEvent,
    NotAListError,
    SeizureList,
    merge_seizures,
)
from analysis.io.lists.sharing import SAYS_NOT_WHOSE, Share, require_distinct
from analysis.io.lists.wording import read_wording
from analysis.io.recording import Event
from analysis.spans import TOLERANCE_S, merge

_ALIKE_SHOWN = 3


@dataclass(frozen=True)
class Subject:
    """The file that a row is about."""

    name: str
    recording: KnownRecording | None = None

    @classmethod
    def of(cls, recording: KnownRecording) -> "Subject":
        return cls(recording.name, recording)


@dataclass
class Draft:
    name: str
    limits: Limits
    hints: Hints
    matcher: Matcher
    max_seam_s: float | None = None
    share: Share | None = None
    others_rows: set[int] = field(default_factory=set)
    classifications: dict[int, Classification] = field(default_factory=dict)  # by row
    events: list[ListedEvent] = field(default_factory=list)
    files: dict[str, None] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    problems: dict[int, str] = field(default_factory=dict)
    states_reviewed: bool = False
    proposed: bool = False
    vouched: bool = True
    by_clock: bool = False
    unsettled: list[tuple[str, float]] = field(default_factory=list)
    dated_rows: set[int] = field(default_factory=set)
    zoned_rows: set[int] = field(default_factory=set)
    doubted_rows: dict[int, str] = field(default_factory=dict)
    marks: list[tuple[str, Event]] = field(default_factory=list)
    outside: list[str] = field(default_factory=list)  # warnings of seizures beyond their recording

    @contextmanager
    def row(self, number: int) -> Iterator[None]:
        """Note a row's mistake and go on, so that all are reported together."""
        try:
            yield
        except InputError as error:
            self.problems.setdefault(number, str(error))

    def subject(self, written: str) -> Subject:
        recording = self.matcher.claim(written)
        return self.note(Subject.of(recording) if recording else Subject(written))

    def note(self, subject: Subject) -> Subject:
        if self.share and subject.recording:
            require_distinct(subject.name, self.share)
        self.files[subject.name] = None
        return subject

    def named_subject(self) -> Subject | None:
        """The file that the list's own name points to, if it points to one."""
        if recording := self.matcher.for_list(self.name):
            return Subject.of(recording)
        if self.matcher.has_sibling(written := list_subject(self.name)):
            return Subject(base_name(written))
        if self.matcher.has_namesake(written):
            return Subject(written)  # that of another folder, so the folder stays in its name
        written = sidecar_subject(self.name) or ""
        return Subject(base_name(written)) if written else None

    def sole_subject(self, start: datetime | None = None) -> Subject:
        """The file of a list that has no file column. `start` is that file's, if the list says."""
        if subject := self.named_subject():
            return self.note(subject)
        if self.share:
            raise NotAListError(SAYS_NOT_WHOSE)
        started = [known for known in self.matcher.recordings if same_start(known.start, start)]
        if recording := (started[0] if len(started) == 1 else self.matcher.only):
            return self.note(Subject.of(recording))
        if self.matcher.recordings:
            raise InputError(
                "The list does not say which recording it is about. Add a file column, "
                "name it after the recording, or import it with that recording alone."
            )
        return self.note(Subject(base_name(self.name)))

    def add(self, subject: Subject, event: ListedEvent, length_s: float | None = None) -> None:
        """`length_s` is the recording's length as the list gives it."""
        self.note(subject)
        self.events.append(self._bounded(event))
        lengths_s = [length_s, subject.recording and subject.recording.duration_s]
        length_s = min((length for length in lengths_s if length), default=float("inf"))
        if not event.is_seizure:
            return
        if event.onset_s < 0:
            if any(self._runs_on(earlier, into=subject) for earlier in self.events[-2:-1]):
                return
            where = f"starts {-event.onset_s:.10g} s before its recording does"
        elif event.offset_s > length_s + TOLERANCE_S:
            if following := self._runs_on(event):
                if not event.seizure_id:
                    self.warnings.append(
                        f"Row {event.row}: the seizure of {event.duration_s:.10g} s runs on into "
                        f"{following}, and counts once."
                    )
                return
            edge = "starts" if event.onset_s >= length_s else "ends"
            where = f"{edge} after its recording ends, at {length_s:.10g} s"
        else:
            return
        self.outside.append(
            f"Row {event.row}: the seizure from {event.onset_s:.10g} s to {event.offset_s:.10g} s "
            f"{where}. It is kept as written; check it."
        )

    def _bounded(self, event: ListedEvent) -> ListedEvent:
        said = event.classification
        for name, most in MAX_LENGTHS.items():
            if len(text := getattr(said, name)) > most:
                said = replace(said, **{name: text[: most - 1] + "…"})
                what = name.removeprefix("listed_")
                self.warnings.append(f"Row {event.row}: its {what} is cut to {most:,} characters.")
        return event if said is event.classification else replace(event, classification=said)

    def _runs_on(self, event: ListedEvent, into: Subject | None = None) -> str | None:
        """The recording in which it ends, if each before that is followed at once by the next."""
        timed = sorted((r for r in self.matcher.recordings if r.start), key=clock.start_utc)
        own = next((known for known in timed if known.name == event.file), None)
        if own is None or self.max_seam_s is None or event.onset_s >= own.duration_s:
            return None
        reached_s = own.duration_s
        for known in timed[timed.index(own) + 1 :]:
            start_s = (clock.start_utc(known) - clock.start_utc(own)).total_seconds()
            if start_s > reached_s + self.max_seam_s or start_s >= event.offset_s:
                break
            reached_s = max(reached_s, start_s + known.duration_s)
            if event.offset_s <= reached_s + TOLERANCE_S:
                return known.name if into is None or into.name == known.name else None
        return None

    def add_seizure(
        self,
        subject: Subject,
        onset_s: float,
        duration_s: float,
        row: int,
        length_s: float | None = None,
    ) -> None:
        duration_s = round(duration_s, 9)
        if duration_s <= 0:
            raise InputError("the seizure does not end after it starts.")
        event = ListedEvent(subject.name, "seizure", round(onset_s, 9), duration_s, row=row)
        if said := self.classifications.get(row):
            event = replace(event, classification=said)
        self.add(subject, event, length_s)

    def add_marks(
        self, subject: Subject, marks: Sequence[tuple[int, Event]], typed: Collection[int] = ()
    ) -> bool:
        """Propose the seizures that numbered marks suggest, keep the rest, and say if any spoke.

        The rows in `typed` mark a seizure whatever their words.
        """
        listed = merge((e.onset_s, e.offset_s) for e in self.events if e.file == subject.name)

        def is_listed(at_s: float) -> bool:
            before = bisect_right(listed, (at_s, float("inf")))
            return bool(before) and at_s <= listed[before - 1][1]

        events = {
            row: replace(mark, text=f"{mark.text} seizure") if row in typed else mark
            for row, mark in marks
            if not is_listed(mark.onset_s)
        }
        spans, warnings = propose_seizures(list(events.values()), 0.0)
        self.unsettled += [(subject.name, t) for t in unsettled_marks(list(events.values()), 0.0)]
        self.warnings += warnings
        self.proposed |= bool(spans)
        wordings = ((row, read_wording(event.text)) for row, event in events.items())
        spoken = {row for row, said in wordings if said.seizure or said.onset or said.end}
        rows = {events[row].onset_s: row for row in sorted(spoken, reverse=True)}
        for onset_s, offset_s in spans:
            with self.row(rows[onset_s]):
                self.add_seizure(subject, onset_s, offset_s - onset_s, rows[onset_s])
        edges_s = {edge_s for span in spans for edge_s in span}
        self.marks += [
            (subject.name, mark)
            for row, mark in marks
            if not (row in spoken and mark.onset_s in edges_s)
        ]
        return bool(spans or warnings)

    def finish(self) -> SeizureList:
        if self.problems:
            found = sorted(self.problems.items())
            raise InputError("\n".join(f"Row {number}: {problem}" for number, problem in found))
        events = tuple(self.events)
        warnings = (
            *_in_one(self.outside, "seizures reach outside their recording"),
            *self.warnings,
            *self.matcher.warnings(),
            *_in_one(merge_seizures(events)[1], "rows overlap another"),
        )
        return SeizureList(
            events,
            tuple(self.files),
            warnings,
            self.states_reviewed,
            self.proposed,
            self.vouched,
            self.by_clock,
            tuple(self.unsettled),
            frozenset(self.dated_rows),
            frozenset(self.zoned_rows),
            tuple(sorted(dict.fromkeys(self.marks), key=lambda mark: (mark[0], mark[1].onset_s))),
            self.doubted_rows,
            frozenset(self.others_rows),
        )


def _in_one(warnings: list[str], what: str) -> list[str]:
    if len(warnings) <= _ALIKE_SHOWN:
        return warnings
    return [f"{len(warnings)} {what}. The first: {warnings[0]}"]


def same_start(first: datetime | None, second: datetime | None) -> bool:
    """Lists and headers give whole seconds."""
    return bool(first and second and abs((first - second).total_seconds()) < 1)
