"""Our own copies of files, which become an upload's."""

import hashlib
from collections.abc import Callable, Sequence
from pathlib import Path

from seizureweb.recordings.importing.linking import Copy
from seizureweb.recordings.models import Upload
from seizureweb.storage import data_folder
from seizureweb.watching.source import Found

_BLOCK_BYTES = 2**22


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
