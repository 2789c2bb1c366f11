"""Reads window scores that were computed elsewhere, and gives each recording its own."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from analysis import spans
from analysis.arrays import Floats, Ints
from analysis.errors import InputError
from analysis.io.limits import DEFAULT_LIMITS, Limits
from analysis.io.lists.matching import Matcher, list_subject
from analysis.io.lists.model import KnownRecording
from analysis.io.lists.score_rows import Block, Numbers, read_blocks
from analysis.io.lists.spreadsheet_text import restore
from analysis.io.strings import quoted, some_of
from analysis.spans import TOLERANCE_S

MAX_SCORE = 1e100  # so that the difference of two is a number
_MIN_WINDOW_S = 0.05
_NAME_ENDING = re.compile(r"[ ._-]+(?:scores?|prob\w*|pred\w*|output)(?=\.\w+$)", re.IGNORECASE)
_IN_SECONDS = (
    "Times are seconds from the recording's first sample. For milliseconds, write start_ms in the "
    "header; divide sample numbers by the sampling rate."
)


@dataclass(frozen=True, eq=False)
class WindowScores:
    """One recording's windows, in order. None lies within another.

    Attributes
    ----------
    start_s, end_s
        (windows,) seconds from the recording's first sample.
    scores
        (windows,) finite numbers on any scale. Higher means more like a seizure.
    """

    start_s: Floats
    end_s: Floats
    scores: Floats


@dataclass(frozen=True)
class ScoreTable:
    """What a table of window scores holds.

    Attributes
    ----------
    windows
        By recording. Those that the table does not score are absent.
    warnings
        What was assumed or left out.
    patient
        Whose the table says that these rows are, in lower case; None if it does not.
    """

    windows: dict[KnownRecording, WindowScores]
    warnings: list[str]
    patient: str | None


class OtherPatientsError(InputError):
    """The table has no row of this patient's."""


def read_score_table(
    path: Path,
    recordings: Sequence[KnownRecording],
    limits: Limits = DEFAULT_LIMITS,
    *,
    name: str | None = None,
    column: str | None = None,
    patient: str | None = None,
    beside: KnownRecording | None = None,
) -> ScoreTable:
    """Read a CSV, TSV or XLSX table with a row for each window.

    Parameters
    ----------
    path
        Where the file is.
    recordings
        Those that it may score. Rows of any other file are left out.
    limits
        A workbook may be as large as a seizure list.
    name
        The user's name for the file, if `path` has another.
    column
        The title of the score, where several columns could be it.
    patient
        Whose rows to take from a table of several patients.
    beside
        The recording of a table that has no file column and is named after none.

    Raises
    ------
    InputError
        If the table is malformed or scores none of the recordings. It names the row and column.
    """
    reader = _Reader(Matcher(recordings), name or path.name, patient, beside)
    for block in read_blocks(path, limits):
        reader.add(block, column)
    return reader.finish()


class _Reader:
    def __init__(
        self, matcher: Matcher, name: str, patient: str | None, beside: KnownRecording | None
    ) -> None:
        self.matcher, self.name, self.patient, self.beside = matcher, name, patient, beside
        self.numbers, self.score_at = Numbers(), -1
        self.warnings: list[str] = []
        # By patient and recording: arrays of row numbers, starts, ends and scores.
        self.parts: dict[str, dict[KnownRecording, list[Floats]]] = defaultdict(dict)
        self.unknown: dict[str, dict[str, None]] = defaultdict(dict)

    def add(self, block: Block, column: str | None) -> None:
        if self.score_at < 0:
            self.score_at = self._score_position(block, column)
        positions = block.header.times.positions
        timed = [positions[role] for role in ("onset", "offset", "duration") if role in positions]
        self.numbers.learn(block, [*timed, self.score_at])
        for patient, recording, kept in self._groups(block):
            rows = self._read(block.only(kept), recording)
            self.parts[patient].setdefault(recording, []).append(rows)

    def _score_position(self, block: Block, column: str | None) -> int:
        header, titles = block.header, block.header.times.titles
        if header.in_samples:
            raise InputError(f"The table's times count samples. {_IN_SECONDS}")
        folded = [title.casefold() for title in titles]
        if column:
            if folded.count(column.strip().casefold()) != 1:
                known = some_of([quoted(title) for title in titles if title])
                raise InputError(f"No single column is titled {quoted(column)}. It has {known}.")
            return folded.index(column.strip().casefold())
        found = [at for at in header.scores if folded[at] == "score"]
        found = found or header.scores or header.others
        # A column of yes and no, beside a graded one, is that score thresholded.
        found = [at for at in found if len(set(block.cells[at])) > 2] or found
        if len(found) > 1:
            named = some_of([quoted(titles[at]) for at in found])
            raise InputError(f"Several columns could be the score: {named}. Name the column.")
        if folded[found[0]] != "score":
            self.warnings.append(f"The scores are those in the column {quoted(titles[found[0]])}.")
        return found[0]

    def _groups(self, block: Block) -> Iterator[tuple[str, KnownRecording, Ints]]:
        columns, blank = block.header.times, [""] * len(block.numbers)
        patient_at = next((at for at, kind in columns.extras.items() if kind == "patient"), None)
        file_at = columns.positions.get("file")
        patients, files = (blank if at is None else block.cells[at] for at in (patient_at, file_at))
        groups: dict[tuple[str, str], list[int]] = defaultdict(list)
        for at, key in enumerate(zip(patients, files, strict=True)):
            groups[key].append(at)
        self.matcher.expect(restore(file.strip()) for _, file in groups)
        for (code, file), rows in groups.items():
            patient, name = restore(code.strip()).casefold(), restore(file.strip())
            unknown = self.unknown[patient]  # which also notes that the table has this patient
            if patient != self._own and self._own in self.unknown:
                continue
            if file_at is None:
                yield patient, self._sole_recording(), np.array(rows)
            elif recording := self._claim(name, block.where(rows[0], file_at)):
                yield patient, recording, np.array(rows)
            else:
                unknown[quoted(name)] = None

    @property
    def _own(self) -> str | None:
        return self.patient and self.patient.casefold()

    def _claim(self, name: str, where: str) -> KnownRecording | None:
        if not name:
            raise InputError(f"{where}: the recording's name is missing.")
        try:
            return self.matcher.claim(name)
        except InputError as error:
            raise InputError(f"{where}: {error}") from None

    def _sole_recording(self) -> KnownRecording:
        name = _NAME_ENDING.sub("", self.name)
        if named := self.matcher.for_list(name):
            return named
        sole = self.beside or self.matcher.only
        if sole is None or self.matcher.has_sibling(list_subject(name)):
            raise InputError(
                "Nothing says which recording the table scores. Add a column titled file, or name "
                "the table after its recording, as night1_scores.csv is after night1.edf."
            )
        return sole

    def _read(self, block: Block, recording: KnownRecording) -> Floats:
        columns = block.header.times
        seconds = partial(self.numbers.seconds, block, elapsed=partial(_elapsed_s, recording))
        start_s = seconds("onset")
        if "offset" in columns:
            end_s = seconds("offset")
        else:
            end_s = start_s + (seconds("duration") if "duration" in columns else np.nan)
        if len(short := np.flatnonzero(end_s - start_s < _MIN_WINDOW_S - 1e-9)):
            position = columns.positions["offset" if "offset" in columns else "duration"]
            raise InputError(
                f"{block.where(short[0], position)}: a window must end at least "
                f"{_MIN_WINDOW_S} s after it begins."
            )
        scores = self.numbers.scores(block, self.score_at)
        if len(huge := np.flatnonzero(np.abs(scores) > MAX_SCORE)):
            raise InputError(f"{block.where(huge[0], self.score_at)}: the score is too large.")
        return np.stack([block.numbers, start_s.round(6), end_s.round(6), scores])

    def finish(self) -> ScoreTable:
        if not self.unknown:
            raise InputError("The table has no rows of scores below a header.")
        patient = self._chosen_patient()
        unknown = some_of(list(self.unknown[patient]), 5)
        if not (parts := self.parts[patient]):
            kind = InputError if patient in ("", self._own) else OtherPatientsError
            raise kind(f"It names none of this patient's recordings, only {unknown}.")
        if unknown:
            self.warnings.append(f"Rows of files that are not here are left out: {unknown}.")
        notes: dict[str, int] = defaultdict(int)
        windows = {own: _windows(np.hstack(rows), own, notes) for own, rows in parts.items()}
        if not (windows := {own: found for own, found in windows.items() if len(found.scores)}):
            raise InputError("The table has no score for any recorded time.")
        said = [f"{note}: {count:,}." for note, count in notes.items() if count]
        return ScoreTable(
            windows, [*self.warnings, *self.matcher.warnings(), *said], patient or None
        )

    def _chosen_patient(self) -> str:
        patients = list(self.unknown)
        if self._own in patients:
            return self._own
        if len(patients) > 1:
            raise OtherPatientsError(
                f"The table is of several patients, and none is {self.patient or 'chosen'}: "
                f"{some_of([quoted(code) for code in patients], 5)}."
            )
        if patients[0] and self.patient:
            self.warnings.append(
                f"The table calls its patient {quoted(patients[0])}. Check that this is "
                f"{self.patient}."
            )
        return patients[0]


def _elapsed_s(recording: KnownRecording, when: datetime) -> float:
    if recording.start is None:
        raise InputError(f"the start of {recording.name} is unknown, so give seconds.")
    zone = ZoneInfo(recording.time_zone)
    when = when if when.tzinfo else when.replace(tzinfo=zone)
    if when.replace(fold=1).utcoffset() != when.utcoffset():
        raise InputError("the clocks changed in this hour, so give seconds or the zone's offset.")
    return when.timestamp() - recording.start.replace(tzinfo=zone).timestamp()


def _windows(rows: Floats, recording: KnownRecording, notes: dict[str, int]) -> WindowScores:
    """`rows` is (4, rows): their numbers, starts, ends and scores. `notes` counts what is done."""
    rows = rows[:, np.lexsort((rows[2], rows[1]))]
    if np.isnan(rows[2, 0]):
        step_s = _step_s(rows)
        rows[2] = rows[1] + step_s
        notes[f"Times taken as the start of a window of {step_s:g} s"] += rows.shape[1]
    _require_inside(rows, recording)
    given = ~np.isnan(rows[3])
    notes["Rows with no score, whose time counts as not scored"] += int((~given).sum())
    rows = _without_repeats(rows[:, given], notes)
    if len(inner := np.flatnonzero(np.diff(rows[2]) < 0)) or len(
        inner := np.flatnonzero(np.diff(rows[1]) == 0)
    ):
        raise InputError(
            f"{_both(rows, inner[0])}: one window lies within the other. Windows may overlap, but "
            "a table holds those of one model."
        )
    start_s, end_s = rows[1].clip(min=0), rows[2].clip(max=recording.duration_s)
    kept = spans.touching(recording.spans or [(0, recording.duration_s)], start_s, end_s)
    notes["Windows left out because nothing was recorded then"] += int((~kept).sum())
    return WindowScores(start_s[kept], end_s[kept], rows[3, kept])


def _both(rows: Floats, first: int) -> str:
    return "Rows {:.0f} and {:.0f}".format(*sorted(rows[0, first : first + 2]))


def _step_s(rows: Floats) -> float:
    steps_s = np.diff(np.unique(rows[1]))
    step_s = float(np.quantile(steps_s, 0.5, method="lower")) if len(steps_s) else 0.0
    regular = np.abs(steps_s - step_s) <= step_s / 50
    if step_s < _MIN_WINDOW_S - 1e-9 or regular.mean() < 0.6 or steps_s.min() < step_s / 2:
        raise InputError(
            f"From row {rows[0].min():.0f}, the times have no regular step of {_MIN_WINDOW_S} s or "
            "more, so the windows' length is unknown. Add a column titled end or duration."
        )
    return round(step_s, 6)


def _require_inside(rows: Floats, recording: KnownRecording) -> None:
    """A last window may be padded past the end. Anything more means another unit or file."""
    numbers, start_s, end_s, _ = rows
    last_s = recording.duration_s
    outside = (start_s < -TOLERANCE_S) | (start_s > last_s + TOLERANCE_S)
    outside |= end_s - start_s > last_s + 1
    if outside.any():
        at = np.flatnonzero(outside)[numbers[outside].argmin()]
        raise InputError(
            f"Row {numbers[at]:.0f}: the window from {start_s[at]:.10g} to {end_s[at]:.10g} s lies "
            f"outside {recording.name}, which lasts {last_s:.10g} s. {_IN_SECONDS}"
        )


def _without_repeats(rows: Floats, notes: dict[str, int]) -> Floats:
    again = (np.diff(rows[1]) == 0) & (np.diff(rows[2]) == 0)
    if len(differing := np.flatnonzero(again & (np.diff(rows[3]) != 0))):
        raise InputError(
            f"{_both(rows, differing[0])} give one window two scores. Keep one row for each "
            "window: that of one model, with its channels combined."
        )
    notes["Repeated rows, read once"] += int(again.sum())
    return np.delete(rows, np.flatnonzero(again) + 1, axis=1)
