"""Reading recordings and seizure lists."""

from dataclasses import replace
from pathlib import Path

from analysis.errors import InputError
from analysis.io.edf import open_edf_source, read_edf
from analysis.io.edf_header import looks_like_edf
from analysis.io.limits import DEFAULT_LIMITS, Limits
from analysis.io.lists import SeizureList, read_seizure_list
from analysis.io.recording import Channel, Event, Recording, SampleSource, Segment
from analysis.io.screening import screen

__all__ = [
    "Channel",
    "Event",
    "Limits",
    "Recording",
    "Segment",
    "SeizureList",
    "is_recording",
    "open_recording",
    "open_source",
    "read_seizure_list",
]


def is_recording(path: Path) -> bool:
    with path.open("rb") as file:
        return looks_like_edf(file.read(8))


def open_recording(path: Path | str, limits: Limits = DEFAULT_LIMITS) -> Recording:
    """Describe a recording. Its samples are read later, by slice."""
    path = Path(path)
    if not is_recording(path):
        raise InputError("This is not an EEG recording: it has no EDF or BDF header.")
    recording = screen(read_edf(path, limits))
    if recording.start is None:
        unknown = "The start date is missing, invalid or a placeholder, so it is unknown."
        return replace(recording, warnings=(*recording.warnings, unknown))
    return recording


def open_source(path: Path, limits: Limits = DEFAULT_LIMITS) -> SampleSource:
    """The samples of a file whose description is already known, without scanning it again."""
    return open_edf_source(path, limits)
