"""The files of a `ScoreTrace`: one from scoring the whole recording, one from live scoring."""

from contextlib import suppress
from io import BytesIO

import numpy as np

from analysis.arrays import Floats
from analysis.errors import NewerFormatError
from seizureweb.modeling.models import ScoreTrace, TrainedModel
from seizureweb.recordings.models import Recording
from seizureweb.storage import data_folder, row_files, sealed_files
from seizureweb.storage.formats import SCORES

LIVE_SUFFIX = ".live"
_PAIR_BYTES = 16


def path_of(model: TrainedModel, recording: Recording) -> str:
    return f"patients/{recording.patient_id}/scores/{model.pk}-{recording.pk}.npy"


def live_path(path: str) -> str:
    return path.removesuffix(".npy") + LIVE_SUFFIX


def write(model: TrainedModel, recording: Recording, end_s: Floats, levels: Floats) -> str:
    path, content = path_of(model, recording), BytesIO()
    np.save(content, np.stack([end_s, levels]))  # numpy's own writing hides a full disk
    with sealed_files.writing(path, SCORES) as file:
        file.write(content.getbuffer())
    if not recording.growing:
        data_folder.remove(live_path(path))
    return path


def append(path: str, end_s: Floats, levels: Floats) -> None:
    """Windows that are scored again replace all from their time on."""
    with row_files.extending(data_folder.locate(live_path(path)), SCORES, _PAIR_BYTES) as file:
        file.write(len(file), np.column_stack([end_s, levels]).astype("<f8"))


def drop_redundant_live(path: str) -> None:
    """A job can score an ended stream, and remove its live file, before live scoring is done."""
    with suppress(FileNotFoundError, sealed_files.DamagedFileError):
        whole, live = read_scored_whole(path), _live(path)
        if not live.size or np.isin(live[0].round(3), whole[0].round(3)).all():
            data_folder.remove(live_path(path))


def checksum_of(path: str) -> str:
    """Empty if the file is missing or cannot be trusted."""
    try:
        return sealed_files.verified(data_folder.locate(path), SCORES)
    except (FileNotFoundError, sealed_files.DamagedFileError, NewerFormatError):
        return ""


def read_scored_whole(path: str) -> Floats:
    return np.asarray(np.load(BytesIO(sealed_files.read(data_folder.locate(path), SCORES))))


def _live(path: str) -> Floats:
    return row_files.read_all(data_folder.locate(live_path(path)), SCORES, "<f8")[0].T


def forget(recording: Recording) -> None:
    for trace in recording.traces.exclude(path=""):
        data_folder.remove(trace.path)
        data_folder.remove(live_path(trace.path))


def read(path: str) -> Floats:
    """(2, windows): each window's end, and its level."""
    whole: Floats = np.empty((2, 0))
    live = whole
    with suppress(FileNotFoundError):
        whole = read_scored_whole(path)
    with suppress(FileNotFoundError):
        live = _live(path)
    if not live.size:
        return whole
    earliest_after_s = np.append(np.minimum.accumulate(live[0, ::-1])[::-1][1:], np.inf)
    both = np.hstack([live[:, live[0] < earliest_after_s], whole])
    return both[:, np.unique(both[0].round(3), return_index=True)[1]]


def read_if_whole(path: str) -> Floats | None:
    """For a page that must open whatever has happened to one file."""
    with suppress(sealed_files.DamagedFileError):
        scores = read(path)
        return scores if scores.size or looks_whole(path) else None
    return None


def looks_whole(path: str) -> bool:
    try:
        sealed_files.verified(data_folder.locate(path), SCORES)
    except sealed_files.DamagedFileError:
        return False
    except FileNotFoundError:
        # A stream's scores are written after their row, and only once it has a whole window.
        is_stream = ScoreTrace.objects.filter(path=path, recording__stream__isnull=False)
        return data_folder.locate(live_path(path)).exists() or is_stream.exists()
    return True
