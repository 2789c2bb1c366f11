"""Tables: a row per seizure, a row per event (BIDS and SzCORE), or one of our exports."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import datetime

from analysis.errors import InputError
from analysis.io.dates import ImpossibleTimeError, Moment, looks_like_time, read_datetime
from analysis.io.hints import UnclearError
from analysis.io.lists import time_base
from analysis.io.lists.classification import FREE_TEXT
from analysis.io.lists.draft import Draft, Subject
from analysis.io.lists.exports import (
    DETECTOR,
    NO_EVENTS,
    SEIZURE_COLUMNS,
    unescaped,
    with_seizure_cells,
)
from analysis.io.lists.extras import Extras
from analysis.io.lists.grid import Grid, Row
from analysis.io.lists.meanings import Meaning, Verdict, meanings_of
from analysis.io.lists.model import ListedEvent, NotAListError, check_terms
from analysis.io.lists.moments import read_moment
from analysis.io.lists.placing import Entry, Placed, Placer
from analysis.io.lists.scores import refuse_scores
from analysis.io.lists.sharing import own_part
from analysis.io.lists.sorting import PlacedRow, merge_channels, sort_rows
from analysis.io.lists.spreadsheet_text import restore
from analysis.io.lists.typed_times import as_pictured, clock_readings, either_way, is_bare_number
from analysis.io.lists.wording import denies_a_seizure, is_seizure_code, read_wording
from analysis.io.numbers import decimal_mark, read_seconds
from analysis.io.strings import quoted, tidy

_NUMBER_ROLES = ("onset", "offset", "duration", "recording_duration")
_BNAME = re.compile(r"\W*bname\s*=\s*(\S+)\W*")  # how TUSZ names a list's recording


def read_table(grid: Grid, draft: Draft) -> None:
    if "recording_duration" in grid.columns and DETECTOR in map(str.lower, grid.columns.titles):
        raise NotAListError("It is an SzCORE hypothesis: a detector's alarms are no ground truth.")
    refuse_scores(grid)
    if draft.share:
        own = own_part(grid, draft.name, draft.share, draft.matcher)
        draft.others_rows = {row.number for row in grid.rows} - {row.number for row in own.rows}
        grid, draft.share = own, None  # what is left is this patient's alone
        if not grid.rows:
            return
    table = _Table(grid, draft)
    if grid.columns.is_export:
        table.read_export()
    else:
        table.read_events()


class _Table:
    def __init__(self, grid: Grid, draft: Draft) -> None:
        self.grid, self.draft, self.columns = grid, draft, grid.columns
        roles = [role for role in _NUMBER_ROLES if role in self.columns]
        cells = (grid.raw(row, role) for row in grid.rows for role in roles)
        self.mark = decimal_mark(cells, grid.separator)
        self.length_s: float | None = None
        self.sole: Subject | None = None
        self.extras = Extras(grid, draft)
        self._require_ends()
        self.is_log = self._is_log()
        self.by_mne = any("MNE-Annotations" in title for title in grid.titles)
        self.origin = grid.origin or time_base.mne_origin(grid.titles)
        self.clock_readings = self._clock_readings()
        if "file" in self.columns:
            draft.matcher.expect(grid.cell(row, "file") for row in grid.rows)
        else:
            self._find_sole_subject()
        self.extras.check(one_recording=self.sole is not None)

    def _require_ends(self) -> None:
        """Or else a type column, whose marks may pair up."""
        if self.columns.has_end:
            return
        meant = any(role in self.columns for role in ("file", "code", "text"))
        if (self.columns.bare_time or not meant) and not self.extras.mention_seizures():
            raise NotAListError("It is a table of times, with no ends and no word of a seizure.")
        if not self.extras.types:
            raise InputError("The list has onsets, but no column named offset or duration.")

    def _is_log(self) -> bool:
        """Whether it is a program's table of any events, as opposed to a list of seizures."""
        if self.grid.open_ends or not self.columns.has_end:
            return True
        if "file" not in self.columns and "offset" not in self.columns:
            return "code" in self.columns or bool(self.extras.types)
        return "code" in self.columns and any(map(self._is_point, self.grid.rows))

    def _is_point(self, row: Row) -> bool:
        onset, offset, duration = (self.grid.cell(row, r) for r in ("onset", "offset", "duration"))
        return bool(onset) and offset in ("", onset) and not duration.strip("0.,")

    def _clock_readings(self) -> dict[str, float]:
        """Where 10.20 or 1020 may be a clock time, what each would be."""
        columns, cell = self.columns, self.grid.cell
        in_seconds = columns.is_export or "recording_duration" in columns or self.by_mne
        if in_seconds or any(columns.notation("onset")):
            return {}
        if (self.draft.hints.times or columns.times) == "elapsed":
            return {}
        dated = any(re.search(r"\d{2}", cell(row, "date")) for row in self.grid.rows)
        spans = [(cell(row, "onset"), cell(row, "offset")) for row in self.grid.rows]
        on_clock = columns.times == "clock"
        readings = clock_readings(spans, expected=dated or on_clock)
        if readings and not (self.draft.matcher.given or on_clock or clock_readings(spans, False)):
            self.draft.warnings.append(
                "Times were read as seconds. Beside a date they may be clock times, "
                "which only the recordings can tell."
            )
            return {}
        return readings

    def _find_sole_subject(self) -> None:
        start, onsets = None, []
        for row in self.grid.rows[:1]:
            with suppress(ImpossibleTimeError):  # reported with its row
                start = self._recording_start(row)
            with suppress(InputError):
                length = tidy(self.grid.cell(row, "recording_duration"))
                self.length_s = read_seconds(length, self.mark)
        for row in self.grid.rows[:20]:
            with suppress(InputError):
                onsets.append(self._moment(row, "onset", "date"))
        matcher = self.draft.matcher
        dated = any(onset.day and not (onset.either_kind and matcher.only) for onset in onsets)
        named = matcher.for_list(self.draft.name)
        stated = (found[1] for title in self.grid.titles if (found := _BNAME.fullmatch(title)))
        if not named and (known := next(filter(None, map(matcher.find, stated)), None)):
            self.sole = self.draft.note(Subject.of(known))
        elif self.origin:
            onsets_s = [onset.elapsed_s or 0.0 for onset in onsets]
            self.sole = self.draft.note(time_base.subject_at(self.origin, onsets_s, self.draft))
        elif named or not dated or self.columns.is_export or not matcher.recordings:
            self.sole = self.draft.sole_subject(start)

    def _recording_start(self, row: Row) -> datetime | None:
        """It only helps to find the recording, so an unclear one is not asked about."""
        if written := self.grid.cell(row, "recording_start"):
            with suppress(UnclearError):
                start = read_datetime(written, self.draft.hints.dates or self.columns.dates)
                return start and start.replace(tzinfo=None)
        return None

    def read_export(self) -> None:
        self.draft.states_reviewed = True
        titles = set(map(str.lower, self.columns.titles))
        coded_only = "type" in titles and titles.isdisjoint(FREE_TEXT)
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
                cells = {name: self._exported(row, name) for name in SEIZURE_COLUMNS}
                event = replace(with_seizure_cells(event, cells), coded_only=coded_only)
                check_terms(event)
                code = self.grid.cell(row, "code")
                if code and is_seizure_code(code) != (kind == "seizure"):
                    raise InputError(f"its eventType {quoted(code)} contradicts its kind, {kind}.")
                self.draft.add(subject, event)

    def _exported(self, row: Row, name: str) -> str:
        cell = restore(self.grid.raw(row, name).strip())
        if "code" not in self.columns:
            return cell
        return "" if cell == "n/a" else unescaped(cell)

    def read_events(self) -> None:
        draft, extras = self.draft, self.extras
        draft.vouched = extras.vouch()
        meanings = meanings_of(extras, self.is_log)
        placed = self._placed(meanings)
        places = self._from_first_sample([place for _, place in placed])
        rows = [
            PlacedRow(
                entry.row, place, meanings[entry.row], entry.offset.text if entry.offset else ""
            )
            for (entry, _), place in zip(placed, places, strict=True)
        ]
        if self.origin and draft.by_clock:
            draft.dated_rows.update(meanings)
        if extras.is_by_channel:
            rows = merge_channels(rows, draft)
        sort_rows(rows, draft, self.is_log, self.length_s)
        if not self._rules_on_seizures(meanings) or (draft.unsettled and not draft.events):
            draft.proposed = True
            if not draft.events and not draft.unsettled:
                draft.warnings.append("None of the events speaks of a seizure.")
        elif not self.grid.rows and not self.grid.open_ends:
            draft.warnings.append("The list has a header but no rows.")
        # BIDS events with no type may be anything.
        draft.proposed |= draft.name.endswith("_events.tsv") and extras.is_bids and not extras.types

    def _rules_on_seizures(self, meanings: dict[int, Meaning]) -> bool:
        """Whether a file that it gives no seizure has none."""
        if not meanings:
            return self.grid.open_ends or not self.is_log
        if any(meaning.rules_on_seizures for meaning in meanings.values()):
            return True
        return "file" in self.columns and any(
            not self.grid.cell(row, "onset") or denies_a_seizure(meanings[row.number].text)
            for row in self.grid.rows
        )

    def _from_first_sample(self, places: list[Placed]) -> list[Placed]:
        if self.sole is None:
            return places
        if self.origin:
            shift_s = time_base.shift_to(self.sole, self.origin, self.draft, self.by_mne)
            places = [replace(p, onset_s=round(p.onset_s + shift_s, 9)) for p in places]
            if not self.draft.by_clock and not self.grid.origin:
                self.draft.warnings.append(
                    f"Its times count from its orig_time, {self.origin}. With no recording's "
                    "start to compare, that is taken as the first sample; check it."
                )
        if self.by_mne or (self.extras.is_bids and not self.draft.by_clock):
            return time_base.across_gaps(places, self.length_s, self.draft)
        return places

    def _placed(self, meanings: dict[int, Meaning]) -> list[tuple[Entry, Placed]]:
        entries = []
        for row in self.grid.rows:
            with self.draft.row(row.number):
                if entry := self._entry(row, meanings[row.number]):
                    entries.append(entry)
        placer = Placer(self.draft, self.columns.times, self.columns.dates)
        placer.settle(entries)
        if self.clock_readings and placer.times == "clock":
            example = quoted(min(self.clock_readings))
            self.draft.warnings.append(f"Numbers such as {example} were read as clock times.")
        placed, rows = [], {row.number: row for row in self.grid.rows}
        for entry in entries:
            with self.draft.row(entry.row):
                self._check_dated_times(rows[entry.row], entry, placer.times == "clock")
                places = placer.place(entry)
                placed += [(entry, place) for place in places]
                if not places:
                    self.draft.warnings.append(
                        f"Row {entry.row}: no known recording holds {quoted(entry.onset.text)}, "
                        "so the row is left out."
                    )
        return placed

    def _check_dated_times(self, row: Row, entry: Entry, on_clock: bool) -> None:
        """Beside a date, 99:00:00 is elapsed time only if that is said, and 45:30 if all are."""
        said_elapsed = (self.draft.hints.times or self.columns.times) == "elapsed"
        edges = (entry.onset, "onset", "date"), (entry.offset, "offset", "end_date")
        for moment, role, date_role in edges:
            if (
                moment is None
                or moment.clock_s is not None
                or self.columns.notation(role)[1] == "ms"
            ):
                continue
            dated = re.search(r"\d{2}", self.grid.cell(row, date_role))
            elapsed = said_elapsed or (moment.two_part and not on_clock)
            if dated and not elapsed and looks_like_time(moment.text):
                raise ImpossibleTimeError(moment.text)

    def _entry(self, row: Row, meaning: Meaning) -> Entry | None:
        subject = self._subject(row)
        self._recording_start(row)  # refuses an impossible one
        cell = self.grid.cell
        wording = read_wording(meaning.text)
        is_seizure = meaning.verdict in (Verdict.SEIZURE, Verdict.DOUBT)
        need_end = is_seizure and not (self.is_log or wording.onset or wording.end)
        if self.extras.classifying.aspects and (is_seizure or wording.onset):
            self.draft.classifications[row.number] = self.extras.classifying.classify(row)
        has_end = cell(row, "offset") or cell(row, "duration")
        if not cell(row, "onset") and not has_end:
            if self.extras.is_affirmed(row) or wording.seizure:
                raise InputError("it speaks of a seizure, but gives no times.")
            return None
        if not cell(row, "onset") or (need_end and not has_end):
            raise InputError("one of the two times is empty.")
        onset = self._moment(row, "onset", "date")
        if need_end and (onset.elapsed_s or 0) < 0:  # BIDS allows marks before the first sample
            raise InputError(f"{quoted(onset.text)} is before the recording starts.")
        if subject is None and onset.day is None:
            raise InputError("it has neither a file nor a date, so its recording is unknown.")
        if subject is None:  # only the clock can place it
            onset = replace(onset, elapsed_s=None)
        offset = self._moment(row, "offset", "end_date") if cell(row, "offset") else None
        if offset and onset.day and not onset.either_kind and offset.either_kind:
            offset = replace(offset, elapsed_s=None)
        duration_s = self._seconds(row, "duration") if cell(row, "duration") else None
        return Entry(row.number, subject, onset, offset, duration_s)

    def _subject(self, row: Row) -> Subject | None:
        surplus = [cell.strip() for cell in row.cells[self.columns.width :]]
        if self.grid.separator in (",", " ") and any(cell[:1].isdigit() for cell in surplus):
            raise InputError(
                "it has more cells than the header. A decimal comma or a space may have split one."
            )
        if any(re.fullmatch(r"\d[\d.,:]*", cell) for cell in surplus):
            raise InputError("it has more numbers than the header. Give each seizure its own row.")
        if "file" not in self.columns:
            return self.sole
        written = self.grid.raw(row, "file")
        if not written.strip():
            raise InputError("no file is named.")
        return self.draft.subject(restore(written if self.columns.is_export else written.strip()))

    def _moment(self, row: Row, role: str, date_role: str = "") -> Moment:
        unit_s, picture = self.columns.notation(role)
        cell, date_cell = self.grid.cell(row, role), self.grid.cell(row, date_role)
        if picture:
            moment = read_moment(as_pictured(cell, picture), ".", 1.0, date_cell)
            return replace(moment, text=cell)
        if date_role and cell in self.clock_readings:
            return either_way(cell, self.clock_readings[cell], date_cell)
        if date_role and self.columns.times == "clock" and not unit_s and is_bare_number(cell):
            raise InputError(
                f"{quoted(cell)} is not a clock time, as its header says. Use h:mm:ss."
            )
        moment = read_moment(cell, self.mark, unit_s or 1.0, date_cell)
        if (day := time_base.day_of(moment)) and day.year in (1969, 1970):
            self.by_mne = True
            return time_base.counted_from(time_base.EPOCH, moment)
        return time_base.counted_from(self.origin, moment) if self.origin else moment

    def _seconds(self, row: Row, role: str) -> float:
        moment = self._moment(row, role)
        if moment.elapsed_s is None:
            raise InputError(f"{quoted(moment.text)} is not a length of time.")
        return moment.elapsed_s
