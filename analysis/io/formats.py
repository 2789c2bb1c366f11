"""The one table of recording formats. To add a format, add a row."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from analysis.io.brainvision import reader as brainvision
from analysis.io.edf import reader as edf
from analysis.io.head import GZIP_MARK, Head
from analysis.io.matlab import reader as matlab
from analysis.io.recording import Recording
from analysis.io.request import Request
from analysis.io.text.reader import read_text
from analysis.io.vendor import cnt, eeglab, fif, gdf, micromed, nicolet, nihon_kohden, persyst


@dataclass(frozen=True)
class Format:
    """How a format is recognized and read.

    Attributes
    ----------
    name
        As users know it.
    suffixes
        Of the file to give. They count only if no format's `marks` hold, and it is no table.
    marks
        Whether a file begins as this format does.
    read
        None if the format is known and cannot be read.
    companions
        The suffixes of a recording's other files.
    holds_signals
        Tells from the rest those files of the format that are no recording by themselves.
    alone
        What to give in place of such a file, if it is part of a recording.
    instead
        What to do with a format that cannot be read.
    """

    name: str
    suffixes: tuple[str, ...] = ()
    marks: Callable[[Head], bool] = lambda head: False
    read: Callable[[Request], Recording] | None = None
    companions: tuple[str, ...] = ()
    holds_signals: Callable[[Path], bool] = lambda path: True
    alone: str = ""
    instead: str = "Export it as EDF+ from the program that made it."


def _begins(pattern: bytes) -> Callable[[Head], bool]:
    return lambda head: bool(re.match(pattern, head.content, re.DOTALL))


def _is_profusion(head: Head) -> bool:
    """R saves its data, packed or not, under the same suffix."""
    return head.suffix == ".rda" and not head.content.startswith(
        (GZIP_MARK, b"BZh", b"\xfd7z", b"RD")
    )


def _read_text(request: Request) -> Recording:
    return read_text(request.file.path, request.limits, request.hints, request.work_dir)


_CONVERT = "Convert it to EDF+ or BrainVision."
_XLTEK_SUFFIXES = (".erd", ".ent", ".etc", ".stc", ".snc", ".vtc")
# Of DICOM's storage classes, those under 9 are waveforms. The others are images and reports.
_DICOM_SIGNAL = rb".{128}DICM(?!.*1\.2\.840\.10008\.5\.1\.4\.1\.1\.(?!9\.))"

TEXT = Format("Text", read=_read_text)  # has no mark, so it is tried last
# Where the marks of two rows hold, the first wins: an EEGLAB dataset is a MATLAB file.
FORMATS = (
    Format(
        "BrainVision",
        (".vhdr", ".ahdr"),
        brainvision.marks,
        brainvision.read,
        brainvision.COMPANIONS,
    ),
    Format("EEGLAB", (".set",), eeglab.marks, eeglab.read, (".fdt",)),
    Format("MATLAB", (".mat",), matlab.marks, matlab.read),
    Format("EDF", (".edf", ".bdf"), edf.marks, edf.read, holds_signals=edf.holds_signals),
    Format(
        "Nihon Kohden", (".eeg",), nihon_kohden.marks, nihon_kohden.read, nihon_kohden.COMPANIONS
    ),
    Format(
        "Persyst",
        (".lay",),
        persyst.marks,
        persyst.read,
        (".dat",),
        persyst.holds_signals,
        persyst.ALONE,
    ),
    Format("Nicolet", (".data",), read=nicolet.read, companions=(".head",)),
    Format("FIF", (".fif",), fif.marks, fif.read, holds_signals=fif.holds_signals, alone=fif.ALONE),
    Format("GDF", (".gdf",), _begins(rb"GDF \d\.\d"), gdf.read),
    Format("Neuroscan CNT", (".cnt",), cnt.marks, cnt.read),
    Format("Micromed", (".trc",), _begins(rb"\* MICROMED"), micromed.read),
    Format("ANT Neuro CNT", marks=_begins(rb"(RIFF.{4}|RF64.{4}|RF64.{8})CNT ")),
    Format("Natus NeuroWorks (XLTEK)", _XLTEK_SUFFIXES, companions=(".eeg",)),
    Format("Nicolet .e", (".e",)),
    Format("Cadwell", (".ezdata", ".ezdataindex", ".arc", ".flex", ".eas", ".ez3")),
    Format("Compumedics ProFusion", (".sdy",), _is_profusion),
    Format("Curry", (".cdt",)),
    Format("EGI", (".mff",), _begins(rb".{0,400}egi\.com/info_mff")),
    Format("Neuralynx", (".ncs",), _begins(rb"#{8} Neuralynx"), instead=_CONVERT),
    Format(
        "Blackrock",
        tuple(f".ns{n}" for n in range(1, 7)),
        _begins(rb"NEURAL(SG|CD)|BRSMPGRP"),
        instead=_CONVERT,
    ),
    Format("MEF", (".mef", ".mefd", ".tdat"), instead=_CONVERT),
    Format("NWB", (".nwb",), instead=_CONVERT),
    Format("XDF", (".xdf", ".xdfz"), _begins(rb"XDF:"), instead=_CONVERT),
    Format("DICOM", marks=_begins(_DICOM_SIGNAL)),
)


def marked_format(head: Head) -> Format | None:
    """The format that the file's content shows."""
    return next((row for row in FORMATS if row.marks(head)), None)


def named_format(head: Head) -> Format | None:
    """The format that the file's name shows, unless another's companion is named alike."""
    if main_file_advice(head.suffix):
        return None
    return next((row for row in FORMATS if head.suffix in row.suffixes), None)


def main_file_advice(suffix: str) -> str:
    """Which file to give in place of a companion; empty if no companion has this suffix."""
    return " ".join(
        f"If it is {row.name}, give its {row.suffixes[0]} file."
        if row.read
        else f"If it is {row.name}, export it as EDF+."
        for row in FORMATS
        if suffix in row.companions
    )
