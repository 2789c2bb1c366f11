"""Converts a table of samples, in a stream."""

import tempfile
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import IO

import numpy as np

from analysis.arrays import Floats
from analysis.electrodes import is_scalp
from analysis.errors import InputError
from analysis.io.corrections import MIN_RATE_HZ, given_rate_hz
from analysis.io.dates import looks_like_date, looks_like_time
from analysis.io.hints import Hints, UnclearError
from analysis.io.limits import DEFAULT_LIMITS, Limits
from analysis.io.matrix import plain_channels, removed_on_failure, write_matrix
from analysis.io.recording import Recording, Segment
from analysis.io.text.arrivals import Timing
from analysis.io.text.cells import Rows
from analysis.io.text.clock import Clock
from analysis.io.text.columns import NOT_A_RECORDING, SECONDS_PER_UNIT, Columns, find_columns
from analysis.io.text.lines import line_blocks
from analysis.io.text.stamps import StampReader, refuse_impossible_times

# Fewer rows of numbers are more likely a list of seizures than a signal.
_MIN_ROWS = 16
_MANY_ROWS = 200
IN_UTC = "The times are in UTC, and the start was taken as written."


def looks_like_samples(path: Path) -> bool:
    try:
        columns = find_columns(path, DEFAULT_LIMITS)
    except UnclearError:
        _, lines = next(line_blocks(path))
        return len(lines) >= _MIN_ROWS
    except InputError as error:
        # Any other refusal comes from a table of numbers, and opening it will explain.
        return str(error) != NOT_A_RECORDING
    if columns.is_seizure_list or not columns.channels:
        return False
    if columns.unknown_text and not _is_plainly_signal(columns):
        return False
    return columns.rows_seen >= _MIN_ROWS or columns.time is not None


def _is_plainly_signal(columns: Columns) -> bool:
    """Any table may mix text and numbers, so one with text must show more to be a recording."""
    electrodes = any(is_scalp(columns.labels[column]) for column in columns.channels)
    mostly_numbers = len(columns.channels) > columns.row_format.numeric.count(False)
    return columns.rows_seen >= _MIN_ROWS and (
        electrodes or (_is_timed(columns) and mostly_numbers and columns.rows_seen >= _MANY_ROWS)
    )


def read_text(path: Path, limits: Limits, hints: Hints, work_dir: Path | None) -> Recording:
    columns = find_columns(path, limits, len(hints.channels) if hints.channels else None)
    if columns.is_seizure_list:
        raise InputError("This is not an EEG recording: its columns are those of a seizure list.")
    if not columns.channels:
        raise InputError("This is not an EEG recording: no column holds a signal.")
    limits.check_channels(len(columns.channels))
    if not _is_timed(columns) and not columns.stated_rate_hz:
        given_rate_hz(hints)
    if work_dir:
        work_dir.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryFile(dir=work_dir) as spill:
        table = _Table(columns, hints, spill)
        source = write_matrix(table.samples(path), len(columns.channels), True, work_dir)
        with removed_on_failure(source):
            timing = table.timing(source.samples)
            limits.check_rate(timing.rate_hz)
            start = table.start()
    labels = [columns.labels[column] for column in columns.channels]
    units = [columns.units[column] for column in columns.channels]
    warnings = (*columns.warnings, *timing.warnings, *table.warnings, *table.stamps.warnings)
    return Recording(
        format="Text",
        source=source,
        channels=plain_channels(source, timing.rate_hz, labels, units),
        segments=timing.segments,
        start=start,
        warnings=(*warnings, *source.warnings()),
        is_clip=start is None and hints.start is None,
    )


def _is_timed(columns: Columns) -> bool:
    return columns.time is not None or bool(columns.stamps)


class _Table:
    def __init__(self, columns: Columns, hints: Hints, spill: IO[bytes]) -> None:
        self.stamps = StampReader(hints.dates)
        self.warnings: list[str] = []
        self._columns, self._hints = columns, hints
        self._rates_hz = [float(hz) for hz in (hints.rate_hz, columns.stated_rate_hz) if hz]
        unit = "s" if columns.time is None else columns.units[columns.time].casefold()
        self._clock = Clock(spill, SECONDS_PER_UNIT.get(unit), self._rates_hz)
        numeric = columns.row_format.numeric
        # Each column's place among those of its own kind.
        self._place = [numeric[:column].count(kind) for column, kind in enumerate(numeric)]
        self._last_index: float | None = None
        self._index_jumps: list[int] = []

    def samples(self, path: Path) -> Iterator[Floats]:
        columns = self._columns
        for first_row, lines in line_blocks(path):
            skipped = max(0, columns.first_row - first_row)
            rows = columns.row_format.parse(first_row + skipped, lines[skipped:])
            if len(rows.numbers):
                self._follow_time(rows)
                yield rows.values[:, [self._place[column] for column in columns.channels]]

    def _follow_time(self, rows: Rows) -> None:
        columns = self._columns
        stamps = [rows.texts[self._place[column]] for column in columns.stamps]
        if columns.time is not None:
            self._clock.follow(rows.numbers, rows.values[:, self._place[columns.time]])
            if stamps and self.stamps.start is None:
                first = " ".join(cells[0].strip() for cells in stamps)
                if ":" in first or (looks_like_time(first) and not looks_like_date(first)):
                    self.stamps.seconds(rows.numbers, [first])
            if self.stamps.start:
                refuse_impossible_times(rows.numbers, stamps)
        elif stamps:
            cells = [" ".join(map(str.strip, parts)) for parts in zip(*stamps, strict=True)]
            self._clock.follow(rows.numbers, self.stamps.seconds(rows.numbers, cells))
        if columns.index is not None:
            index = rows.values[:, self._place[columns.index]]
            before = index[0] - 1 if self._last_index is None else self._last_index
            # Packet counters wrap round, so only a step forward shows a loss.
            jumps = rows.numbers[np.diff(index, prepend=before) > 1]
            self._index_jumps = self._index_jumps or jumps[:1].tolist()
            self._last_index = float(index[-1])

    def timing(self, samples: int) -> Timing:
        if _is_timed(self._columns):
            timing = self._clock.timing()
        else:
            timing = Timing(self._rates_hz[0], (Segment(0.0, samples / self._rates_hz[0]),))
        if timing.rate_hz < MIN_RATE_HZ:
            raise InputError(f"The file gives a rate of only {timing.rate_hz:g} Hz.")
        stated_hz = self._columns.stated_rate_hz
        if stated_hz and abs(stated_hz / timing.rate_hz - 1) > 1e-4:
            source = "was given" if timing.rate_hz == self._hints.rate_hz else "its times show"
            self.warnings.append(
                f"The file states {stated_hz:g} Hz, and was read at the {timing.rate_hz:g} Hz "
                f"that {source}."
            )
        elif stated_hz and not _is_timed(self._columns):
            self.warnings.append(f"The rate of {stated_hz:g} Hz is from the text above the table.")
        if gaps := len(timing.segments) - 1:
            self.warnings.append(f"The time column has {gaps} gap(s); they were kept.")
        elif self._index_jumps and (timing.warnings or not _is_timed(self._columns)):
            self.warnings.append(
                f"The sample index skips ahead, first in row {self._index_jumps[0]}. "
                "The rows were read as continuous, so later times may be early."
            )
        return timing

    def start(self) -> datetime | None:
        """A written date comes before Unix time, since it is by the local clock."""
        start, in_utc = self.stamps.start, self.stamps.in_utc
        if start is None and self._columns.time is not None:
            start = self._clock.unix_start()
            in_utc = start is not None
        if in_utc and not self._hints.start:
            self.warnings.append(IN_UTC)
        return start
