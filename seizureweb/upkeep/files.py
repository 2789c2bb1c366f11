"""The files in the data folder, as they are found on the disk."""

import os
from contextlib import suppress
from enum import StrEnum
from pathlib import Path

from seizureweb.storage import data_folder


class FileKind(StrEnum):
    """Each is also the name of a patient's folder."""

    RECORDINGS = "recordings"
    UPLOADS = "uploads"
    FEATURES = "features"
    SCORES = "scores"
    MODELS = "models"
    OTHER = "other"


def sizes_under(relative: str) -> dict[str, int]:
    """In bytes, by path in the data folder."""
    top, sizes = data_folder.locate(relative), {}
    for folder, _, names in os.walk(top):
        for file in (Path(folder, name) for name in names):
            with suppress(FileNotFoundError):  # removed just now
                sizes[f"{relative}/{file.relative_to(top).as_posix()}"] = file.stat().st_size
    return sizes


def kind_of(path: str) -> FileKind:
    """Of a file under `patients/ID/`. Features that are computed live lie with their recording."""
    match path.split("/")[2:]:
        case [FileKind.RECORDINGS, _, FileKind.FEATURES, _, *_]:
            return FileKind.FEATURES
        case ["external", _]:
            return FileKind.MODELS
        case [folder, _, *_] if folder in list(FileKind):
            return FileKind(folder)
    return FileKind.OTHER
