"""Our own seizure table: `file,onset,offset`, in seconds."""

import csv
import math
from collections.abc import Sequence
from pathlib import Path

from analysis.errors import InputError
from analysis.io.hints import NO_HINTS, Hints
from analysis.io.limits import DEFAULT_LIMITS, Limits
from analysis.io.lists.model import KnownRecording, ListedEvent, NotAListError, SeizureList


def read_seizure_list(
    path: Path,
    limits: Limits = DEFAULT_LIMITS,
    *,
    hints: Hints = NO_HINTS,
    name: str | None = None,
    recordings: Sequence[KnownRecording] | None = None,
) -> SeizureList:
    limits.check_list_bytes(path.stat().st_size)
    try:
        rows = list(csv.reader(path.read_text(encoding="utf-8-sig").splitlines()))
    except (UnicodeDecodeError, csv.Error):
        raise NotAListError() from None
    limits.check_list_rows(len(rows) - 1)
    header = [cell.strip().casefold() for cell in rows[0]] if rows else []
    if not {"file", "onset"} <= set(header) or not {"offset", "duration"} & set(header):
        raise NotAListError()

    seizures, problems = [], []
    files: dict[str, None] = {}
    for number, cells in enumerate(rows[1:], start=2):
        if not any(cell.strip() for cell in cells):
            continue
        row = dict(zip(header, (cell.strip() for cell in cells), strict=False))
        try:
            seizure = _seizure(row, number)
        except InputError as error:
            problems.append(f"Row {number}: {error}")
            continue
        files[row["file"]] = None
        seizures += [seizure] if seizure else []
    if problems:
        raise InputError("\n".join(problems))
    return SeizureList(tuple(seizures), tuple(files))


def _seizure(row: dict[str, str], number: int) -> ListedEvent | None:
    if not row.get("file"):
        raise InputError("no file is named.")
    onset, end = row.get("onset"), row.get("offset") or row.get("duration")
    if not onset and not end:
        return None
    if not onset or not end:
        raise InputError("one of the two times is empty.")
    onset_s = _seconds(onset)
    duration_s = _seconds(end) - (onset_s if row.get("offset") else 0.0)
    if duration_s <= 0:
        raise InputError("the seizure does not end after it starts.")
    return ListedEvent(row["file"], "seizure", onset_s, duration_s, row=number)


def _seconds(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf:
        raise InputError(f'"{text}" is not a number of seconds.')
    return value
