"""A recording's trends on disk: a fine table for hours, and a coarse one for days."""

import struct
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from analysis.arrays import Floats
from analysis.signal import stay_trend
from analysis.signal.stay_trend import ROW, Table
from seizureweb.jobs.progress import Progress, unwatched
from seizureweb.recordings.description import restore
from seizureweb.recordings.models import Recording
from seizureweb.storage import data_folder, sealed_files
from seizureweb.storage.formats import STAY_TRENDS

FINE_S, COARSE_S = stay_trend.STEP_S, 64.0
_HEAD = struct.Struct("<QQ")
# Half precision is plenty for a colour, and the rest is kept as it is.
_STORED = np.dtype(
    [(n, "<f2", ROW[n].shape) if n == "power_uv2" else (n, ROW[n]) for n in ROW.names or ()]
)
# The heart rate of a stream's last windows lacked the beats that followed.
_REDONE_ROWS = 3


def _name(revision: int, column_s: float) -> str:
    return f"trends-{revision}-{column_s:g}"


@dataclass(frozen=True)
class Stored:
    table: Table
    segments: Floats  # the onset and duration of each that the table is of
    origin: int

    @property
    def recorded_s(self) -> float:
        return float(self.segments[:, 1].sum())


def read(recording: Recording, column_s: float) -> Stored:
    """Empty if the file is missing or damaged."""
    with suppress(FileNotFoundError, sealed_files.DamagedFileError):
        path = data_folder.locate(f"{recording.folder}/{_name(recording.revision, column_s)}")
        content = sealed_files.read(path, STAY_TRENDS)
        count, origin = _HEAD.unpack_from(content)
        segments = np.frombuffer(content, "<f8", 2 * count, offset=_HEAD.size).reshape(-1, 2)
        table = np.frombuffer(content, _STORED, offset=_HEAD.size + segments.nbytes).astype(ROW)
        table["power_uv2"] = np.exp(table["power_uv2"])
        return Stored(table, segments, origin)
    return Stored(np.zeros(0, ROW), np.zeros((0, 2)), 0)


def _write(file: BinaryIO, table: Table, recording: Recording, column_s: float) -> None:
    rows = table.copy() if column_s == FINE_S else stay_trend.condensed(table, column_s)
    rows["power_uv2"] = np.log(rows["power_uv2"] + 1e-6)
    segments = _segments(recording)
    file.write(_HEAD.pack(len(segments), origin_of(recording)) + segments.tobytes())
    file.write(rows.astype(_STORED).tobytes())


def _segments(recording: Recording) -> Floats:
    described = recording.description["segments"]
    return np.array([(each["onset_s"], each["duration_s"]) for each in described], "<f8")


def origin_of(recording: Recording) -> int:
    """A late chunk can come before a stream's first, and all times then count from it."""
    return recording.streamed.pieces[0][0] if recording.streamed else 0


def write_beside(recording: Recording, folder: Path, progress: Progress = unwatched) -> None:
    """For an import, whose files still lie in a scratch `folder`."""
    table = stay_trend.trend_table(restore(recording.description, folder), 0, progress)
    for column_s in (FINE_S, COARSE_S):
        draft = folder / _name(recording.revision, column_s)
        with sealed_files.writing_draft(draft, STAY_TRENDS) as file:
            _write(file, table, recording, column_s)
        data_folder.sync(draft)


def still_true(recording: Recording) -> Table:
    """The stored rows that hold, since the recording has at most grown at its end."""
    stored = read(recording, FINE_S)
    then, now = stored.segments, _segments(recording)[: len(stored.segments)]
    same = stored.origin == origin_of(recording) and np.array_equal(
        now.ravel()[:-1], then.ravel()[:-1]
    )
    return stored.table[: max(0, len(stored.table) - _REDONE_ROWS) if same else 0]


def bring_up_to_date(recording: Recording, progress: Progress = unwatched) -> None:
    kept = still_true(recording)
    table = np.concatenate([kept, stay_trend.trend_table(recording.eeg, len(kept), progress)])
    for column_s in (FINE_S, COARSE_S):
        path = f"{recording.folder}/{_name(recording.revision, column_s)}"
        with sealed_files.writing(path, STAY_TRENDS) as file:
            _write(file, table, recording, column_s)
        for revision in range(recording.revision):
            data_folder.remove(f"{recording.folder}/{_name(revision, column_s)}")
