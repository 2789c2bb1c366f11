"""Finds a header's other files and reads the three as one recording."""

from pathlib import PurePosixPath

from analysis.errors import InputError
from analysis.io.brainvision.header import Header, file_kind
from analysis.io.brainvision.markers import Markers, read_markers
from analysis.io.brainvision.samples import open_samples
from analysis.io.companions import Companions
from analysis.io.head import Head
from analysis.io.recording import Channel, Recording, Segment
from analysis.io.request import Request

_DATA_SUFFIXES, _MARKER_SUFFIXES = (".eeg", ".dat", ".seg", ".avg"), (".vmrk", ".amrk")
COMPANIONS = _DATA_SUFFIXES + _MARKER_SUFFIXES


def marks(head: Head) -> bool:
    return file_kind(head.content[:256]) == "header"


def read(request: Request) -> Recording:
    file, limits = request.file, request.limits
    header = Header(file.path, limits)
    folder = Companions(file, request.neighbours)
    data = folder.find(header.text("DataFile"), _DATA_SUFFIXES, "data")
    if data is None:
        raise InputError(
            "The data file (.eeg or .dat) of this BrainVision header is missing. "
            "Give it together with the header."
        )
    limits.check_recording_bytes(data.path.stat().st_size)
    marker_file = folder.find(header.text("MarkerFile"), _MARKER_SUFFIXES, "marker")
    # V-Amp's .ahdr stores one more channel than it lists, and only its suffix says so.
    unlisted = int(PurePosixPath(file.name).suffix.lower() == ".ahdr")
    source, warnings = open_samples(data.path, header, unlisted, request.work_dir)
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
