"""Tells a detector's scores from a list. They are never ground truth."""

import math
from collections import Counter
from itertools import pairwise
from statistics import median

from analysis.errors import InputError
from analysis.io.lists.grid import Grid
from analysis.io.lists.model import NotAListError
from analysis.io.lists.moments import read_moment
from analysis.io.numbers import plain_number
from analysis.io.strings import quoted, tidy

_MIN_WINDOWS = 3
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
        numbers = {cell: plain_number(tidy(cell).rstrip(" %")) for cell in cells}
        values = [value for value in numbers.values() if math.isfinite(value)]
        if 2 * sum(cells[c] for c in cells if math.isfinite(numbers[c])) <= cells.total():
            continue
        graded = not all(value.is_integer() for value in values)
        is_share = all(0 <= value <= 1 for value in values)
        kind = columns.extras.get(position)
        # Whole numbers beside scattered rows may be a clinical scale.
        if (kind == "score" and (windows or graded or is_share)) or (
            graded and ((windows and len(values) > 1) or (is_share and kind == "flag"))
        ):
            raise NotAListError(
                f"It is a table of scores, in {quoted(columns.title(position))}, and scores are "
                "never ground truth. List only the seizures that a person has confirmed."
            )


def _has_windows(grid: Grid) -> bool:
    """Whether the rows are of one length, and each begins by the end of the one before."""
    rows = grid.rows[:_ROWS_TIMED]
    if len(rows) < _MIN_WINDOWS:
        return False
    try:
        onsets_s = [_seconds(grid.cell(row, "onset")) for row in rows]
        if "duration" in grid.columns:
            lengths_s = [_seconds(grid.cell(row, "duration")) for row in rows]
        else:
            ends_s = (_seconds(grid.cell(row, "offset")) for row in rows)
            lengths_s = [end_s - onset_s for onset_s, end_s in zip(onsets_s, ends_s, strict=True)]
    except InputError:
        return False
    length_s = median(lengths_s)
    regular = sum(
        0 < later_s - onset_s <= length_s * 1.001 and abs(own_s - length_s) <= length_s / 1000
        for (onset_s, later_s), own_s in zip(pairwise(onsets_s), lengths_s, strict=False)
    )
    return regular >= 0.75 * (len(rows) - 1)  # gaps and new files break the run


def _seconds(cell: str) -> float:
    moment = read_moment(cell, ".")
    return moment.elapsed_s or moment.clock_s or 0.0
