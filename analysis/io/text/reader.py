"""Converts a table of samples, in a stream."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from analysis.arrays import Floats
from analysis.electrodes import is_scalp
from analysis.errors import InputError
from analysis.io.corrections import MIN_RATE_HZ, given_rate_hz
from analysis.io.dates import DAY_S, looks_like_date, looks_like_time
from analysis.io.hints import Hints, UnclearError
from analysis.io.limits import DEFAULT_LIMITS, Limits
from analysis.io.matrix import plain_channels, removed_on_failure, write_matrix
from analysis.io.recording import Recording, Segment
from analysis.io.text.cells import Rows
from analysis.io.text.columns import NOT_A_RECORDING, SECONDS_PER_UNIT, Columns, find_columns
from analysis.io.text.lines import line_blocks
from analysis.io.text.stamps import StampReader, refuse_impossible_times
from analysis.io.text.time_axis import TimeAxis

# Fewer rows of numbers are more likely a list of seizures than a signal.
_MIN_ROWS = 16
_MANY_ROWS = 200
# Times with no unit are seconds only if that gives a rate that EEG can have.
_MIN_EEG_RATE_HZ = 25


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
    timed = columns.time is not None or bool(columns.stamps)
    mostly_numbers = len(columns.channels) > columns.row_format.numeric.count(False)
    return columns.rows_seen >= _MIN_ROWS and (
        electrodes or (timed and mostly_numbers and columns.rows_seen >= _MANY_ROWS)
    )


def read_text(path: Path, limits: Limits, hints: Hints, work_dir: Path | None) -> Recording:
    columns = find_columns(path, limits, len(hints.channels) if hints.channels else None)
    if columns.is_seizure_list:
        raise InputError("This is not an EEG recording: its columns are those of a seizure list.")
    if not columns.channels:
        raise InputError("This is not an EEG recording: no column holds a signal.")
    limits.check_channels(len(columns.channels))
    table = _Table(columns, hints)
    if not table.is_timed:
        given_rate_hz(hints)
    source = write_matrix(table.samples(path), len(columns.channels), True, work_dir)
    with removed_on_failure(source):
        rate_hz, segments = table.timing(source.samples)
        limits.check_rate(rate_hz)
    labels = [columns.labels[column] for column in columns.channels]
    units = [columns.units[column] for column in columns.channels]
    start = table.stamps.start
    return Recording(
        format="Text",
        source=source,
        channels=plain_channels(source, rate_hz, labels, units),
        segments=segments,
        start=start,
        warnings=(*columns.warnings, *table.warnings, *table.stamps.warnings, *source.warnings()),
        is_clip=start is None and hints.start is None,
    )


class _Table:
    def __init__(self, columns: Columns, hints: Hints) -> None:
        self.stamps = StampReader(hints.dates)
        self.warnings: list[str] = []
        self._columns, self._hints = columns, hints
        self._axis = TimeAxis()
        numeric = columns.row_format.numeric
        # Each column's place among those of its own kind.
        self._place = [numeric[:column].count(kind) for column, kind in enumerate(numeric)]
        self._last_index: float | None = None
        self._index_jumps: list[int] = []

    @property
    def is_timed(self) -> bool:
        return self._columns.time is not None or bool(self._columns.stamps)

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
            self._axis.follow(rows.numbers, rows.values[:, self._place[columns.time]])
            if stamps and self.stamps.start is None:
                first = " ".join(cells[0].strip() for cells in stamps)
                if ":" in first or (looks_like_time(first) and not looks_like_date(first)):
                    self.stamps.seconds(rows.numbers, [first])
            if self.stamps.start:
                refuse_impossible_times(rows.numbers, stamps)
        elif stamps:
            cells = [" ".join(map(str.strip, parts)) for parts in zip(*stamps, strict=True)]
            self._axis.follow(rows.numbers, self.stamps.seconds(rows.numbers, cells))
        elif columns.index is not None:
            index = rows.values[:, self._place[columns.index]]
            before = index[0] - 1 if self._last_index is None else self._last_index
            # Packet counters wrap round, so only a step forward shows a loss.
            jumps = rows.numbers[np.diff(index, prepend=before) > 1]
            self._index_jumps = self._index_jumps or jumps[:1].tolist()
            self._last_index = float(index[-1])

    def timing(self, samples: int) -> tuple[float, tuple[Segment, ...]]:
        if not self.is_timed:
            if self._index_jumps:
                self.warnings.append(
                    f"The sample index skips ahead, first in row {self._index_jumps[0]}. "
                    "The rows were read as continuous, so later times may be early."
                )
            rate_hz = given_rate_hz(self._hints)
            return rate_hz, (Segment(0.0, samples / rate_hz),)
        unit_s = self._time_unit_s()
        rate_hz = self._axis.rate_hz(unit_s, self._hints.rate_hz)
        if rate_hz < MIN_RATE_HZ:
            raise InputError(f"The time column gives a rate of only {rate_hz:g} Hz.")
        segments = self._axis.segments(unit_s, rate_hz)
        if len(segments) > 1:
            self.warnings.append(f"The time column has {len(segments) - 1} gap(s); they were kept.")
        if self.stamps.in_utc and not self._hints.start:
            self.warnings.append("The times are in UTC, and the start was taken as written.")
        return rate_hz, segments

    def _time_unit_s(self) -> float:
        if self._columns.time is None:
            return 1.0
        if unit_s := SECONDS_PER_UNIT.get(self._columns.units[self._columns.time].casefold()):
            return unit_s
        step, rate_hz = self._axis.step, self._hints.rate_hz
        if 1 / step >= _MIN_EEG_RATE_HZ * DAY_S:
            raise InputError(
                f"The time column rises by only {step:.4g} a row. If these numbers are a "
                "spreadsheet's days, format the cells as times or dates and save again."
            )
        if 1 / step >= _MIN_EEG_RATE_HZ:
            return 1.0
        if rate_hz is None:
            raise UnclearError(
                f"The time column has no unit and rises by {step:.4g} a row, which may be seconds, "
                "milliseconds or a count. Give the sampling rate.",
                "rate_hz",
            )
        if not any(math.isclose(step * rate_hz, per_s, rel_tol=0.01) for per_s in (1, 1e3, 1e6)):
            self.warnings.append("The time column is in no known unit; the given rate was used.")
        return 1 / (step * rate_hz)
