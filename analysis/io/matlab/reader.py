"""Finds the signal, its rate and its channel names among a MATLAB file's variables."""

import math
import re
from pathlib import Path

from analysis.errors import InputError
from analysis.io.clips import class_in_name, place_in_hour
from analysis.io.corrections import MIN_RATE_HZ, given_rate_hz
from analysis.io.head import Head
from analysis.io.hints import Hints
from analysis.io.limits import Limits
from analysis.io.matlab.classic import (
    HEADER_BYTES,
    has_header,
    read_version_4,
    read_version_5,
    version_4_order,
)
from analysis.io.matlab.hdf5 import is_version_73, read_version_73
from analysis.io.matlab.variables import Matrix, Variables
from analysis.io.matrix import plain_channels, write_matrix
from analysis.io.recording import Recording, Segment
from analysis.io.request import Request

_RATE = re.compile(r"(ieeg)?(sampl(e|ing))_?(frequency|freq|rate)|freq|fs|srate|sfreq|fsample|sr")
_LABELS = re.compile(r"channels|(chan(nel)?|ch)_?(names|labels)|labels?|electrodes")
_SIGNAL = re.compile(r"data|i?eeg|signals?|val")
_TIME = re.compile(r"t|times?|timestamps?")
_CLIPS_IN_AN_HOUR = 6


def marks(head: Head) -> bool:
    return has_header(head.content) or version_4_order(head.content) is not None


def read(request: Request) -> Recording:
    file, limits, hints = request.file, request.limits, request.hints
    variables = _variables(file.path, limits)
    name, matrix, warnings = _signal(variables)
    beside = {
        _field(other): value
        for other, value in variables.items()
        if other.rpartition(".")[0] in ("", name.rpartition(".")[0])
    }
    melbourne = name.lower() == "datastruct.data"
    labels = _labels(beside) or _labels_in_struct(variables)
    is_2014_clip = "data_length_sec" in beside or ("freq" in beside and "_segment_" in file.name)
    kaggle = melbourne or is_2014_clip
    in_rows = not melbourne if kaggle else _channels_in_rows(matrix, labels, hints)
    channels, samples = (matrix.rows, matrix.columns) if in_rows else (matrix.columns, matrix.rows)
    limits.check_channels(channels)
    if labels and len(labels) != channels:
        warnings.append(
            f"The {len(labels)} names do not fit {channels} channels and were not used."
        )
        labels = []
    rate_hz = _rate_hz(beside) or given_rate_hz(hints)
    limits.check_rate(rate_hz)
    stated_s, duration_s = _scalar(beside.get("data_length_sec")), samples / rate_hz
    if stated_s and abs(stated_s - duration_s) > 2 / rate_hz:
        warnings.append(f"The clip says it lasts {stated_s:g} s, but it holds {duration_s:g} s.")
    sequence = _scalar(beside.get("sequence")) if kaggle else None
    in_hour = sequence in range(1, _CLIPS_IN_AN_HOUR + 1)

    # A matrix is in order of time only if it is read along its channels.
    multiplexed = in_rows == matrix.by_column
    source = write_matrix(matrix.blocks(), channels, multiplexed, request.work_dir)
    return Recording(
        format="MATLAB",
        source=source,
        channels=plain_channels(source, rate_hz, labels),
        segments=(Segment(0.0, duration_s),),
        warnings=(*warnings, *source.warnings()),
        is_clip=kaggle or hints.start is None,
        clip_class=class_in_name(file.name, melbourne),
        clip_place=place_in_hour(file.name, int(sequence)) if sequence and in_hour else None,
    )


def _variables(path: Path, limits: Limits) -> Variables:
    with path.open("rb") as file:
        head = file.read(HEADER_BYTES)
    if version_4_order(head):
        return read_version_4(path)
    if is_version_73(head):
        return read_version_73(path, limits)
    if has_header(head):
        return read_version_5(path, limits)
    raise InputError("This is not an EEG recording: it has no whole MATLAB header.")


def _field(name: str) -> str:
    return name.rpartition(".")[2].lower()


def _signal(variables: Variables) -> tuple[str, Matrix, list[str]]:
    matrices = {
        name: value
        for name, value in variables.items()
        if isinstance(value, Matrix) and value.size > 1 and not _TIME.fullmatch(_field(name))
    }
    if not matrices:
        raise InputError("The MATLAB file holds no two-dimensional matrix of real numbers.")
    longest = max(max(matrix.rows, matrix.columns) for matrix in matrices.values())
    long = [name for name, m in matrices.items() if max(m.rows, m.columns) > longest / 10]
    chosen = [name for name in matrices if _SIGNAL.fullmatch(_field(name))] or long
    if len(chosen) > 1:
        raise InputError(
            f"The MATLAB file holds {len(chosen)} matrices that could be the signal. "
            'Save it with one, or name that one "data".'
        )
    unread = len(set(long) - {chosen[0], chosen[0].rpartition(".")[0] + ".channelIndices"})
    warnings = [f"{unread} other long matrices in the file were not read."] if unread else []
    return chosen[0], matrices[chosen[0]], warnings


def _labels(variables: Variables) -> list[str]:
    for name, value in variables.items():
        if isinstance(value, list) and _LABELS.fullmatch(name):
            return value
    return []


def _labels_in_struct(variables: Variables) -> list[str]:
    """Kaggle's detection clips have a struct with a field for each channel."""
    return [
        value[0]
        for name, value in variables.items()
        if name.startswith("channels.") and isinstance(value, list) and value
    ]


def _channels_in_rows(matrix: Matrix, labels: list[str], hints: Hints) -> bool:
    if matrix.rows == matrix.columns:
        raise InputError("The matrix is square, so its channels cannot be told from its samples.")
    named = len(hints.channels or labels)
    if named > 1 and named in (matrix.rows, matrix.columns):
        return named == matrix.rows
    return matrix.rows < matrix.columns


def _scalar(value: Matrix | list[str] | None) -> float | None:
    return float(value.values()[0]) if isinstance(value, Matrix) and value.size == 1 else None


def _rate_hz(variables: Variables) -> float | None:
    rates_hz = {_scalar(value) for name, value in variables.items() if _RATE.fullmatch(name)}
    usable = [hz for hz in rates_hz if hz and MIN_RATE_HZ <= hz < math.inf]
    return usable[0] if len(usable) == 1 else None
