"""Finds a header's other files and reads the three as one recording."""

from collections.abc import Sequence
from pathlib import Path, PurePosixPath, PureWindowsPath
from unicodedata import normalize

from analysis.errors import InputError
from analysis.io.brainvision.header import Header
from analysis.io.brainvision.markers import Markers, read_markers
from analysis.io.brainvision.samples import open_samples
from analysis.io.hints import NamedFile
from analysis.io.limits import Limits
from analysis.io.recording import Channel, Recording, Segment

DATA_SUFFIXES = (".eeg", ".dat", ".seg", ".avg")


def read_brainvision(
    file: NamedFile, neighbours: Sequence[NamedFile] | None, limits: Limits, work_dir: Path | None
) -> Recording:
    header = Header(file.path, limits)
    folder = _Folder(file, neighbours)
    data = folder.find(header.text("DataFile"), DATA_SUFFIXES, "data")
    if data is None:
        raise InputError(
            "The data file (.eeg or .dat) of this BrainVision header is missing. "
            "Give it together with the header."
        )
    limits.check_recording_bytes(data.path.stat().st_size)
    marker_file = folder.find(header.text("MarkerFile"), (".vmrk",), "marker")
    source, warnings = open_samples(data.path, header, work_dir)
    markers = Markers([Segment(0.0, source.samples / header.rate_hz)])
    if marker_file:
        try:
            markers = read_markers(marker_file.path, header.rate_hz, source.samples)
        except InputError:
            if source.path != data.path:
                source.path.unlink()
            raise
    elif header.text("MarkerFile"):
        warnings.append("The marker file is missing, so events and gaps are unknown.")
    return Recording(
        format="BrainVision",
        source=source,
        channels=tuple(
            Channel(
                i, entry.label, header.rate_hz, source.samples, entry.unit, gain=entry.resolution
            )
            for i, entry in enumerate(header.channels)
        ),
        segments=tuple(markers.segments),
        start=markers.start,
        events=tuple(markers.events),
        warnings=tuple(
            dict.fromkeys(header.warnings + folder.warnings + warnings + markers.warnings)
        ),
        parts=(file, data, marker_file) if marker_file else (file, data),
    )


class _Folder:
    """The files that a header may name. A path written in a header is never opened."""

    def __init__(self, header: NamedFile, neighbours: Sequence[NamedFile] | None) -> None:
        self.warnings: list[str] = []
        name = PurePosixPath(header.name)
        self._stem = name.stem
        if neighbours is None:
            beside = sorted(path for path in header.path.parent.iterdir() if path.is_file())
            neighbours = [NamedFile(str(name.parent / path.name), path) for path in beside]
        # Another folder may hold another patient's file of the same name.
        self._files = [
            file
            for file in neighbours
            if PurePosixPath(file.name).parent == name.parent and file.path != header.path
        ]

    def find(self, written: str, suffixes: tuple[str, ...], role: str) -> NamedFile | None:
        wanted = PureWindowsPath(written.strip('"').replace("$b", self._stem))
        named = self._named(wanted.name)
        own_suffix = [wanted.suffix] if wanted.suffix else []
        candidates = (self._named(self._stem + suffix) for suffix in (*own_suffix, *suffixes))
        namesake = next(filter(None, candidates), None)
        if named and namesake and named != namesake:
            self.warnings.append(
                f"Two {role} files could belong to the header; the one that it names was used."
            )
        elif namesake and not named:
            self.warnings.append(
                f"The header names no {role} file that is here; the one with its own name was used."
            )
        return named or namesake

    def _named(self, name: str) -> NamedFile | None:
        names = [(PurePosixPath(file.name).name, file) for file in self._files]
        exact = [file for own, file in names if own == name]
        alike = [file for own, file in names if _folded(own) == _folded(name)]
        return next(iter(exact + alike), None)


def _folded(name: str) -> str:
    return normalize("NFC", name).casefold()
