"""Forms with no header row, as tables: TUSZ's `.tse`, SeizeIT1, and EDFbrowser's XML."""

import re
from contextlib import suppress
from xml.etree import ElementTree

from analysis.errors import InputError
from analysis.io.dates import read_datetime
from analysis.io.limits import Limits
from analysis.io.lists.grid import Grid, Row, collect
from analysis.io.strings import lines

_TSE = re.compile(r"^\W*version\W*=\W*tse_v", re.MULTILINE | re.IGNORECASE)
_SEIZEIT_NAME = re.compile(r"_a[12]\.tsv$", re.IGNORECASE)
_SEIZEIT_ROW = re.compile(
    r'^\W*\d[\d., "]*\t[^\t]*\t[^\t]*\t\W*Hem ?:', re.MULTILINE | re.IGNORECASE
)
_XML = re.compile(r"<(?:!DOCTYPE\s+)?(?:[\w.-]+:)?annotationlist[\s>/\[]")
_XML_FIELDS = ("onset", "duration", "description")


def looks_like_tse(head: str) -> bool:
    return bool(_TSE.search(head[:2000]))


def read_tse(text: str, limits: Limits) -> Grid:
    version = _TSE.search(text)
    rows = [Row(number, line.split()) for number, line in enumerate(lines(text), start=1)]
    below = rows[len(lines(text[: version.end()])) :] if version else rows
    return _under(["start (s)", "stop (s)", "label", "confidence"], below, limits)


def looks_like_seizeit(head: str, name: str) -> bool:
    """A recording without seizures has a file of nothing but comments."""
    return bool(_SEIZEIT_ROW.search(head[:8000]) or (_SEIZEIT_NAME.search(name) and head.strip()))


def read_seizeit(text: str, limits: Limits) -> Grid:
    rows = [
        Row(number, [cell.strip(' "') for cell in _seizeit_cells(line)])
        for number, line in enumerate(lines(text), start=1)
        if not re.match(r'[ "]*#(?![A-Z/0]+[!?])', line)
    ]
    grid = _under(["start (s)", "stop (s)", "seizure type", "onset zone"], rows, limits)
    grid.open_ends = True
    return grid


def _seizeit_cells(line: str) -> list[str]:
    """Tabs, unless a spreadsheet has saved it again. The last cell has commas of its own."""
    separator = next((mark for mark in "\t;" if mark in line), ",")
    return line.split(separator, 3)


def looks_like_xml_list(head: str) -> bool:
    return head.lstrip().startswith("<") and bool(_XML.search(head))


def read_xml_list(text: str, limits: Limits) -> Grid:
    """Its rows are the annotations, numbered from 1."""
    if "<!ENTITY" in text:  # a few nested ones expand to gigabytes
        raise InputError("The file declares XML entities, which EDFbrowser never writes.")
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise InputError(f"The XML is damaged in line {error.position[0]}.") from None
    rows = [
        Row(number, [_text(annotation, name) for name in _XML_FIELDS])
        for number, annotation in enumerate(root.iterfind(".//{*}annotation"), start=1)
    ]
    grid = _under(list(_XML_FIELDS), rows, limits)
    with suppress(InputError):  # the onsets are whole dates and times, and can do without it
        if start := read_datetime(_text(root, "recording_start_time")):
            grid.origin = start.replace(tzinfo=None)
    return grid


def _text(parent: ElementTree.Element, name: str) -> str:
    found = parent.find(f"{{*}}{name}")
    return "" if found is None else " ".join("".join(found.itertext()).split())


def _under(header: list[str], rows: list[Row], limits: Limits) -> Grid:
    grid = collect([Row(0, header), *rows], limits)
    assert grid is not None
    return grid
