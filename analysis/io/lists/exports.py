"""Events as CSV, SzCORE `events.tsv` and EDF+ annotations, each of which reads back unchanged."""

import io
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from datetime import datetime

from analysis.io.edf.writer import EdfLayout
from analysis.io.lists.classification import FREE_TEXT, Classification
from analysis.io.lists.model import ListedEvent
from analysis.io.lists.spreadsheet_text import SafeWriter

OWN_COLUMNS = ("kind", "source", "verdict")
_OF_THE_RECORD = ("seizure_id", "state", "chosen_edges")
_CLASSIFICATION = tuple(field.name for field in fields(Classification))
SEIZURE_COLUMNS = (*_OF_THE_RECORD, *_CLASSIFICATION)
CODED_COLUMNS = tuple(name for name in SEIZURE_COLUMNS if name not in FREE_TEXT)
SZCORE_COLUMNS = (
    "onset", "duration", "eventType", "confidence", "channels", "dateTime", "recordingDuration",
)  # fmt: skip
DETECTOR = "detector"  # the column by which a hypothesis is known
NO_EVENTS = "none"  # the kind of a row that only names a recording, or a gap in it
EDF_SIGNATURE = "SeizureWeb events"
EDF_EVENT = re.compile(
    r"(\w+); source=(\w+)(?:; verdict=(\w+))?"
    rf"((?:; (?:{'|'.join(SEIZURE_COLUMNS)})=[^;]*)*)(?:; exact=(\S+) (\S+))?"
)
_ESCAPES = {"\\": "\\\\", "\t": "\\t", "\n": "\\n", "\r": "\\r"}
_EDF_YEARS = range(1985, 2085)


@dataclass(frozen=True)
class ExportedRecording:
    """One recording's part of an export.

    Attributes
    ----------
    name
        The file name by which an import finds it again.
    start
        The wall clock at its first sample, with no zone, if known.
    duration_s
        From the first sample to the last, gaps included.
    events
        With times in seconds from the first sample.
    """

    name: str
    start: datetime | None
    duration_s: float
    events: Sequence[ListedEvent]


def export_name(recording_name: str, form: str) -> str:
    """A name for an export by which it finds its recording again.

    Parameters
    ----------
    recording_name
        Folders in it are dropped.
    form
        "tsv" or "edf".
    """
    ending = {"tsv": "_events.tsv", "edf": "_annotations.edf"}[form]
    name = re.split(r"[/\\]", recording_name)[-1]
    bids = re.fullmatch(r"(sub-.+)_i?eeg\.\w+", name)
    # Outside BIDS the suffix stays, since a.edf and a.bdf may both exist.
    return (bids[1] if bids else name) + ending


def write_csv(recordings: Iterable[ExportedRecording], free_text: bool = True) -> bytes:
    """A row for each event, with its onset and duration in seconds.

    Parameters
    ----------
    recordings
        One with no events gets a row that only names it.
    free_text
        Whether to have the columns of a classification's free text, which can name a person.
    """
    text = io.StringIO()
    writer = SafeWriter(text)
    columns = SEIZURE_COLUMNS if free_text else CODED_COLUMNS
    writer.write(("file", "onset", "duration", *OWN_COLUMNS, *columns))
    for recording in recordings:
        for event in recording.events:
            cells = map(_seizure_cells(event).get, columns)
            own = (event.kind, event.source, event.verdict, *cells)
            writer.write((recording.name, *_times(event), *own))
        if not recording.events:
            writer.write((recording.name, "", "", NO_EVENTS, "", "", *[""] * len(columns)))
    # Without the byte-order mark, Excel reads UTF-8 names as a legacy code page.
    return text.getvalue().encode("utf-8-sig")


def write_events_tsv(recording: ExportedRecording) -> bytes:
    """A SzCORE `events.tsv`, with times in seconds.

    Parameters
    ----------
    recording
        SzCORE knows only seizures and `bckg`, so what else an event is stands in its `kind`.
    """
    text = io.StringIO()
    writer = SafeWriter(text, "\t")
    writer.write((*SZCORE_COLUMNS, *OWN_COLUMNS, *SEIZURE_COLUMNS))
    for event in sorted(recording.events, key=lambda event: event.onset_s):
        writer.write(tsv_row(event, recording, SEIZURE_COLUMNS))
    return text.getvalue().encode()


def tsv_row(
    event: ListedEvent, recording: ExportedRecording, columns: Sequence[str]
) -> tuple[object, ...]:
    """Its cells under `SZCORE_COLUMNS`, `OWN_COLUMNS` and those of `SEIZURE_COLUMNS` given."""
    event_type = "sz" if event.kind == "seizure" else "bckg"
    ending = szcore_ending(recording.start, recording.duration_s)
    said = _seizure_cells(event)
    cells = (_escaped(said[name], "^n(?=/a$)") or "n/a" for name in columns)
    own = (event.kind, event.source, event.verdict or "n/a", *cells)
    return (*_times(event), event_type, "n/a", *ending, *own)


def write_szcore_alarms(
    alarms: Sequence[tuple[float, float, float]], start: datetime | None, duration_s: float
) -> bytes:
    """A detector's output as SzCORE scores it: `sz` for each alarm, or else `bckg` throughout.

    Parameters
    ----------
    alarms
        Each one's onset and duration, in seconds, and its confidence, from 0 to 1.
    start, duration_s
        The recording's, as in `ExportedRecording`.
    """
    text = io.StringIO()
    writer = SafeWriter(text, "\t")
    writer.write(SZCORE_COLUMNS)
    ending = szcore_ending(start, duration_s)
    for onset_s, length_s, confidence in alarms:
        writer.write((onset_s, length_s, "sz", confidence, *ending))
    if not alarms:  # SzCORE's tools take the recording's length from the first row
        writer.write((0.0, float(duration_s), "bckg", "n/a", *ending))
    return text.getvalue().encode()


def szcore_ending(start: datetime | None, duration_s: float) -> tuple[str, str, float]:
    """The cells `channels`, `dateTime` and `recordingDuration`."""
    return "n/a", start.isoformat(" ", "seconds") if start else "n/a", float(duration_s)


def write_edf_annotations(recording: ExportedRecording) -> bytes:
    """An EDF+ file of annotations, with no signal.

    Parameters
    ----------
    recording
        Its start is kept to the second, if EDF can hold the year.
    """
    entries = ["+0\x14\x14", f"+0\x14{EDF_SIGNATURE}\x14", *map(_edf_entry, recording.events)]
    block = "".join(f"{entry}\0" for entry in entries).encode()
    block += b"\0" * (len(block) % 2)
    start = recording.start
    layout = EdfLayout(
        signals=(),
        records=1,
        record_s=0.0,
        start=start.replace(microsecond=0) if start and start.year in _EDF_YEARS else None,
        annotation_bytes=len(block),
    )
    return layout.header() + block


def _times(event: ListedEvent) -> tuple[float, float]:
    return float(event.onset_s), float(event.duration_s)


def _seizure_cells(event: ListedEvent) -> dict[str, str]:
    return {name: getattr(event, name) for name in _OF_THE_RECORD} | vars(event.classification)


def with_seizure_cells(event: ListedEvent, cells: Mapping[str, str]) -> ListedEvent:
    """The event with what an export says under `SEIZURE_COLUMNS`."""
    said = Classification(**{name: cells.get(name, "") for name in _CLASSIFICATION})
    seizure_id, state, chosen_edges = (cells.get(name, "") for name in _OF_THE_RECORD)
    return replace(
        event, classification=said, seizure_id=seizure_id, state=state, chosen_edges=chosen_edges
    )


def _escaped(text: str, reserved: str) -> str:
    """Other programs split TSV and EDF+ at control characters, whatever the quotation marks."""
    special = rf"[\\\x00-\x1f\x7f-\x9f]|{reserved}"
    return re.sub(special, lambda found: _ESCAPES.get(found[0], f"\\x{ord(found[0]):02x}"), text)


def unescaped(text: str) -> str:
    """The text that was written into a TSV or an EDF+ export."""
    plain = {escape: character for character, escape in _ESCAPES.items()}
    escape = r"\\[\\tnr]|\\x(?!00)([0-9a-f]{2})"
    return re.sub(escape, lambda found: plain.get(found[0]) or chr(int(found[1], 16)), text)


def edf_text(event: ListedEvent) -> str:
    """An event's EDF+ annotation, such as "seizure; source=list; type=FIC".

    Parameters
    ----------
    event
        Its times are no part of the text.
    """
    cells = {"source": event.source, "verdict": event.verdict, **_seizure_cells(event)}
    said = (f"{name}={_escaped(cell, ';')}" for name, cell in cells.items() if cell)
    return "; ".join([event.kind, *said])


def _edf_entry(event: ListedEvent) -> str:
    onset_s, duration_s = _times(event)
    text = edf_text(event)
    onset, duration = (f"{s:.9f}".rstrip("0").rstrip(".") for s in (onset_s, duration_s))
    if (float(onset), float(duration)) != (onset_s, duration_s):  # EDF+ readers round times
        text += f"; exact={onset_s!r} {duration_s!r}"
    return f"{'' if onset.startswith('-') else '+'}{onset}\x15{duration}\x14{text}\x14"
