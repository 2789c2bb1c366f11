"""One patient's part of a seizure list that serves several patients."""

import re
from dataclasses import dataclass, replace
from pathlib import PurePosixPath

from analysis.errors import InputError
from analysis.io.lists.grid import Grid, Row
from analysis.io.lists.matching import Matcher, base_name, list_subject
from analysis.io.lists.model import NotAListError
from analysis.io.strings import fold, quoted

SAYS_NOT_WHOSE = "It has no column for the patient or the file, so it may be anyone's."


@dataclass(frozen=True)
class Share:
    """What tells a patient from the others whom a list may be about.

    Attributes
    ----------
    names
        By which a list may know the patient, such as their folder's.
    common_stems
        The `stem_of` each of their recordings whose name another patient's has too.
    """

    names: tuple[str, ...]
    common_stems: tuple[str, ...] = ()


def require_distinct(file: str, share: Share) -> None:
    if stem_of(file) in share.common_stems:
        raise InputError(
            f"Several patients have a recording {quoted(base_name(file))}. Add a column "
            '"patient", write the folder before the file, or move the list into that folder.'
        )


def stem_of(name: str) -> str:
    return fold(PurePosixPath(base_name(name).removesuffix(".gz")).stem)


def _plain(name: str) -> str:
    """A spreadsheet turns 01 into 1."""
    name = fold(name.strip()).removeprefix("sub-")
    return name.lstrip("0") if name.isdecimal() else name


def own_part(grid: Grid, list_name: str, share: Share, matcher: Matcher) -> Grid:
    """By the table's column of patients if that names this one, or else by its files."""

    def is_named(written: str) -> bool:
        return _plain(written) in map(_plain, share.names)

    columns = [position for position, kind in grid.columns.extras.items() if kind == "patient"]
    for column in columns:
        if rows := [row for row in grid.rows if is_named(grid.at(row, column))]:
            if blank := next((row for row in grid.rows if not grid.at(row, column)), None):
                raise InputError(f"Row {blank.number} does not say whose it is.")
            return replace(grid, rows=rows)

    def is_own(row: Row) -> bool:
        *folders, _ = re.split(r"[/\\]", file := grid.cell(row, "file"))
        if not (recording := matcher.find(file)):
            return False
        if not (folders or columns):
            require_distinct(recording.name, share)
        return stem_of(recording.name) not in share.common_stems or any(map(is_named, folders))

    if "file" in grid.columns:
        return replace(grid, rows=list(filter(is_own, grid.rows)))
    if columns:
        return replace(grid, rows=[])
    if not matcher.for_list(list_name):
        raise NotAListError(SAYS_NOT_WHOSE)
    require_distinct(list_subject(list_name), share)
    return grid
