"""Files in the data folder. Rows name them by relative path, so the folder can move."""

import os
import shutil
import sqlite3
import uuid
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from django.conf import settings


def locate(relative: str) -> Path:
    return Path(settings.DATA_DIR) / relative


def new_path(patient_id: int, kind: str, suffix: str = "") -> str:
    """A relative path that nothing else has. No name that a user chose is ever part of one."""
    return f"patients/{patient_id}/{kind}/{uuid.uuid4().hex}{suffix}"


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """On the data folder's own disk, so that what is made in it can be moved by renaming."""
    folder = locate(f"scratch/{uuid.uuid4().hex}")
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
        if folder.is_dir():
            with suppress(sqlite3.OperationalError), _locked(folder):
                shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """SQLite's lock ends with its process on every system, and works between containers."""
    path = folder.with_suffix(".lock")
    with closing(sqlite3.connect(path, timeout=0, isolation_level=None)) as lock:
        lock.execute("PRAGMA journal_mode = OFF")
        lock.execute("BEGIN EXCLUSIVE")
        try:
            yield
        finally:
            lock.close()
            with suppress(OSError):  # another sweep has removed it, or has it open
                path.unlink()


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
