"""Finds a seizure list's form from its content, and hands it to that form's reader."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path

from analysis.errors import InputError
from analysis.io.edf.header import looks_like_edf
from analysis.io.encodings import decode
from analysis.io.hints import NO_HINTS, Hints
from analysis.io.limits import DEFAULT_LIMITS, Limits
from analysis.io.lists import corpora
from analysis.io.lists.draft import Draft
from analysis.io.lists.edf_events import read_edf_events
from analysis.io.lists.grid import NO_HEADER, TITLE_ROWS, Grid, find_separator, read_grid
from analysis.io.lists.matching import Matcher, base_name
from analysis.io.lists.model import KnownRecording, NotAListError, ScoreTableError, SeizureList
from analysis.io.lists.score_columns import score_title
from analysis.io.lists.scores import refuse_scores
from analysis.io.lists.sharing import Share
from analysis.io.lists.summaries import looks_like_summary, read_summary
from analysis.io.lists.table import read_table
from analysis.io.lists.wfdb import looks_like_wfdb, read_wfdb
from analysis.io.lists.workbook import read_workbook
from analysis.io.strings import lines

_HEAD_BYTES = 65_536
_PROSE = "It is in no form that we know."
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_PROSE_NAME = re.compile(r"(?:readme|changes|licen[cs]e)(?:\.\w+)?|.*\.(?:md|rst|json|py|m)", re.I)
_ROW_OF_TIMES = re.compile(r'\.(?:edf|bdf|vhdr)"? ?[,;\t] ?"?\d[\d.:]*"? ?[,;\t] ?"?\d', re.I)


def read_seizure_list(
    path: Path,
    limits: Limits = DEFAULT_LIMITS,
    *,
    hints: Hints = NO_HINTS,
    name: str | None = None,
    recordings: Sequence[KnownRecording] | None = None,
    max_seam_s: float | None = None,
    share: Share | None = None,
) -> SeizureList:
    """Read a seizure list of any form, which is told from its content.

    Parameters
    ----------
    path
        Where the file is.
    limits
        A larger list is refused.
    hints
        `times` and `dates` say how ambiguous times are meant.
    name
        The user's name for the file, if `path` has another.
    recordings
        Names of files become those of the recordings that they match, whose starts also turn clock
        times into seconds.
    max_seam_s
        A seizure is not flagged for running on into a recording that begins within this many
        seconds of its own recording's end.
    share
        For a list that may be about several patients: what tells this one's rows from the others'.

    Returns
    -------
    listed
        Its times are seconds from the first sample of each event's recording.

    Raises
    ------
    NotAListError
        If it is another kind of file, such as a table of a detector's scores.
    UnclearError
        If a hint is needed. Its `hint` says which.
    InputError
        If the list has mistakes. The message names every bad row.
    """
    draft = Draft(name or path.name, limits, hints, Matcher(recordings), max_seam_s, share)
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if head.startswith(b"PK\x03\x04"):
        read_table(read_workbook(path, limits), draft)
    elif looks_like_edf(head[:8]):
        read_edf_events(path, head, draft)
    elif looks_like_wfdb(head):
        read_wfdb(_whole(path, limits), draft)
    else:
        _read_text(path, head, draft)
    return draft.finish()


def _whole(path: Path, limits: Limits) -> bytes:
    limits.check_list_bytes(path.stat().st_size)
    return path.read_bytes()


def _read_text(path: Path, head_bytes: bytes, draft: Draft) -> None:
    head, _ = decode(head_bytes, whole=False)
    if _PROSE_NAME.fullmatch(base_name(draft.name)):  # these may show a list as an example
        raise NotAListError(_PROSE)
    separator = find_separator(head)
    read_form = _headless_form(head, draft.name, has_header=bool(separator))
    if not (read_form or separator or looks_like_summary(head)):
        raise _refusal(head, head_bytes, draft.name.lower())
    if separator and len(head_bytes) == _HEAD_BYTES:
        _refuse_long_scores(head, separator)
    text, guessed = decode(_whole(path, draft.limits))
    if "\0" in text:
        raise InputError("The list is damaged: it holds zero bytes, which text never does.")
    if read_form:
        read_table(read_form(text, draft.limits), draft)
    elif not separator:
        read_summary(text, draft)
    elif grid := read_grid(text, separator, draft.limits):
        read_table(grid, draft)
    else:
        raise InputError("The list's header cannot be read. Check the quotation marks above it.")
    known = {recording.name for recording in draft.matcher.recordings}
    if guessed and any(not name.isascii() for name in draft.files.keys() - known):
        draft.warnings.append(
            "The list is not UTF-8 and was read as Windows-1252. If file names look wrong, "
            "save it as UTF-8."
        )


def _headless_form(head: str, name: str, has_header: bool) -> Callable[[str, Limits], Grid] | None:
    if corpora.looks_like_xml_list(head):
        return corpora.read_xml_list
    if has_header:
        return None
    if corpora.looks_like_tse(head):
        return corpora.read_tse
    return corpora.read_seizeit if corpora.looks_like_seizeit(head, name) else None


def _refuse_long_scores(head: str, separator: str) -> None:
    """By their first rows, since a day's scores are beyond the limits of a list."""
    try:
        grid = read_grid("\n".join(lines(head)[:-1]), separator, DEFAULT_LIMITS)
    except InputError:  # the whole file will tell
        return
    if grid:
        refuse_scores(grid)


def _refusal(head: str, head_bytes: bytes, name: str) -> InputError:
    """A file that was meant as a list must not be skipped as if it were something else."""
    if name.endswith(".seizures"):
        return InputError("The .seizures file is damaged: it does not give its sampling rate.")
    if head_bytes.startswith(_OLD_EXCEL) and name.endswith((".xls", ".xlsx")):
        return InputError("This workbook is an old XLS or has a password. Save it as XLSX or CSV.")
    if _ROW_OF_TIMES.search(head) and not name.endswith("scans.tsv"):
        return InputError(
            "The list has no header that we know. Start it with the line file,onset,offset."
        )
    if re.search(r"[\x00-\x08\x0e-\x19]", head):
        return NotAListError()
    if not head.strip():
        return NotAListError("It is empty.")
    titles = re.split(r"[\t;,|]", lines(head.strip())[0].replace('"', ""))
    if title := score_title(titles):
        return ScoreTableError(title)
    return NotAListError(NO_HEADER if _is_table(head) else _PROSE)


def _is_table(head: str) -> bool:
    rows = [line for line in lines(head)[:TITLE_ROWS] if line.strip()]
    widths = Counter((mark, row.count(mark)) for row in rows for mark in "\t;,|" if mark in row)
    alike = max(widths.values(), default=0)
    return alike >= max(2, len(rows) / 2) and head.lstrip()[0] not in "{[<"
