"""The table in an Excel workbook, with its cells as unambiguous text."""

import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any, TypeVar

from analysis.errors import InputError
from analysis.io.limits import Limits
from analysis.io.lists.columns import MAX_COLUMNS
from analysis.io.lists.grid import NO_HEADER, Grid, Row, collect
from analysis.io.lists.model import NotAListError

Table = TypeVar("Table")
_UNCALCULATED = re.compile(rb"</f>\s*(?:<v\s*/>|<v></v>)?\s*</c>")
_EMPTY_TEXT_RESULT = re.compile(rb'<c [^<>]*t="str"')


def read_workbook(path: Path, limits: Limits) -> Grid:
    if not (grids := read_sheets(path, limits, lambda rows: collect(rows, limits))):
        raise NotAListError(NO_HEADER)
    title = next((name for name, grid in grids.items() if grid.rows), next(iter(grids)))
    if others := [name for name, other in grids.items() if other.rows and name != title]:
        raise InputError(
            f"The sheets {', '.join([title, *others])} each hold a list. "
            "Put the rows on one sheet, or save each sheet as a file."
        )
    grids[title].titles.append(title)
    return grids[title]


def read_sheets(
    path: Path, limits: Limits, read: Callable[[Iterator[Row]], Table | None]
) -> dict[str, Table]:
    """By title, what `read` finds in each sheet in which it finds anything."""
    try:
        _check_archive(path, limits)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which we do not use
            return _read_each(path, read)
    except InputError:
        raise
    except Exception as error:  # a damaged workbook raises whatever its zip or XML layer does
        raise InputError("The workbook is damaged. Save it again, as XLSX or CSV.") from error


def _check_archive(path: Path, limits: Limits) -> None:
    with zipfile.ZipFile(path) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise NotAListError("Of archives, only Excel workbooks (XLSX) are read.")
        limits.check_list_bytes(sum(member.file_size for member in archive.infolist()))
        for member in archive.infolist():
            with archive.open(member) as file:
                content = file.read(member.file_size)
            if member.filename.endswith((".xml", ".rels")) and b"<!ENTITY" in content:
                raise InputError("The workbook declares XML entities, which Excel never writes.")
            if member.filename.startswith("xl/worksheets/") and _has_uncalculated(content):
                raise InputError(
                    "The workbook has formulas with no stored result. "
                    "Open it in a spreadsheet program and save it again."
                )


def _has_uncalculated(sheet: bytes) -> bool:
    """Such cells read as empty, which would make a seizure's row say "seizure-free"."""
    return any(
        not _EMPTY_TEXT_RESULT.match(sheet, max(0, sheet.rfind(b"<c ", 0, found.start())))
        for found in _UNCALCULATED.finditer(sheet)
    )


def _read_each(path: Path, read: Callable[[Iterator[Row]], Table | None]) -> dict[str, Table]:
    from openpyxl import load_workbook  # slow to import, and most lists are text

    with path.open("rb") as file:  # given a path, openpyxl insists on the suffix
        workbook = load_workbook(file, read_only=True, data_only=True, keep_links=False)
        found = ((sheet.title, read(_stored_rows(sheet))) for sheet in workbook.worksheets)
        return {title: table for title, table in found if table}


def _stored_rows(sheet: Any) -> Iterator[Row]:
    """`iter_rows` wraps this parser, and makes up each of the million rows that it skips."""
    from openpyxl.worksheet._reader import WorkSheetParser

    book = sheet.parent
    with sheet._get_source() as source:
        parser = WorkSheetParser(
            source,
            sheet._shared_strings,
            data_only=True,
            epoch=book.epoch,
            date_formats=book._date_formats,
            timedelta_formats=book._timedelta_formats,
        )
        for number, cells in parser.parse():
            values = {cell["column"]: cell["value"] for cell in cells if cell["value"] is not None}
            if width := max((column for column in values if column <= MAX_COLUMNS), default=0):
                yield Row(number, [_text(values.get(column)) for column in range(1, width + 1)])


def _text(value: object) -> str:
    if isinstance(value, datetime) and value.year <= 1900:  # a time past 24:00:00
        value = value - datetime(1899, 12, 31)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(value, datetime | time):
        return value.isoformat()
    if isinstance(value, float) and re.fullmatch(r"-?\d+\.\d{3}", str(value)):
        return f"{value}0"  # 1.234 could be taken for a thousands separator
    return "" if value is None else str(value)
