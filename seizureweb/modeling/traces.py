"""The files of a `ScoreTrace`: one from scoring the whole recording, one from live scoring."""

from contextlib import suppress
from io import BytesIO
from pathlib import Path

import numpy as np

from analysis.arrays import Floats
from seizureweb import storage
from seizureweb.modeling.models import TrainedModel
from seizureweb.recordings.models import Recording

_PAIR_BYTES = 16


def path_of(model: TrainedModel, recording: Recording) -> str:
    return f"patients/{recording.patient_id}/scores/{model.pk}-{recording.pk}.npy"


def _live_file(path: str) -> Path:
    return storage.locate(path).with_suffix(".live-1")


def write(model: TrainedModel, recording: Recording, end_s: Floats, levels: Floats) -> str:
    path, content = path_of(model, recording), BytesIO()
    np.save(content, np.stack([end_s, levels]))  # numpy's own writing hides a full disk
    with storage.writing(path) as draft:
        draft.write_bytes(content.getbuffer())
    if not recording.growing:
        _live_file(path).unlink(missing_ok=True)
    return path


def append(path: str, end_s: Floats, levels: Floats) -> None:
    """Windows that are scored again replace all from their time on."""
    target = _live_file(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    with target.open("ab") as file:
        if torn := file.tell() % _PAIR_BYTES:
            file.truncate(file.tell() - torn)
        file.write(np.column_stack([end_s, levels]).astype("<f8").tobytes())


def forget(recording: Recording) -> None:
    for trace in recording.traces.exclude(path=""):
        storage.remove(trace.path)
        _live_file(trace.path).unlink(missing_ok=True)


def read(path: str) -> Floats:
    """(2, windows): each window's end, and its level."""
    whole, content = np.empty((2, 0)), b""
    with suppress(FileNotFoundError):
        whole = np.load(storage.locate(path))
    with suppress(FileNotFoundError):
        content = _live_file(path).read_bytes()
    if not (count := len(content) // _PAIR_BYTES):
        return whole
    live = np.frombuffer(content, "<f8", 2 * count).reshape(-1, 2).T
    earliest_after_s = np.append(np.minimum.accumulate(live[0, ::-1])[::-1][1:], np.inf)
    both = np.hstack([live[:, live[0] < earliest_after_s], whole])
    return both[:, np.unique(both[0].round(3), return_index=True)[1]]
