"""Writes a backup while the system runs: one moment of the database, then the files it names."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO
from zipfile import ZipFile

from django.apps import apps
from django.conf import settings
from django.db import connection
from django.db.migrations.recorder import MigrationRecorder

from analysis.errors import InputError
from seizureweb.backup import archive, sequences, tables
from seizureweb.backup.files import Pins, named_paths, required_paths
from seizureweb.config.installation import SECRET_FILE
from seizureweb.jobs.progress import Progress, unwatched
from seizureweb.storage import data_folder


def back_up(target: Path, progress: Progress = unwatched) -> list[str]:
    """Returns the files that rows name and the data folder lacks."""
    if target.exists() and target.stat().st_size:
        _require_own_backup(target)
    with (
        data_folder.scratch_folder() as scratch,
        _replacing(target) as raw,
        ZipFile(raw, "w") as file,
    ):
        writer, pins = archive.Writer(file), Pins(scratch)
        # Before the snapshot too: a file that it names can be removed the moment after.
        pins.hold(named_paths())
        with tables.snapshot():
            named = sorted(named_paths())
            migrations = sorted(MigrationRecorder(connection).applied_migrations())
            last_ids = sequences.last_ids(tables.kept_models(apps))
            required = required_paths()
            for model in tables.kept_models(apps):
                writer.add(tables.member_of(model), tables.dump(model), compress=True)
        pins.hold(named)
        files = {name: link for path in named for name, link in pins.files_at(path).items()}
        files[SECRET_FILE] = data_folder.locate(SECRET_FILE)
        lacking = [path for path in sorted(required) if not pins.files_at(path)]
        lacking += _add_files(writer, files, progress)
        writer.finish(migrations, last_ids)
    return lacking


def _require_own_backup(path: Path) -> None:
    """An installation keeps its secret key through a restore, so that tells whose a backup is."""
    if not archive.is_backup(path):
        raise InputError(f"{path} exists and is not a backup. Choose another name.")
    with suppress(archive.DamagedError, KeyError), archive.opened(path) as reader:
        key = b"".join(reader.blocks(f"files/{SECRET_FILE}"))
        if key != data_folder.locate(SECRET_FILE).read_bytes():
            raise InputError(
                f"{path} is a backup of another installation than the one in "
                f"{settings.DATA_DIR}. Choose another name."
            )


def _add_files(writer: archive.Writer, files: dict[str, Path], progress: Progress) -> list[str]:
    """Returns those that vanished, as they can on a disk with no hard links."""
    vanished = []
    for number, (name, path) in enumerate(files.items()):
        try:
            file = path.open("rb")
        except FileNotFoundError:
            vanished.append(name)
            continue
        with file:
            writer.add(f"files/{name}", _present_bytes(file))
        progress((number + 1) / len(files))
    return vanished


def _present_bytes(file: IO[bytes]) -> Iterator[bytes]:
    """A stream's file grows meanwhile. All that the snapshot counts on is in it already."""
    left = os.fstat(file.fileno()).st_size
    while block := file.read(min(left, archive.BLOCK_BYTES)):
        left -= len(block)
        yield block


@contextmanager
def _replacing(target: Path) -> Iterator[IO[bytes]]:
    """A file that only its owner can read, and that becomes `target` if the block finishes."""
    try:
        handle, draft = tempfile.mkstemp(".partial", f"{target.name}.", target.parent)
    except OSError as error:
        raise InputError(f"{target} cannot be written: {error.strerror}.") from None
    try:
        with os.fdopen(handle, "wb") as file:
            yield file
            file.flush()
            os.fsync(handle)
        Path(draft).replace(target)
    finally:
        with suppress(FileNotFoundError):
            Path(draft).unlink()
