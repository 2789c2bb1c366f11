"""Tells a detector's scores from a list. They are never ground truth."""

import math
from collections import Counter
from itertools import pairwise
from statistics import median

from analysis.errors import InputError
from analysis.io.lists.grid import Grid
from analysis.io.lists.model import ScoreTableError
from analysis.io.lists.moments import read_moment
from analysis.io.lists.score_columns import is_of_a_program
from analysis.io.numbers import plain_number
from analysis.io.strings import tidy

_MIN_WINDOWS = 3
_MANY_WINDOWS = 50
_ROWS_TIMED = 200


def refuse_scores(grid: Grid) -> None:
    """A column holds scores if its title says so, or if it grades a run of windows."""
    columns = grid.columns
    if columns.is_export:
        return
    windows = _has_windows(grid)
    times = {position for role, position in columns.positions.items() if role != "text"}
    for position in sorted(set(range(columns.width)) - times):
        cells = Counter(filter(None, (grid.at(row, position) for row in grid.rows)))
        kind, title = columns.extras.get(position), columns.title(position)
        # TUSZ's own annotations have a confidence, which is always 1.
        if windows and ((kind == "score" and cells) or (is_of_a_program(title) and len(cells) > 1)):
            raise ScoreTableError(title)
        numbers = {
            cell: plain_number(tidy(cell).strip(" %[]")) for cell in cells if cell.lower() != "nan"
        }
        values = [value for value in numbers.values() if math.isfinite(value)]
        counted = sum(cells[cell] for cell in numbers if math.isfinite(numbers[cell]))
        if 2 * counted <= sum(cells[cell] for cell in numbers):
            continue
        graded = not all(value.is_integer() for value in values)
        is_share = all(0 <= value <= 1 for value in values)
        # Whole numbers beside scattered rows may be a clinical scale.
        if (kind == "score" and (graded or is_share)) or (
            graded and ((windows and len(values) > 1) or (is_share and kind == "flag"))
        ):
            raise ScoreTableError(title)


def _has_windows(grid: Grid) -> bool:
    """Whether the rows are of one length, and many or else in a run, in whatever order."""
    try:
        rows = sorted(_timed_rows(grid))
    except InputError:
        return False
    if len(rows) < _MIN_WINDOWS:
        return False
    length_s = median(own_s for *_, own_s in rows)
    alike = [abs(own_s - length_s) <= length_s / 1000 for *_, own_s in rows]
    if length_s > 0 and sum(alike) >= max(_MANY_WINDOWS, 0.95 * len(rows)):
        return True
    regular = sum(
        is_alike and file == later_file and 0 < later_s - onset_s <= length_s * 1.001
        for ((file, onset_s, _), (later_file, later_s, _)), is_alike in zip(
            pairwise(rows), alike, strict=False
        )
    )
    return regular >= 0.75 * (len(rows) - 1)  # gaps and new files break the run


def _timed_rows(grid: Grid) -> set[tuple[str, float, float]]:
    """The file, onset and length of the first few. A row for each channel counts once."""
    found = set()
    for row in grid.rows[:_ROWS_TIMED]:
        onset_s = _seconds(grid.cell(row, "onset"))
        if "duration" in grid.columns:
            length_s = _seconds(grid.cell(row, "duration"))
        else:
            length_s = _seconds(grid.cell(row, "offset")) - onset_s
        found.add((grid.cell(row, "file"), onset_s, length_s))
    return found


def _seconds(cell: str) -> float:
    moment = read_moment(cell, ".")
    return moment.elapsed_s or moment.clock_s or 0.0
