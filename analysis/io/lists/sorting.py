"""Sorts a table's placed rows into seizures and other marks."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace

from analysis.io.lists.draft import Draft, Subject
from analysis.io.lists.free_text import POINT_S
from analysis.io.lists.meanings import Meaning, Verdict
from analysis.io.lists.placing import Placed
from analysis.io.lists.typed_times import is_bare_number
from analysis.io.lists.wording import SZCORE_OTHERS, is_seizure_code, read_wording
from analysis.io.recording import Event
from analysis.io.strings import fold, quoted, some_of
from analysis.spans import TOLERANCE_S

_SHORTEST_S = 0.1
_ROWS_NAMED = 20
_NOTES = {
    Verdict.UNTYPED: "of no type, and left out",
    Verdict.DENIED: "not seizures by their type, and left out",
    Verdict.OTHER: "not seizures by their type, and kept as clinical events",
    Verdict.UNKNOWN: "of a type that we do not know as a seizure, and kept as clinical events",
    Verdict.DOUBT: "of a type that we do not know or that leaves doubt, and proposed as seizures",
}


@dataclass(frozen=True)
class PlacedRow:
    number: int
    place: Placed
    meaning: Meaning
    end_cell: str = ""

    @property
    def offset_s(self) -> float:
        return self.place.onset_s + self.place.duration_s

    @property
    def mark(self) -> Event:
        return Event(self.place.onset_s, self.place.duration_s, self.meaning.text or "Seizure")


def merge_channels(rows: list[PlacedRow], draft: Draft) -> list[PlacedRow]:
    """Where each channel has a row of its own, those that overlap or touch are one event."""
    merged: list[PlacedRow] = []
    latest: dict[tuple[Subject, Verdict, str], int] = {}
    for row in sorted(rows, key=lambda row: row.place.onset_s):
        verdict = row.meaning.verdict
        text = "" if verdict is Verdict.SEIZURE else fold(row.meaning.text)
        key = (row.place.subject, verdict, text)
        last = merged[latest[key]] if key in latest else None
        lasts = last and min(last.place.duration_s, row.place.duration_s) > 0
        if last and lasts and row.place.onset_s <= last.offset_s + TOLERANCE_S:
            duration_s = round(max(last.offset_s, row.offset_s) - last.place.onset_s, 9)
            merged[latest[key]] = replace(last, place=replace(last.place, duration_s=duration_s))
        else:
            latest[key] = len(merged)
            merged.append(row)
    before, after = (
        sum(row.meaning.verdict is not Verdict.BACKGROUND for row in own) for own in (rows, merged)
    )
    if after < before:
        draft.warnings.append(f"It has a row for each channel: {before} were merged into {after}.")
    return merged


def sort_rows(rows: list[PlacedRow], draft: Draft, is_log: bool, length_s: float | None) -> None:
    """In a log, a seizure may be two marks, and a row as short as a device's mark is only one."""
    has_ends = is_log and any(read_wording(row.meaning.text).end for row in rows)
    seizures, marks = [], defaultdict(list)
    named: dict[Verdict, list[PlacedRow]] = defaultdict(list)
    for row in rows:
        verdict, text = row.meaning.verdict, row.meaning.text
        if verdict in (Verdict.SEIZURE, Verdict.DOUBT) and not _is_edge(row, is_log, has_ends):
            seizures.append(row)
        elif row.place.duration_s < 0:
            draft.problems[row.number] = "the event ends before it starts."
        elif verdict not in (Verdict.BACKGROUND, Verdict.DENIED, Verdict.UNTYPED):
            marks[row.place.subject].append(row)
            is_point = is_log and row.place.duration_s <= POINT_S
            if is_point or verdict is Verdict.DOUBT or text.lower() in SZCORE_OTHERS:
                continue
        named[verdict].append(row)
    for row in seizures:
        _add_seizure(row, draft, length_s)
    for subject, own in marks.items():
        _add_marks(subject, own, draft)
    draft.doubted_rows |= {row.number: row.meaning.cells or "?" for row in named[Verdict.DOUBT]}
    draft.proposed |= bool(named[Verdict.DOUBT] or named[Verdict.UNTYPED])
    for verdict, what in _NOTES.items():
        _warn_of(named[verdict], what, draft)


def _is_edge(row: PlacedRow, is_log: bool, has_ends: bool) -> bool:
    wording, duration_s = read_wording(row.meaning.text), row.place.duration_s
    if wording.onset or wording.end:
        return has_ends or 0 <= duration_s <= POINT_S
    longest_s = 0 if row.meaning.stated or is_seizure_code(row.meaning.text) else POINT_S
    return is_log and 0 <= duration_s <= longest_s


def _add_seizure(row: PlacedRow, draft: Draft, length_s: float | None) -> None:
    place = row.place
    if 0 < place.duration_s < _SHORTEST_S:
        draft.problems[row.number] = (
            f"a seizure of {place.duration_s:.2g} s is too short. If these numbers are a "
            "spreadsheet's days, format the cells as times or dates and save again."
        )
    with draft.row(row.number):
        draft.add_seizure(place.subject, place.onset_s, place.duration_s, row.number, length_s)
    if place.duration_s < 1 and is_bare_number(row.end_cell):
        draft.warnings.append(
            f"Row {row.number}: the seizure lasts only {place.duration_s:.2g} s. If its "
            'times are not seconds, say so in the header, as in "onset (min.sec)".'
        )


def _add_marks(subject: Subject, rows: Iterable[PlacedRow], draft: Draft) -> None:
    marks, seizures = [], set()
    for row in rows:
        if row.meaning.verdict is Verdict.OTHER:
            draft.marks.append((subject.name, row.mark))
            continue
        marks.append((row.number, row.mark))
        if row.meaning.verdict is Verdict.SEIZURE and row.meaning.stated:
            seizures.add(row.number)
    draft.add_marks(subject, marks, seizures)


def _warn_of(rows: list[PlacedRow], what: str, draft: Draft) -> None:
    if rows:
        shown = some_of([f"{r.number} ({quoted(r.meaning.cells)})" for r in rows], _ROWS_NAMED)
        draft.warnings.append(f"These rows are {what}: {shown}.")
