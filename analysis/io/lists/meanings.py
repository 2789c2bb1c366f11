"""Whether a table's row is a seizure, by its type columns and those that say yes or no."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import lru_cache

from analysis.io.lists.extras import Extras
from analysis.io.lists.grid import Grid, Row
from analysis.io.lists.terminology import type_in
from analysis.io.lists.wording import (
    SZCORE_OTHERS,
    casts_doubt,
    denies_a_seizure,
    is_background,
    is_plainly_a_seizure,
    is_seizure_code,
    may_name_a_seizure,
    names_a_seizure,
    only_refers_to_a_seizure,
    read_wording,
    yes_or_no,
)


class Verdict(Enum):
    SEIZURE = auto()
    DOUBT = auto()  # it may be one, and a person must say
    OTHER = auto()
    UNKNOWN = auto()  # its words say nothing of a seizure
    BACKGROUND = auto()  # no event at all
    DENIED = auto()  # a no, and nothing more
    UNTYPED = auto()


@dataclass(frozen=True)
class Meaning:
    verdict: Verdict
    text: str = ""  # what the row calls its event
    cells: str = ""  # all that tell
    stated: bool = False  # by a yes, a no or a seizure's type, and not by free text

    @property
    def rules_on_seizures(self) -> bool:
        """Whether its author was looking for them. "Eyes closed" does not show that."""
        if self.verdict in (Verdict.SEIZURE, Verdict.DOUBT) or self.stated:
            return True
        denies = read_wording(self.text).negated and denies_a_seizure(self.text)
        return denies or self.text.lower() in SZCORE_OTHERS


def meanings_of(extras: Extras, is_log: bool) -> dict[int, Meaning]:
    """By row. `is_log` says that the table is one of any events, as opposed to one of seizures."""
    rows = extras.grid.rows
    if not extras.columns.extras and not extras.unread and not extras.types:  # most tables
        return dict.fromkeys((row.number for row in rows), Meaning(Verdict.SEIZURE))
    own = {row.number: _meaning(row, extras, is_log) for row in rows}
    settled = _settled(extras.grid, {meaning.verdict for meaning in own.values()}, is_log)
    for number, meaning in own.items():
        if verdict := settled.get(meaning.verdict):
            own[number] = replace(meaning, verdict=verdict, stated=verdict is Verdict.SEIZURE)
    return own


def _settled(grid: Grid, found: set[Verdict], is_log: bool) -> dict[Verdict, Verdict]:
    """What the rest of the table makes of rows with an empty or an unknown type."""
    if grid.columns.times_seizures or grid.open_ends:
        return {Verdict.UNTYPED: Verdict.SEIZURE, Verdict.UNKNOWN: Verdict.SEIZURE}
    settled = {}
    if "code" not in grid.columns:
        among_others = is_log and found & {Verdict.OTHER, Verdict.UNKNOWN}
        settled[Verdict.UNTYPED] = Verdict.UNTYPED if among_others else Verdict.SEIZURE
    if not is_log and not found & {Verdict.SEIZURE, Verdict.BACKGROUND}:
        settled[Verdict.UNKNOWN] = Verdict.DOUBT  # the column may only describe its seizures
    return settled


def _meaning(row: Row, extras: Extras, is_log: bool) -> Meaning:
    types, classes, flags = (
        [cell for position in positions if (cell := extras.grid.at(row, position))]
        for positions in (extras.types, extras.classes, extras.flags)
    )
    text = _telling([*types, *classes])
    answers = {yes_or_no(cell) for cell in flags}
    if answers == {False}:
        verdict = Verdict.OTHER if text else Verdict.DENIED
        verdict = Verdict.BACKGROUND if is_background(text) else verdict
        return Meaning(verdict, text, ", ".join([*flags, *types, *classes]), stated=True)
    denials = _denials(row, extras)
    cells = ", ".join(dict.fromkeys([*flags, *types, *classes, *denials]))
    says = {_says(cell, is_log) for cell in types}
    # Under "seizure type", a word that we do not know is still a kind of seizure.
    says |= {names_a_seizure(cell) is not False for cell in classes} | answers
    unanswered = extras.flags and answers != {True}
    if True in says:
        doubted = False in says or denials or any(map(casts_doubt, (*types, *classes)))
        verdict = Verdict.DOUBT if doubted or unanswered else Verdict.SEIZURE
    elif False in says:
        verdict = Verdict.BACKGROUND if is_background(text) else Verdict.OTHER
    elif types:
        # A log's "no seizure on video" is weighed with its other free text.
        verdict = Verdict.DOUBT if not is_log and may_name_a_seizure(text) else Verdict.UNKNOWN
    else:
        verdict = Verdict.DOUBT if denials or unanswered else Verdict.UNTYPED
    return Meaning(verdict, text, cells, bool(answers or classes) or is_seizure_code(text))


@lru_cache(maxsize=4096)
def _says(cell: str, is_log: bool) -> bool | None:
    if only_refers_to_a_seizure(cell):
        return False
    said = names_a_seizure(cell)
    if said is False or (said and not is_log):
        return said
    return True if is_plainly_a_seizure(cell) or type_in([cell]) else None


def _telling(cells: Sequence[str]) -> str:
    """The cell that speaks of a seizure, or else all of them."""
    wordings = ((cell, read_wording(cell)) for cell in cells)
    telling = (cell for cell, said in wordings if said.seizure or said.onset or said.end)
    return next(telling, ", ".join(dict.fromkeys(cells)))


def _denials(row: Row, extras: Extras) -> list[str]:
    grid, denials = extras.grid, []
    for position in extras.unread:
        cell, title = grid.at(row, position), grid.columns.title(position)
        if cell and denies_a_seizure(cell):
            denials.append(cell)
        elif yes_or_no(cell) and denies_a_seizure(title):
            denials.append(title)
    # These read as an empty cell or an unknown type, but may mean "no seizure".
    typed = (row.cells[p].strip() for p in (*extras.types, *extras.classes) if p < len(row.cells))
    return denials + [cell for cell in typed if cell.lower() in ("none", "no")]
