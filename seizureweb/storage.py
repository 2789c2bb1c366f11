"""Files in the data folder. Rows name them by relative path, so the folder can move."""

import os
import shutil
import socket
import sqlite3
import time
import uuid
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from django.conf import settings

from seizureweb.locks import locked

PATIENTS = "patients"
_MACHINE = f"{zlib.crc32(socket.gethostname().encode()):08x}"
_LONGEST_USE_S = 2 * 24 * 3600


def locate(relative: str) -> Path:
    return Path(settings.DATA_DIR) / relative


def new_path(patient_id: int, kind: str, suffix: str = "") -> str:
    """A relative path that nothing else has. No name that a user chose is ever part of one."""
    return f"{PATIENTS}/{patient_id}/{kind}/{uuid.uuid4().hex}{suffix}"


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """On the data folder's own disk, so that what is made in it can be moved by renaming."""
    folder = locate(f"scratch/{_MACHINE}-{uuid.uuid4().hex}")
    folder.parent.mkdir(parents=True, exist_ok=True)
    with _locked(folder):
        folder.mkdir()
        try:
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)


def clear_abandoned_scratch() -> None:
    """Remove what killed processes left. A folder in use is locked before it exists."""
    for folder in locate("scratch").glob("*"):
        with suppress(sqlite3.OperationalError, FileNotFoundError):
            if folder.is_dir() and not _may_be_used_elsewhere(folder):
                with _locked(folder):
                    shutil.rmtree(folder, ignore_errors=True)


def _may_be_used_elsewhere(folder: Path) -> bool:
    """Not every shared disk shows one machine's locks to another."""
    is_ours = folder.name.startswith(f"{_MACHINE}-")
    return not is_ours and time.time() - folder.stat().st_mtime < _LONGEST_USE_S


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    path = folder.with_suffix(".lock")
    with ExitStack() as afterwards, locked(path):
        afterwards.callback(_unlink, path)
        yield


def _unlink(lock: Path) -> None:
    with suppress(OSError):  # another sweep has removed it, or has it open
        lock.unlink()


@contextmanager
def writing(relative: str) -> Iterator[Path]:
    """A temporary path that becomes `relative` only if the block finishes."""
    with scratch_folder() as folder:
        draft = folder / Path(relative).name
        yield draft
        sync(draft)
        move_in(draft, relative)


def sync(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def move_in(draft: Path, relative: str) -> None:
    target = locate(relative)
    target.parent.mkdir(parents=True, exist_ok=True)
    draft.replace(target)


def remove(relative: str) -> None:
    path = locate(relative)
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)
