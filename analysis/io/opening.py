"""Tells the recording formats apart and opens each into the same `Recording`."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from analysis.errors import InputError, NewerFormatError
from analysis.io import appended, formats
from analysis.io.brainvision.reader import COMPANIONS
from analysis.io.clips import class_in_name
from analysis.io.corrections import check_hints, with_hints
from analysis.io.edf import filled_gaps
from analysis.io.edf.reader import open_edf_source
from analysis.io.head import Head, head_of
from analysis.io.hints import NO_HINTS, Hints, NamedFile
from analysis.io.limits import DEFAULT_LIMITS, NO_LIMITS, Limits
from analysis.io.lists import NotAListError
from analysis.io.matrix import MatrixSource
from analysis.io.recording import LAYOUT_VERSION, Recording, SampleSource
from analysis.io.request import Request
from analysis.io.screening import screen
from analysis.io.starts import doubts_about, known_start
from analysis.io.text.reader import looks_like_samples
from analysis.io.vendor import mne_raw

_SIDECAR_ENDINGS = (".json", "_channels.tsv", "_scans.tsv", "_electrodes.tsv", "_events.tsv")
# These can hold a table of numbers, and still be no recording.
_NEVER_ALONE = (*COMPANIONS, *_SIDECAR_ENDINGS)


class UnreadableFormatError(InputError):
    """The file is in a format that is known and cannot be read. It may well be sound."""


def is_recording(path: Path | str, name: str | None = None) -> bool:
    """Whether the file holds signals, or is named as if it did. Reads only its beginning.

    A recording's companions do not count. A format that is known and cannot be read does, so that
    `open_recording` gets to name it.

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
    file = NamedFile(name or Path(path).name, Path(path))
    head = head_of(file)
    if marked := formats.marked_format(head):
        return marked.holds_signals(file.path)
    if formats.named_format(head):
        return True
    return not file.name.lower().endswith(_NEVER_ALONE) and looks_like_samples(file.path)


def companion_advice(file: NamedFile) -> str:
    """What to give instead of a file that is no recording or list; empty if it is no companion."""
    head = head_of(file)
    marked = formats.marked_format(head)
    return marked.alone if marked else formats.main_file_advice(head.suffix)


@contextmanager
def advising_on_companions(file: NamedFile) -> Iterator[None]:
    """Around reading a file as a seizure list, which may turn out to be a part of a recording."""
    try:
        yield
    except NotAListError:
        if advice := companion_advice(file):
            raise NotAListError(advice) from None
        raise


def open_recording(
    path: Path | str | Any,
    limits: Limits = DEFAULT_LIMITS,
    *,
    hints: Hints = NO_HINTS,
    name: str | None = None,
    neighbours: Sequence[NamedFile] | None = None,
    work_dir: Path | None = None,
) -> Recording:
    """Open a recording of any format that can be read, or an MNE `Raw`. Samples are read by slice.

    Parameters
    ----------
    path
        The file, which for a format of several is the main one, such as BrainVision's header. Its
        content decides the format, or else its name. A `Raw` is copied, a piece at a time, and
        stays as it is.
    limits
        Larger input is refused.
    hints
        What the file does not say, or says wrongly.
    name
        The user's name for the file, if `path` has another.
    neighbours
        Where to look for the recording's other files; by default, the files beside it.
    work_dir
        Where samples that must be converted, as from MATLAB, text and vendors' formats, get a new
        file. By default it is a temporary folder that lasts as long as the recording's source.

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
    check_hints(hints, limits)
    if isinstance(path, str | PathLike):
        file = NamedFile(name or Path(path).name, Path(path))
        recording = _read(Request(file, limits, hints, neighbours, work_dir))
    else:
        recording = mne_raw.read(path, limits, hints, work_dir)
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
        return open_edf_source(path, NO_LIMITS)
    if layout["kind"] == filled_gaps.KIND:
        return filled_gaps.FilledSource.from_layout(open_edf_source(path, NO_LIMITS), layout)
    if layout["kind"] == appended.KIND:
        return appended.AppendedSource.from_layout(path, layout)
    return MatrixSource(path, **layout["matrix"])


def _read(request: Request) -> Recording:
    file = request.file
    found = _format_of(file, head_of(file))
    if found.read is None:
        raise UnreadableFormatError(
            f"This is in the {found.name} format, which cannot be read. {found.instead}"
        )
    request.limits.check_recording_bytes(file.path.stat().st_size)
    recording = found.read(request)
    return replace(recording, start=known_start(recording.start), parts=recording.parts or (file,))


def _format_of(file: NamedFile, head: Head) -> formats.Format:
    if marked := formats.marked_format(head):
        return marked
    named = formats.named_format(head)
    if (named or formats.main_file_advice(head.suffix)) and not looks_like_samples(file.path):
        if named:
            return named
        raise InputError(f"This is not an EEG recording by itself. {companion_advice(file)}")
    return formats.TEXT


def _finished(recording: Recording) -> Recording:
    if recording.is_clip:
        named = recording.clip_class or class_in_name(recording.parts[0].name)
        recording = replace(recording, clip_class=named)
    else:
        recording = recording.warned(*doubts_about(recording.start))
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
