"""Tells the recording formats apart and opens each into the same `Recording`."""

import sys
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

from analysis.errors import InputError, NewerFormatError
from analysis.io import appended
from analysis.io.brainvision.header import file_kind
from analysis.io.brainvision.reader import DATA_SUFFIXES, read_brainvision
from analysis.io.clips import class_in_name
from analysis.io.corrections import check_hints, with_hints
from analysis.io.edf.header import BLOCK_BYTES, looks_like_edf
from analysis.io.edf.reader import open_edf_source, read_edf
from analysis.io.hints import NO_HINTS, Hints, NamedFile
from analysis.io.limits import DEFAULT_LIMITS, Limits
from analysis.io.matlab.reader import looks_like_matlab, read_matlab
from analysis.io.matrix import MatrixSource
from analysis.io.recording import LAYOUT_VERSION, Recording, SampleSource
from analysis.io.screening import screen
from analysis.io.text.reader import looks_like_samples, read_text

_SUFFIXES = {".edf": "EDF", ".bdf": "EDF", ".vhdr": "BrainVision", ".mat": "MATLAB"}
_COMPANION_SUFFIXES = (*DATA_SUFFIXES, ".vmrk")
_SIDECAR_ENDINGS = (".json", "_channels.tsv", "_scans.tsv", "_electrodes.tsv", "_events.tsv")
# A file that was accepted once stays readable when a limit is lowered.
_NO_LIMITS = Limits(recording_bytes=sys.maxsize, channels=sys.maxsize, rate_hz=sys.maxsize)
UNKNOWN_START = "The start date is missing, invalid or a placeholder, so it is unknown."


def is_recording(path: Path | str, name: str | None = None) -> bool:
    """Whether the file holds signals, or is named as if it did. Reads only its beginning.

    Parameters
    ----------
    path
        Where the file is.
    name
        The user's name for the file, if `path` has another.

    Raises
    ------
    InputError
        If the file cannot be read.
    """
    path = Path(path)
    name = (name or path.name).lower()
    found = _marked_format(path)
    if found == "EDF":
        try:
            return bool(open_edf_source(path, _NO_LIMITS).signals)
        except InputError:
            return True
    if found or PurePosixPath(name).suffix in _SUFFIXES:
        return True
    return not name.endswith(_COMPANION_SUFFIXES + _SIDECAR_ENDINGS) and looks_like_samples(path)


def open_recording(
    path: Path | str,
    limits: Limits = DEFAULT_LIMITS,
    *,
    hints: Hints = NO_HINTS,
    name: str | None = None,
    neighbours: Sequence[NamedFile] | None = None,
    work_dir: Path | None = None,
) -> Recording:
    """Open an EDF, BDF, BrainVision, MATLAB or text recording. Samples are read later, by slice.

    Parameters
    ----------
    path
        The file, which for BrainVision is the header. Its content decides the format.
    limits
        Larger input is refused.
    hints
        What the file does not say, or says wrongly.
    name
        The user's name for the file, if `path` has another.
    neighbours
        Where to look for BrainVision's other files; by default, the files beside it.
    work_dir
        Where samples that must be converted, as from MATLAB and text, get a new file. By default it
        is a temporary folder that lasts as long as the recording's source.

    Returns
    -------
    recording
        Its `warnings` say what was assumed or left out.

    Raises
    ------
    UnclearError
        If a hint is needed. Its `hint` says which.
    InputError
        If the file is unreadable, malformed or too large, or a hint is invalid.

    Examples
    --------
    >>> from pathlib import Path
    >>> from analysis.simulation import SimulatedPatient
    >>> (file,) = SimulatedPatient(hours=0.05, seizures=0, channels=4).write(Path())
    >>> recording = open_recording(file.path)
    >>> recording.duration_s, [channel.label for channel in recording.eeg_channels]
    (180.0, ['F7', 'T7', 'F8', 'T8'])
    >>> recording.read([0, 1], segment=0, first=0, count=512).shape
    (2, 512)
    """
    file = NamedFile(name or Path(path).name, Path(path))
    check_hints(hints, limits)
    found = _marked_format(file.path)
    limits.check_recording_bytes(file.path.stat().st_size)
    suffix = PurePosixPath(file.name).suffix.lower()
    if not found and suffix in _SUFFIXES and not looks_like_samples(file.path):
        found = _SUFFIXES[suffix]
    if found == "EDF":
        recording = read_edf(file.path, limits)
    elif found == "BrainVision":
        recording = read_brainvision(file, neighbours, limits, work_dir)
    elif found == "MATLAB":
        recording = read_matlab(file, limits, hints, work_dir)
    elif suffix in _COMPANION_SUFFIXES and not looks_like_samples(file.path):
        raise InputError(
            "This is not an EEG recording by itself. If it is BrainVision, give its .vhdr file."
        )
    else:
        recording = read_text(file.path, limits, hints, work_dir)

    recording = replace(recording, parts=recording.parts or (file,))
    try:
        return _finished(with_hints(recording, hints))
    except InputError:
        if all(recording.source.path != part.path for part in recording.parts):
            recording.source.path.unlink()
        raise


def open_source(path: Path, layout: Mapping[str, Any]) -> SampleSource:
    """The samples of a file whose description is already known, without scanning it again.

    Parameters
    ----------
    path, layout
        The `path` and `layout()` of the source that `open_recording` gave. The file may have moved.

    Raises
    ------
    InputError
        If a newer release wrote the layout.
    """
    if layout["version"] > LAYOUT_VERSION:
        raise NewerFormatError("This recording")
    if layout["kind"] == "edf":
        return open_edf_source(path, _NO_LIMITS)
    if layout["kind"] == appended.KIND:
        return appended.AppendedSource.from_layout(path, layout)
    return MatrixSource(path, **layout["matrix"])


def _marked_format(path: Path) -> str | None:
    try:
        with path.open("rb") as file:
            head = file.read(BLOCK_BYTES)
    except OSError as error:
        raise InputError(f"The file cannot be read: {error.strerror}.") from error
    if file_kind(head) == "header":
        return "BrainVision"
    if looks_like_matlab(head):
        return "MATLAB"
    return "EDF" if looks_like_edf(head) else None


def _finished(recording: Recording) -> Recording:
    if recording.is_clip:
        named = recording.clip_class or class_in_name(recording.parts[0].name)
        recording = replace(recording, clip_class=named)
    elif recording.start is None:
        recording = recording.warned(UNKNOWN_START)
    return screen(recording.warned(*_stray_events(recording)))


def _stray_events(recording: Recording) -> list[str]:
    if not recording.segments:
        return []
    onsets_s = [segment.onset_s for segment in recording.segments]
    stray: dict[str, list[float]] = {}
    for event in recording.events:
        segment = bisect_right(onsets_s, event.onset_s) - 1
        if segment < 0:
            where = "begin before the first sample"
        elif event.onset_s > recording.duration_s + 1e-6:
            where = "lie after the end of the recording"
        elif event.onset_s > recording.segments[segment].offset_s + 1e-6:
            where = "begin in a gap"
        elif event.onset_s + event.duration_s > recording.duration_s + 1e-3:
            where = "run past the end of the recording"
        else:
            continue
        stray.setdefault(where, []).append(event.onset_s)
    return [
        f"{len(times_s)} event(s) {where}, the first at {times_s[0]:g} s. They were kept."
        for where, times_s in stray.items()
    ]
