"""Works out from a table's first rows where its samples begin and what each column is."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice, pairwise
from pathlib import Path
from unicodedata import normalize

import numpy as np

from analysis.electrodes import is_scalp
from analysis.errors import InputError
from analysis.io.dates import looks_like_date, looks_like_time, read_date
from analysis.io.limits import Limits
from analysis.io.lists.columns import is_list_header
from analysis.io.lists.score_columns import score_title
from analysis.io.numbers import number
from analysis.io.screening import uv_per_unit
from analysis.io.strings import quoted
from analysis.io.text.cells import BLANKS, RowFormat, is_comment, split
from analysis.io.text.dialect import find_decimal, find_separator, is_number, is_time, is_value
from analysis.io.text.lines import open_text
from analysis.io.text.stated_rate import stated_rate_hz, states_rate
from analysis.io.text.unix_time import unix_unit_s

NOT_A_RECORDING = (
    "This is not an EEG recording: it is no EDF, BDF, BrainVision header or MATLAB file, "
    "and no table of numbers."
)
SECONDS_PER_UNIT = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "μs", "usec", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "minutes"), 60.0),
}
_HEAD_CHARACTERS = 2**17
_HEAD_ROWS = 400
_FEWEST_SIDEWAYS = 32
_MIN_ROWS_FOR_A_TREND = 8
_TIME = re.compile(
    r"t|(elapsed|rel(ative)?|unix)?(times?(tamps?|stamps?)?)?|zeit|temps|tiempo|tijd"
    r"|\w*timestamp\w*|(unix|epoch|lsl|arrival|system|host|pc|device)(time|ts)"
)
_INDEX = re.compile(
    r"(sample|row|frame)?(s|index|idx|number|num|no|nr|count|counter)?|n|i|unnamed0"
)
# Also where it repeats, wraps early or counts in twos, as packet counters do.
_SURELY_INDEX = re.compile(
    r"(sample|frame|packet|package)(index|idx|number|num|counter|id)|counter"
)
_NOTES = re.compile(r"(label|class|annotation|event|marker|comment|note|trigger|stage)s?")
_LIST_COLUMN = re.compile(r"onset|offset|duration|(seizure|sz)?(start|begin|end|stop)|file")
_UNIT_SUFFIX = re.compile(r"(.*?)(?:\s*[(\[]\s*([^()\[\]]*?)\s*[)\]]|[ _/]+([^\W\d_]+))")


@dataclass
class Columns:
    row_format: RowFormat
    first_row: int  # of samples, from 1
    has_header: bool
    is_seizure_list: bool
    rows_seen: int
    labels: list[str]
    units: list[str]
    stamps: list[int] = field(default_factory=list)  # a date, a clock time, or both
    time: int | None = None  # a number
    index: int | None = None
    channels: list[int] = field(default_factory=list)
    stated_rate_hz: float | None = None
    unknown_text: bool = False
    warnings: list[str] = field(default_factory=list)


def find_columns(path: Path, limits: Limits, channels: int | None = None) -> Columns:
    """`channels` is their number, where a person has given it."""
    lines = _head(path)
    separator = find_separator(list(lines.values()), channels)
    rows = {row: cells for row, line in lines.items() if (cells := split(line, separator))}
    if not rows:
        raise InputError(NOT_A_RECORDING)
    _check_upright(path, list(rows.values()), channels)
    limits.check_channels(len(list(rows.values())[-1]) - 8)  # time, index and notes come on top
    first_row = _first_sample_row(rows, lines)
    body = [cells for row, cells in rows.items() if row >= first_row and not is_comment(lines[row])]
    preamble = [line for row, line in lines.items() if row < first_row]
    above = [line.lstrip("#% ") for line in preamble if not states_rate(line)]
    width = Counter(map(len, body)).most_common(1)[0][0]
    room = lines[first_row].count(separator) + 1 if separator else width  # with empty last cells
    labels, units, titles = _header(above, separator, width, max(width, room), body[0])
    width = max(width, len(labels))
    by_column = [[row[i] if i < len(row) else "" for row in body] for i in range(width)]
    numeric = tuple(_is_numeric(c, labels[i] if labels else "") for i, c in enumerate(by_column))
    # By itself, a header such as "Channel 1, Channel 2" splits into words and numbers.
    if not any(numeric) or (len(body) == 1 and not all(numeric)):
        raise InputError(NOT_A_RECORDING)
    numbers = [[cell for cell, yes in zip(row, numeric, strict=False) if yes] for row in body]
    columns = Columns(
        row_format=RowFormat(separator, find_decimal(numbers, separator), numeric),
        first_row=first_row,
        has_header=bool(labels),
        is_seizure_list=sum(bool(_LIST_COLUMN.match(_word(label))) for label in labels) > 1
        or "onset" in map(_word, labels)
        or is_list_header(labels)
        or bool(score_title(labels)),
        rows_seen=len(body),
        labels=labels or [""] * width,
        units=units or [""] * width,
        stated_rate_hz=stated_rate_hz(preamble, separator),
    )
    if titles:
        columns.warnings.append(f"{titles} row(s) of text above the table were skipped.")
    for position, column in enumerate(by_column):
        _assign_role(columns, position, column, body[0])
    if separator is None and columns.stamps:
        _check_date_is_whole(first_row, body[0][: columns.stamps[0]])
    columns.is_seizure_list |= _holds_spans(by_column, columns.row_format.decimal)
    return columns


def _check_upright(path: Path, rows: list[list[str]], channels: int | None) -> None:
    """Refuse a row per channel, which would be read as hundreds of channels of a few samples."""
    width = len(rows[-1])
    if width <= max(len(rows), _FEWEST_SIDEWAYS) or channels == width:
        return
    if not all(map(is_number, rows[-1][2:])) or any(map(_names_channels, rows[:3])):
        return
    with open_text(path) as file:
        pieces = iter(lambda: file.readline(_HEAD_CHARACTERS), "")
        count = sum(1 for _ in islice((p for p in pieces if p.strip() and p[-1] == "\n"), width))
    if count < width:
        raise InputError(
            f"The table has more columns ({width}) than rows, so it seems to hold a row per "
            "channel. Transpose it to a column per channel."
        )


def _check_date_is_whole(row: int, cells_before_clock: list[str]) -> None:
    """Blanks cut 3 Oct 2024 into cells, of which two would be read as channels."""
    text = " ".join(cells_before_clock[-3:])
    if looks_like_date(text) and read_date(text):
        raise InputError(
            f"Row {row}: blanks part both the columns and the date {quoted(text)}. "
            "Separate the columns with tabs or commas, or write dates as year-month-day."
        )


def _holds_spans(cells: list[list[str]], decimal: str) -> bool:
    """Whether two columns read as onsets and offsets, whatever they are called."""
    if len(cells) != 2 or len(cells[0]) < _MIN_ROWS_FOR_A_TREND:
        return False
    times = [number(cell, decimal) for row in zip(*cells, strict=True) for cell in row]
    return all(a is not None and b is not None and 0 <= a <= b for a, b in pairwise(times))


def _head(path: Path) -> dict[int, str]:
    with open_text(path) as file:
        text = file.read(_HEAD_CHARACTERS)
        text += file.readline(_HEAD_CHARACTERS)
    numbered = enumerate(text.rstrip("\x1a").split("\n"), 1)
    lines = [(row, line.lstrip("\ufeff")) for row, line in numbered if line.strip(BLANKS + ',;|"')]
    if not lines or "\0" in lines[0][1]:
        raise InputError(NOT_A_RECORDING)
    return dict(lines[:_HEAD_ROWS])


def _first_sample_row(rows: dict[int, list[str]], lines: dict[int, str]) -> int:
    """The first row that holds about as many values as most do, even if one cell is bad."""
    counts = {
        row: sum(map(is_value, cells))
        for row, cells in rows.items()
        if not (is_comment(lines[row]) or lines[row].startswith("%") or states_rate(lines[row]))
    }
    usual = Counter(count for count in counts.values() if count).most_common(1)
    if not usual or usual[0][1] < len(counts) / 4:
        raise InputError(NOT_A_RECORDING)
    width = usual[0][0]
    full = [row for row, count in counts.items() if count == width]
    previous: list[str] = []
    for row, count in counts.items():
        cells = rows[row]
        under_header = len(previous) == len(cells) > 1 and not any(map(is_value, previous))
        previous = cells
        may_be_header = row == full[0] and len(full) > 1 and not under_header
        if may_be_header and _numbers_channels(cells, rows[full[1]]):
            continue
        if count >= width or all(cell.lower() == "nan" for cell in cells):
            return row
        damaged = count >= width / 2 and (
            is_value(cells[0])
            or not cells[0]
            or (len(cells) > 2 and any("." in cell and is_number(cell) for cell in cells))
            or (under_header and not _is_time_name(_label_and_unit(cells[0])[0]))
        )
        if (
            damaged
            and (len(cells) >= width or is_value(cells[0]))
            and (under_header or not _numbers_channels(cells, rows[full[0]]))
        ):
            return row
    raise InputError(NOT_A_RECORDING)


def _numbers_channels(cells: list[str], next_cells: list[str]) -> bool:
    """Whether the row is a header such as 0,1,2, which pandas writes for unnamed columns."""
    names = cells if cells[0].isdigit() else cells[1:]
    counting = any(names == [str(i + first) for i in range(len(names))] for first in (0, 1))
    fractional = any("." in cell or "," in cell for cell in next_cells)
    return counting and (len(names) > 3 or (len(names) > 1 and fractional))


def _header(
    above: list[str], separator: str | None, width: int, room: int, first_values: list[str]
) -> tuple[list[str], list[str], int]:
    """Labels, units, and the number of title rows."""
    rows = [
        [normalize("NFKC", cell).strip("'") for cell in _header_cells(line, separator)]
        for line in above
    ]
    units = []
    if len(rows) > 1 and len(rows[-1]) <= room and _is_unit_row(rows[-1]):
        units = [cell.strip("()[]-") for cell in rows.pop()]
    cells = rows[-1] if rows else []
    if separator is None and len(cells) == width - 1 and is_time(first_values[0]):
        cells = ["date", *cells]  # one name stands over a date and a clock time
    elif len(cells) == width - 1 > 1 and first_values[0] in ("0", "1"):
        cells = ["", *cells]  # R gives its row numbers no name
    surplus_is_notes = all(_NOTES.fullmatch(_word(cell)) for cell in cells[room:])
    if (len(cells) < width or not surplus_is_notes) and _names_channels(cells):
        raise InputError(
            f"The header names {len(cells)} columns, but the rows hold {width} values, "
            "so the channels cannot be told apart."
        )
    if len(cells) < width or not surplus_is_notes or (width == 1 and not _is_label(cells[0])):
        return [], [], len(above)
    pairs = [_label_and_unit(cell) for cell in cells]
    units += [""] * (len(cells) - len(units))
    units = [below or own for (_, own), below in zip(pairs, units, strict=True)]
    return [label for label, _ in pairs], units, len(rows) - 1


def _names_channels(cells: list[str]) -> bool:
    """Whether the row is plainly a header, and no title."""
    labels = [_label_and_unit(cell)[0] for cell in cells]
    known = sum(is_scalp(label) or _is_time_name(label) for label in labels)
    return known > max(1, len(cells) / 2)


def _header_cells(line: str, separator: str | None) -> list[str]:
    if separator is not None:
        return split(line, separator)
    cells: list[str] = []
    for word in split(line, None):
        continues = word[:1] in "([" or (cells and cells[-1].upper() == "EEG")
        if cells and continues:
            cells[-1] += f" {word}"
        else:
            cells.append(word)
    return cells


def _is_label(cell: str) -> bool:
    """Above a single column a title looks like a header, and a title may name the patient."""
    label = _label_and_unit(cell)[0]
    return is_scalp(label) or bool(re.fullmatch(r"(EEG )?[\w-]{1,16}", label))


def _is_unit(text: str) -> bool:
    return uv_per_unit(text) is not None or text.casefold() in SECONDS_PER_UNIT


def _is_unit_row(cells: list[str]) -> bool:
    units = [unit for cell in cells if (unit := cell.strip("()[]-"))]
    return sum(map(_is_unit, units)) >= len(units) / 2


def _label_and_unit(cell: str) -> tuple[str, str]:
    cell = cell[:80]
    if cell.casefold() in SECONDS_PER_UNIT:
        return "time", cell
    match = _UNIT_SUFFIX.fullmatch(cell)
    if match and match[1] and _is_unit(unit := match[2] or match[3] or ""):
        return match[1].removesuffix(" in"), unit
    if match and match[2] and (_is_time_name(match[1]) or is_scalp(match[1])):
        return match[1], match[2]
    return cell, ""


def _word(label: str) -> str:
    return re.sub(r"[\W_]", "", label.lower())


def _is_time_name(label: str) -> bool:
    return bool(_word(label) and _TIME.fullmatch(_word(label)))


def _is_date_column(label: str, cells: Sequence[str]) -> bool:
    """Under such a header, 20240305 is a date and no sample."""
    return _word(label) in ("date", "datum") and all(map(read_date, cells))


def _is_packed_stamp(cell: str) -> bool:
    """As 20240305100000 is, which as a number would leap at each minute's end."""
    return is_number(cell) and looks_like_time(cell) and read_date(cell[:8]) is not None


def _is_numeric(cells: Sequence[str], label: str) -> bool:
    if all(map(_is_packed_stamp, cells)) or _is_date_column(label, cells):
        return False
    count = sum(map(is_number, cells))
    return count == len(cells) if _NOTES.fullmatch(_word(label)) else count > 0


def _assign_role(
    columns: Columns, position: int, cells: list[str], first_values: list[str]
) -> None:
    label, word = columns.labels[position], _word(columns.labels[position])
    has_time = columns.time is not None or bool(columns.stamps)
    if not columns.row_format.numeric[position]:
        if sum(map(is_time, cells)) > len(cells) / 2 or _is_date_column(label, cells):
            # 10.20.30 may be a date too, but a date does not change within a few rows.
            ticks = _is_time_name(label) or len(set(cells)) > 1
            has_clock = any(":" in cell or (ticks and looks_like_time(cell)) for cell in cells)
            if not columns.stamps or (has_clock and columns.stamps == [position - 1]):
                columns.stamps.append(position)
            elif _is_date_column(label, cells) and _follows_bare_clock(
                columns, position, first_values
            ):
                columns.stamps.insert(0, position)
        elif any(cells) or label:
            columns.unknown_text |= any(cells) and not _NOTES.fullmatch(word)
            columns.warnings.append(f"Column {position + 1} holds no signal and was not read.")
    elif _is_time_name(label) or columns.units[position].casefold() in SECONDS_PER_UNIT:
        columns.time = position if columns.time is None else columns.time
    elif _INDEX.fullmatch(word) and (word or label == "#") and _counts(columns, cells):
        columns.index = position
    elif _SURELY_INDEX.fullmatch(word) or _is_unix_time(columns, cells):
        if columns.time is None and not _SURELY_INDEX.fullmatch(word):
            columns.time = position
        columns.warnings.append(f"Column {position + 1} counts samples or time and is no channel.")
    elif columns.channels or is_scalp(label) or len(columns.labels) == position + 1:
        columns.channels.append(position)
    elif _counts(columns, cells) and len(cells) >= _MIN_ROWS_FOR_A_TREND:
        columns.index = position
        columns.warnings.append(f"Column {position + 1} counts the rows and is no channel.")
    elif not has_time and _rises_steadily(columns, cells):
        columns.time = position
        columns.warnings.append(f"Column {position + 1} rises steadily and was read as the time.")
    else:
        columns.channels.append(position)


def _follows_bare_clock(columns: Columns, position: int, first_values: list[str]) -> bool:
    if columns.stamps != [position - 1]:
        return False
    before = first_values[position - 1]  # a bare clock is what a date can be put in front of
    return looks_like_time(f"2000-01-01 {before}") and not looks_like_date(before)


def _steps(columns: Columns, cells: list[str]) -> np.ndarray:
    values = [number(cell, columns.row_format.decimal) for cell in cells]
    return np.diff([value for value in values if value is not None and abs(value) < 1e20])


def _counts(columns: Columns, cells: list[str]) -> bool:
    steps = _steps(columns, cells)
    return bool(np.count_nonzero(steps == 1) >= 0.9 * len(steps))


def _is_unix_time(columns: Columns, cells: list[str]) -> bool:
    first = number(cells[0], columns.row_format.decimal)
    if not first or not unix_unit_s(first, 1e-9) or len(cells) < _MIN_ROWS_FOR_A_TREND:
        return False
    steps = _steps(columns, cells)
    return bool(len(steps) and np.mean(steps >= 0) > 0.8 and unix_unit_s(first, steps.mean()))


def _rises_steadily(columns: Columns, cells: list[str]) -> bool:
    steps = _steps(columns, cells)
    if len(steps) + 1 < _MIN_ROWS_FOR_A_TREND or steps.min() < 0:
        return False
    typical = np.median(steps)
    return bool(typical > 0 and np.mean(np.abs(steps - typical) <= 1.01 * typical) > 0.9)
