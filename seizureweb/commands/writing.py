"""Output files appear whole, or not at all."""

import uuid
from collections.abc import Iterable, Mapping
from pathlib import Path

from analysis.errors import InputError


def write_whole(path: Path, parts: Iterable[bytes]) -> None:
    draft = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with draft.open("wb") as file:
            file.writelines(parts)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def refuse_existing(paths: Iterable[Path], overwrite: bool) -> None:
    if not overwrite and (taken := next((path for path in paths if path.exists()), None)):
        raise InputError(f"{taken} exists. Choose another name, or add --overwrite.")


def write_all(files: Mapping[Path, Iterable[bytes]], overwrite: bool) -> None:
    refuse_existing(files, overwrite)
    for path, parts in files.items():
        write_whole(path, parts)
