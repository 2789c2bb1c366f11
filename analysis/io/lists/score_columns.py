"""Which columns of a table of window scores hold the times, and which may hold the score."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from analysis.io.lists.columns import MAX_COLUMNS, Columns, read_header, title_words

_BARE_TIME = re.compile(r"(?:t ?)?(?:s|secs?|seconds?|ms|min|minutes)?")
_SAMPLES = {"sample", "samples", "idx", "index", "ix"}
_BOOKKEEPING = re.compile(
    r"|unnamed \d+|(?:(?:window|win|epoch|segment|row) ?)?(?:id|no|nr|number|index|idx)?"
    r"|fold|split|seed|model|method|purpose|simulated|threshold|truth|true"
)
# These say that a program spoke only where the rows are windows: a person has a confidence too.
_OF_A_PROGRAM = re.compile(r"\b(?:conf|confidence|detect\w+|decision|alarm|anomaly)\b|^p \w+$")


@dataclass(frozen=True)
class ScoreColumns:
    """Positions in a header."""

    times: Columns  # with the file and the patient
    scores: list[int]  # titled as scores are
    others: list[int]  # of no known meaning
    in_samples: bool


def is_of_a_program(title: str) -> bool:
    return bool(_OF_A_PROGRAM.search(" ".join(title_words(title))))


def read_score_header(cells: Sequence[str]) -> ScoreColumns | None:
    """None if the row names no time at which a window begins."""
    titles = [cell.strip() for cell in cells[:MAX_COLUMNS]]
    # A list's header needs more than a time, and one more title gives it that.
    columns = read_header([*map(_as_in_a_list, titles[: MAX_COLUMNS - 1]), "score"])
    if columns is None:
        return None
    columns.titles, columns.width = titles, len(titles)
    columns.extras.pop(len(titles), None)
    free = [at for at in range(len(titles)) if at not in columns.positions.values()]
    scores = [at for at in free if columns.extras.get(at) == "score" or is_of_a_program(titles[at])]
    others = [
        at
        for at in free
        if at not in scores and at not in columns.extras and not _is_bookkeeping(titles[at])
    ]
    onset_words = title_words(titles[columns.positions["onset"]])
    return ScoreColumns(columns, scores, others, not _SAMPLES.isdisjoint(onset_words))


def score_title(titles: Sequence[str]) -> str:
    """That of the score, if a header names nothing that could be a signal. Or else empty."""
    header = read_score_header(titles) or read_score_header([*titles, "time"])
    if header is None or header.others:
        return ""
    # An amplifier's channels can be its outputs, and a sentence is no title.
    found = ((titles[at], title_words(titles[at])) for at in header.scores)
    return next((title for title, words in found if "output" not in words and len(words) < 4), "")


def _is_bookkeeping(title: str) -> bool:
    return bool(_BOOKKEEPING.fullmatch(" ".join(title_words(title))))


def _as_in_a_list(title: str) -> str:
    words = title_words(title)
    if words in (["sample"], ["samples"]) or (words and _BARE_TIME.fullmatch(" ".join(words))):
        return " ".join(["time", *(word for word in words if word not in {"t", *_SAMPLES})])
    if len(words) > 1 and _SAMPLES.intersection(words) and not _is_bookkeeping(title):
        return " ".join(word for word in words if word not in _SAMPLES)
    return title
