"""Tables: a row per seizure, a row per event (BIDS and SzCORE), or one of our exports."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from datetime import datetime

from analysis.errors import InputError
from analysis.io.lists.draft import Draft, Subject
from analysis.io.lists.exports import NO_EVENTS
from analysis.io.lists.grid import Grid, Row
from analysis.io.lists.model import ListedEvent, check_terms
from analysis.io.lists.moments import Moment, read_moment
from analysis.io.lists.numbers import decimal_mark, read_seconds, tidy
from analysis.io.lists.placing import Entry, Placed, Placer
from analysis.io.lists.spreadsheet_text import restore
from analysis.io.lists.text import quoted
from analysis.io.lists.wording import is_seizure_code, names_a_seizure, read_wording
from analysis.io.recording import Event

_NUMBER_ROLES = ("onset", "offset", "duration", "recording_duration")
_SHORTEST_S = 0.1
_SZCORE_OTHERS = ("bckg", "impd")


def read_table(grid: Grid, draft: Draft) -> None:
    table = _Table(grid, draft)
    if grid.columns.is_export:
        table.read_export()
    elif table.lists_marks():
        table.read_marks()
    else:
        table.read_seizures()


class _Table:
    def __init__(self, grid: Grid, draft: Draft) -> None:
        self.grid, self.draft, self.columns = grid, draft, grid.columns
        roles = [role for role in _NUMBER_ROLES if role in self.columns]
        cells = (grid.raw(row, role) for row in grid.rows for role in roles)
        self.mark = decimal_mark(cells, grid.separator)
        self.length_s: float | None = None
        self.sole: Subject | None = None
        if "file" not in self.columns:
            self._find_sole_subject()

    def _find_sole_subject(self) -> None:
        start, dated = None, []
        for row in self.grid.rows[:1]:
            with suppress(ValueError):
                written = self.grid.cell(row, "recording_start")
                start = datetime.fromisoformat(written).replace(tzinfo=None)
            with suppress(InputError):
                length = tidy(self.grid.cell(row, "recording_duration"))
                self.length_s = read_seconds(length, self.mark)
        for row in self.grid.rows[:20]:
            with suppress(InputError):
                dated.append(self._moment(row, "onset", "date").day is not None)
        named = self.draft.matcher.for_list(self.draft.name)
        if named or not any(dated) or self.columns.is_export or not self.draft.matcher.recordings:
            self.sole = self.draft.sole_subject(start)

    def lists_marks(self) -> bool:
        """Whether rows are events of any kind, of which only some are seizures."""
        if "code" in self.columns or not self.columns.has_end:
            return True
        if "text" not in self.columns or "file" in self.columns or "offset" in self.columns:
            return False
        return any(not self.grid.cell(row, "duration").strip("0.,") for row in self.grid.rows)

    def read_export(self) -> None:
        self.draft.states_reviewed = True
        for row in self.grid.rows:
            with self.draft.row(row.number):
                subject = self._subject(row)
                kind = self.grid.raw(row, "kind").strip().lower()
                if subject is None or kind == NO_EVENTS:
                    continue
                source, verdict = (self.grid.cell(row, c).lower() for c in ("source", "verdict"))
                onset_s, duration_s = self._seconds(row, "onset"), self._seconds(row, "duration")
                event = ListedEvent(
                    subject.name, kind, onset_s, duration_s, source, verdict, row.number
                )
                check_terms(event)
                code = self.grid.cell(row, "code")
                if code and is_seizure_code(code) != (kind == "seizure"):
                    raise InputError(f"its eventType {quoted(code)} contradicts its kind, {kind}.")
                self.draft.add(subject, event)

    def read_seizures(self) -> None:
        if not self.grid.rows:
            self.draft.warnings.append("The list has a header but no rows.")
        left_out, unknown = [], []
        for entry, place in self._placed(need_end=True):
            verdict = names_a_seizure(entry.text)
            if verdict is False:
                left_out.append(entry)
                continue
            if verdict is None:
                unknown.append(entry)
            self._add_seizure(entry, place)
        self._warn_of(left_out, "not seizures by their type, and left out")
        self._warn_of(unknown, "of a type that we do not know, and proposed as seizures")
        # BIDS events with no type may be anything.
        untyped = self.draft.name.endswith("_events.tsv") and "text" not in self.columns
        self.draft.proposed = bool(unknown) or (untyped and "file" not in self.columns)

    def read_marks(self) -> None:
        marks: dict[Subject, list[tuple[int, Event]]] = defaultdict(list)
        coded, untyped = False, []
        for entry, place in self._placed(need_end=False):
            if entry.text.lower() in _SZCORE_OTHERS:
                coded = True
            elif is_seizure_code(entry.text) and place.duration_s:
                coded = True
                self._add_seizure(entry, place)
            elif not entry.text:
                untyped.append(entry)
            elif place.duration_s < 0:
                self.draft.problems[entry.row] = "the event ends before it starts."
            else:
                text = entry.text
                if place.duration_s > 1 and names_a_seizure(text):
                    text = text if read_wording(text).seizure else f"{text} seizure"
                marks[place.subject].append(
                    (entry.row, Event(place.onset_s, place.duration_s, text))
                )
        spoke = [self.draft.propose(subject, found) for subject, found in marks.items()]
        self._warn_of(untyped, "of no type, and left out")
        self.draft.proposed = any(spoke) or bool(untyped) or not coded
        if not coded and not any(spoke):
            self.draft.warnings.append("None of the events speaks of a seizure.")

    def _add_seizure(self, entry: Entry, place: Placed) -> None:
        with self.draft.row(entry.row):
            if 0 < place.duration_s < _SHORTEST_S:
                raise InputError(
                    f"a seizure of {place.duration_s:.2g} s is too short. If these numbers are a "
                    "spreadsheet's days, format the cells as times or dates and save again."
                )
            self.draft.add_seizure(
                place.subject, place.onset_s, place.duration_s, entry.row, self.length_s
            )

    def _warn_of(self, entries: list[Entry], what: str) -> None:
        if entries:
            rows = ", ".join(f"{entry.row} ({quoted(entry.text)})" for entry in entries[:20])
            more = f" and {len(entries) - 20} more" if len(entries) > 20 else ""
            self.draft.warnings.append(f"These rows are {what}: {rows}{more}.")

    def _placed(self, need_end: bool) -> list[tuple[Entry, Placed]]:
        entries = []
        for row in self.grid.rows:
            with self.draft.row(row.number):
                if entry := self._entry(row, need_end):
                    entries.append(entry)
        placer = Placer(self.draft, self.columns.times, self.columns.dates)
        placer.settle(entries)
        placed = []
        for entry in entries:
            with self.draft.row(entry.row):
                places = placer.place(entry)
                placed += [(entry, place) for place in places]
                if not places:
                    self.draft.warnings.append(
                        f"Row {entry.row}: no known recording holds {quoted(entry.onset.text)}, "
                        "so the row is left out."
                    )
        return placed

    def _entry(self, row: Row, need_end: bool) -> Entry | None:
        subject = self._subject(row)
        cell = self.grid.cell
        text = cell(row, "code") or cell(row, "text")
        has_end = cell(row, "offset") or cell(row, "duration")
        if not cell(row, "onset") and not has_end and not is_seizure_code(text):
            return None
        if not cell(row, "onset") or (need_end and not has_end):
            raise InputError("one of the two times is empty.")
        onset = self._moment(row, "onset", "date")
        if need_end and (onset.elapsed_s or 0) < 0:  # BIDS allows marks before the first sample
            raise InputError(f"{quoted(onset.text)} is before the recording starts.")
        if subject is None and onset.day is None:
            raise InputError("it has neither a file nor a date, so its recording is unknown.")
        offset = self._moment(row, "offset", "end_date") if cell(row, "offset") else None
        if offset and onset.day and offset.either_kind:
            offset = replace(offset, elapsed_s=None)
        duration_s = self._seconds(row, "duration") if cell(row, "duration") else None
        return Entry(row.number, subject, onset, offset, duration_s, text)

    def _subject(self, row: Row) -> Subject | None:
        surplus = [cell.strip() for cell in row.cells[self.columns.width :]]
        if self.grid.separator in (",", " ") and any(cell[:1].isdigit() for cell in surplus):
            raise InputError(
                "it has more cells than the header. A decimal comma or a space may have split one."
            )
        if "file" not in self.columns:
            return self.sole
        written = self.grid.raw(row, "file")
        if not written.strip():
            raise InputError("no file is named.")
        return self.draft.subject(restore(written if self.columns.is_export else written.strip()))

    def _moment(self, row: Row, role: str, date_role: str = "") -> Moment:
        unit_s = self.columns.units_s.get(role, 1.0)
        date_cell = self.grid.cell(row, date_role)
        return read_moment(self.grid.cell(row, role), self.mark, unit_s, date_cell)

    def _seconds(self, row: Row, role: str) -> float:
        moment = self._moment(row, role)
        if moment.elapsed_s is None:
            raise InputError(f"{quoted(moment.text)} is not a length of time.")
        return moment.elapsed_s
