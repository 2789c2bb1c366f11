"""Files in the data folder. Rows name them by relative path, so the folder can move."""

import json
import os
import re
import shutil
import socket
import sqlite3
import sys
import time
import uuid
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import lru_cache
from pathlib import Path

from django.apps import apps
from django.conf import settings
from django.db import Error
from django.db.models import Model

from analysis.errors import InputError
from seizureweb.db.transactions import for_patients
from seizureweb.storage.locks import locked

PATIENTS = "patients"
_MACHINE = f"{zlib.crc32(socket.gethostname().encode()):08x}"
_LONGEST_USE_S = 2 * 24 * 3600
_NOTES = ".paths"


def locate(relative: str) -> Path:
    return inside(settings.DATA_DIR, relative)


@lru_cache(8192)  # a long stay's page looks at every file, and building paths took a fifth of it
def inside(folder: Path | str, relative: str) -> Path:
    """We never store a path that leads elsewhere, but a row can come from an edited backup."""
    if relative.startswith(("/", "\\")) or ":" in relative or ".." in re.split(r"[/\\]", relative):
        raise InputError("A stored path leads outside its folder.")
    return Path(folder, relative)


def new_path(patient_id: int, kind: str, suffix: str = "") -> str:
    """A relative path that nothing else has. No name that a user chose is ever part of one."""
    return f"{PATIENTS}/{patient_id}/{kind}/{uuid.uuid4().hex}{suffix}"


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """On the data folder's own disk, so that what is made in it can be moved by renaming."""
    folder = _new_scratch_path()
    with _locked(folder):
        folder.mkdir()
        try:
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)


def _new_scratch_path() -> Path:
    locate("scratch").mkdir(parents=True, exist_ok=True)
    return locate(f"scratch/{_MACHINE}-{uuid.uuid4().hex}")


@contextmanager
def awaiting_rows(model: type[Model], field: str) -> Iterator[Callable[[str], None]]:
    """For files that are put in place before their rows commit. Enter it before the transaction.

    Call what it yields with each path in a patient's folder, before that exists. If the block
    fails or its process is killed, the paths that no row has in `field` are removed.
    """
    notes = _new_scratch_path().with_suffix(_NOTES)

    def note(relative: str) -> None:
        with notes.open("a") as file:
            file.write(f"{json.dumps([model._meta.label, field, relative])}\n")

    with _locked(notes):
        try:
            yield note
        except BaseException:
            with suppress(Error, FileNotFoundError):  # with no database, it is left to the sweep
                _remove_rowless(notes)
            raise
        notes.unlink(missing_ok=True)


def awaited_paths() -> set[str]:
    """Those that are in place, or soon will be, and whose rows may not have committed."""
    paths = set()
    for notes in locate("scratch").glob(f"*{_NOTES}"):
        with suppress(FileNotFoundError):
            *lines, _torn = notes.read_text().split("\n")
            paths |= {json.loads(line)[2] for line in lines}
    return paths


def _remove_rowless(notes: Path) -> None:
    *lines, _torn = notes.read_text().split("\n")
    for label, field, relative in map(json.loads, lines):
        patient_id = int(relative.split("/")[1])
        with for_patients(patient_id):  # waits for a commit that is still under way
            if not apps.get_model(label)._base_manager.filter(**{field: relative}).exists():
                remove(relative)
    notes.unlink()


def clear_abandoned_scratch() -> None:
    """Remove what killed processes left. Whatever is in use is locked before it exists."""
    for path in locate("scratch").glob("*"):
        with suppress(sqlite3.OperationalError, FileNotFoundError):
            if (path.is_dir() or path.suffix == _NOTES) and not _may_be_used_elsewhere(path):
                with _locked(path):
                    if path.suffix == _NOTES:
                        _remove_rowless(path)
                    else:
                        shutil.rmtree(path, ignore_errors=True)


def _may_be_used_elsewhere(path: Path) -> bool:
    """Not every shared disk shows one machine's locks to another."""
    is_ours = path.name.startswith(f"{_MACHINE}-")
    return not is_ours and time.time() - path.stat().st_mtime < _LONGEST_USE_S


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    lock = path.with_suffix(".lock")
    with ExitStack() as afterwards, locked(lock):
        afterwards.callback(_unlink, lock)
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


def sync_folders(relative: str) -> None:
    """A new file outlasts a power cut only if the entries that lead to it do."""
    for folder in Path(relative).parents if sys.platform != "win32" else ():
        descriptor = os.open(locate(str(folder)), os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def move_in(draft: Path, relative: str) -> None:
    target = locate(relative)
    target.parent.mkdir(parents=True, exist_ok=True)
    draft.replace(target)
    sync_folders(relative)


def free_bytes() -> int:
    Path(settings.DATA_DIR).mkdir(parents=True, exist_ok=True)
    return shutil.disk_usage(settings.DATA_DIR).free


def remove(relative: str) -> None:
    path = locate(relative)
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)
