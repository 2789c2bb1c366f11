"""The columns beside a table's times, which may change what a row means."""

import re
from collections import defaultdict
from contextlib import suppress
from functools import cached_property
from itertools import pairwise

from analysis.errors import InputError
from analysis.io.lists.classifying import ClassifyingColumns
from analysis.io.lists.columns import title_words
from analysis.io.lists.draft import Draft
from analysis.io.lists.grid import Grid, Row
from analysis.io.lists.matching import base_name
from analysis.io.lists.wording import (
    SZCORE_OTHERS,
    is_seizure_code,
    names_a_seizure,
    names_another_event,
    names_other_data,
    only_marks_a_seizure,
    read_wording,
    speaks_of_seizures,
    yes_or_no,
)
from analysis.io.strings import quoted, some_of

# BIDS, SzCORE, TUH and MNE define these, and none changes what an event is.
_STANDARD = {
    "value", "sample", "confidence", "channels", "lateralization", "localization", "vigilance",
    "channel", "ch_names",
}  # fmt: skip
_FILE_WORDS = {"file", "recording", "record", "edf", "eeg", "run", "session", "study", "datei"}
_EEG_FILE = re.compile(r"\.(?:edf|bdf|rec|vhdr|eeg|mat)\+?$", re.IGNORECASE)
_NOT_THE_FILE = re.compile(r"stim|video|note|comment|remark", re.IGNORECASE)
_ID_WORDS = {"no", "nr", "num", "number", "id", "name", "code"}


class Extras:
    def __init__(self, grid: Grid, draft: Draft) -> None:
        self.grid, self.draft, self.columns = grid, draft, grid.columns
        self._values: dict[int, set[str]] = defaultdict(set)
        for row in grid.rows:
            for position in range(len(row.cells)):
                if cell := grid.at(row, position):
                    self._values[position].add(cell)
        if "file" not in self.columns:
            self._find_files()
        self.flags = [p for p in self._of("flag", "text") if self._is_flag(p)]
        self.types = [p for p in self._of("code", "text") if p not in self.flags]
        self.classes = [
            p
            for p in self._of("class", "flag")
            if p not in self.flags and not all(map(str.isdigit, self._values[p]))
        ]
        read = {*self.flags, *self.types, *self.classes, *self._of("patient")}
        read |= set(self.columns.positions.values())
        self.unread = sorted(p for p, cells in self._values.items() if cells and p not in read)
        self.types += [position for position in self.unread if self._names_events(position)]
        self.unread = [position for position in self.unread if position not in self.types]
        types = (*self.types, *self.classes)
        considered = {position: self._values[position] for position in (*types, *self.unread)}
        self.classifying = ClassifyingColumns(grid, considered, types)

    def _of(self, *kinds: str) -> list[int]:
        return [position for position, kind in self.columns.extras.items() if kind in kinds]

    def _title(self, position: int) -> str:
        title = self.columns.title(position)
        return quoted(title) if title else f"column {position + 1}"

    def _is_flag(self, position: int) -> bool:
        """Whether it says yes or no, as opposed to numbering the seizures or naming a type."""
        cells = self._values[position]
        answers = [cell for cell in cells if yes_or_no(cell) is not None]
        if position in self._of("flag") and any(not cell.isdigit() for cell in answers):
            return True
        return bool(cells) and len(answers) == len(cells)

    def _names_events(self, position: int) -> bool:
        """Whether it says what each row is, whatever its title, and not how each seizure went."""
        if self.columns.times_seizures:
            return False
        cells = self._values[position]
        told = self.types or self.classes or self.flags or "file" in self.columns
        if len(cells) > 1 and not told and self._rows_adjoin:
            return True
        seizures = [cell for cell in cells if read_wording(cell).seizure or is_seizure_code(cell)]
        others = any(map(names_another_event, cells))
        if seizures:
            plain = any(only_marks_a_seizure(cell) or is_seizure_code(cell) for cell in seizures)
            return plain or others or self.is_bids or not self.columns.has_end
        return others and not told and not speaks_of_seizures(base_name(self.draft.name))

    @cached_property
    def _rows_adjoin(self) -> bool:
        """As a hypnogram's do. They cannot all be seizures, so a column must tell them apart."""
        cell, pairs = self.grid.cell, list(pairwise(self.grid.rows))
        return bool(pairs) and all(
            cell(row, "offset") and cell(row, "offset") == cell(after, "onset")
            for row, after in pairs
        )

    @property
    def is_bids(self) -> bool:
        named = self.draft.name.lower().endswith("events.tsv") and "duration" in self.columns
        return "file" not in self.columns and (named or "code" in self.columns)

    @property
    def is_by_channel(self) -> bool:
        return bool(self._of("channel"))

    def _find_files(self) -> None:
        """Take the column that holds file names as the file column, whatever its title."""
        matcher, taken = self.draft.matcher, set(self.columns.positions.values())
        found = [
            position
            for position, cells in sorted(self._values.items())
            if position not in taken
            and self.columns.extras.get(position) in (None, "score")
            and not _NOT_THE_FILE.search(self.columns.title(position))
            and (
                sum(bool(_EEG_FILE.search(cell)) for cell in cells) > len(cells) / 2
                or any(not cell.isdigit() and matcher.has_namesake(cell) for cell in cells)
            )
        ]
        if len(found) > 1:
            titles = " and ".join(map(self._title, found[:2]))
            raise InputError(f'Two columns could be the file: {titles}. Name one of them "file".')
        if found:
            self.columns.positions["file"] = found[0]
            self.draft.warnings.append(f"File names were read from {self._title(found[0])}.")

    def check(self, one_recording: bool) -> None:
        """Refuse columns that would lose or misplace a seizure, and name the others not read."""
        for position in self.unread:
            title, words = self._title(position), set(title_words(self.columns.title(position)))
            if position in self._of("more_times"):
                raise InputError(f"{title} holds further times. Give each seizure its own row.")
            names_files = words & _FILE_WORDS and words <= _FILE_WORDS | _ID_WORDS
            if one_recording and names_files and len(self._values[position]) > 1:
                raise InputError(
                    f"{title} tells several recordings apart, but not by name. "
                    'Give their names in a column "file".'
                )
        for position in self._of("patient"):
            self._check_patients(position)
        standard = _STANDARD if self.types else ()
        unread = [
            position
            for position in self.unread
            if position not in self.classifying.aspects
            and self.columns.title(position).lower() not in standard
        ]
        if unread:
            titles = some_of([self._title(position) for position in unread], 20)
            self.draft.warnings.append(f"These columns were not read: {titles}.")

    def _check_patients(self, position: int) -> None:
        count = len({cell.casefold() for cell in self._values[position]})
        if count < 2:
            return
        by_file: dict[str | None, set[str]] = defaultdict(set)  # None for all that are here
        for row in self.grid.rows:
            if patient := self.grid.at(row, position).casefold():
                name = self.grid.cell(row, "file")
                with suppress(InputError):  # reported with its row
                    by_file[None if self.draft.matcher.find(name) else name].add(patient)
        several = f"{self._title(position)} names {count} patients"
        if any(len(patients) > 1 for patients in by_file.values()):
            raise InputError(f"The column {several}. Keep only this patient's rows.")
        self.draft.warnings.append(f"The column {several}. Rows were matched by file name alone.")

    def is_affirmed(self, row: Row) -> bool:
        """Whether a seizure column says yes. "Confirmed" may also confirm that there was none."""
        asked = (p for p in self.flags if speaks_of_seizures(self.columns.title(p)))
        return any(yes_or_no(self.grid.at(row, position)) for position in asked)

    def mention_seizures(self) -> bool:
        cells = (cell for position in self.types for cell in self._values[position])
        named = (speaks_of_seizures(cell) or is_seizure_code(cell) for cell in cells)
        return self.columns.times_seizures or any(named)

    def vouch(self) -> bool:
        """Whether anything says that the rows are seizures, and not doses or sleep stages."""
        name = base_name(self.draft.name)
        said = [name, *self.columns.titles, *self.grid.titles]
        if any(map(speaks_of_seizures, said)):
            return True
        types = {cell for position in self.types for cell in self._values[position]}
        if (
            any(cell.lower() in (*SZCORE_OTHERS, "nesz") for cell in types)
            or self.mention_seizures()
        ):
            return True
        if any(map(names_other_data, said)):
            return False
        notes = (cell for position in self.unread for cell in self._values[position])
        return (
            "file" in self.columns
            or any(map(names_a_seizure, types))
            or any(map(speaks_of_seizures, notes))
        )
