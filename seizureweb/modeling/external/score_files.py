"""The files of `ExternalScores`: each window's start, end and score."""

from contextlib import suppress
from io import BytesIO

import numpy as np

from analysis.io.lists import WindowScores
from seizureweb.modeling.models import ExternalScores
from seizureweb.recordings.models import Recording
from seizureweb.storage import data_folder, sealed_files
from seizureweb.storage.formats import EXTERNAL_SCORES


def new_path(recording: Recording) -> str:
    """It ends in the recording's id, by which removing that finds it."""
    return data_folder.new_path(recording.patient_id, "external", f"-{recording.pk}.npy")


def write(path: str, windows: WindowScores) -> None:
    content = BytesIO()  # numpy's own writing hides a full disk
    np.save(content, np.stack([windows.start_s, windows.end_s, windows.scores]))
    with sealed_files.writing(path, EXTERNAL_SCORES) as file:
        file.write(content.getbuffer())


def read_if_whole(row: ExternalScores) -> WindowScores | None:
    with suppress(FileNotFoundError, sealed_files.DamagedFileError):
        content = sealed_files.read(data_folder.locate(row.path), EXTERNAL_SCORES)
        start_s, end_s, scores = np.load(BytesIO(content))
        return WindowScores(start_s + row.shift_s, end_s + row.shift_s, scores)
    return None


def looks_whole(row: ExternalScores) -> bool:
    """From its seal alone, which a shortened file lacks."""
    with suppress(FileNotFoundError, sealed_files.DamagedFileError):
        sealed_files.require_known(data_folder.locate(row.path), EXTERNAL_SCORES)
        return True
    return False
