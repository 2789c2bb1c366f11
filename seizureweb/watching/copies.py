"""Our own copies of files, which become an upload's."""

import hashlib
import os
import shutil
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from seizureweb.recordings.importing import uploads
from seizureweb.recordings.models import Patient, Upload
from seizureweb.storage import data_folder
from seizureweb.watching.source import Found

_BLOCK_BYTES = 2**22


@dataclass(frozen=True)
class Copy:
    name: str
    path: Path
    size: int
    checksum: str


def copy_of(file: Found, target: Path, pulse: Callable[[], None]) -> Copy:
    digest, left = hashlib.sha256(), file.size
    with file.open() as source, target.open("wb") as copy:
        while block := source.read(min(left, _BLOCK_BYTES)):
            digest.update(block)
            left -= copy.write(block)
            pulse()
    data_folder.sync(target)
    return Copy(file.name, target, file.size - left, digest.hexdigest())


def copies_in(upload: Upload) -> list[Copy]:
    files = upload.files.all()
    return [Copy(f.name, data_folder.locate(f.path), f.size, f.checksum) for f in files]


def largest(copies: Sequence[Copy]) -> Copy:
    return max(copies, key=lambda copy: copy.size)


def as_upload(patient: Patient, copies: Sequence[Copy], expect: Callable[[str], None]) -> Upload:
    """In a transaction, inside the `awaiting_rows` that gives `expect`."""
    upload = uploads.begin(patient, None, [(copy.name, copy.size) for copy in copies])
    expect(upload.folder)
    data_folder.locate(upload.folder).mkdir(parents=True)
    for file, copy in zip(upload.files.all(), copies, strict=True):
        target = data_folder.locate(file.path)
        try:
            os.link(copy.path, target)
        except OSError:  # this disk has no hard links
            shutil.copyfile(copy.path, target)
            data_folder.sync(target)
        file.received, file.checksum = copy.size, copy.checksum
        file.save()
    data_folder.sync_folders(file.path)
    return upload
