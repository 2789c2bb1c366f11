"""Every form of seizure list, and the exports of events."""

from analysis.io.lists.classification import Classification
from analysis.io.lists.exports import (
    ExportedRecording,
    edf_text,
    export_name,
    write_csv,
    write_edf_annotations,
    write_events_tsv,
    write_szcore_alarms,
)
from analysis.io.lists.free_text import propose_seizures, unsettled_marks
from analysis.io.lists.model import (
    KnownRecording,
    ListedEvent,
    NotAListError,
    ScoreTableError,
    SeizureList,
)
from analysis.io.lists.reader import read_seizure_list
from analysis.io.lists.score_table import ScoreTable, WindowScores, read_score_table
from analysis.io.lists.spreadsheet_text import SafeWriter

__all__ = [
    "Classification",
    "ExportedRecording",
    "KnownRecording",
    "ListedEvent",
    "NotAListError",
    "SafeWriter",
    "ScoreTable",
    "ScoreTableError",
    "SeizureList",
    "WindowScores",
    "edf_text",
    "export_name",
    "propose_seizures",
    "read_score_table",
    "read_seizure_list",
    "unsettled_marks",
    "write_csv",
    "write_edf_annotations",
    "write_events_tsv",
    "write_szcore_alarms",
]
