"""Files that are written once, and end in a seal: their format's version and their SHA-256.

The seal is in the file and not in a row, so one rename replaces both. NumPy ignores it.
"""

import hashlib
import os
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import BinaryIO

from analysis.errors import StoredDataError
from seizureweb.storage import data_folder
from seizureweb.storage.formats import Format

_SEAL = struct.Struct("<10sH32s")
_MARK = b"seizureweb"
_BLOCK_BYTES = 2**20


class DamagedFileError(StoredDataError):
    def __init__(self, kind: Format) -> None:
        super().__init__(f"{kind.subject} does not match its checksum. {kind.remedy}")


@contextmanager
def writing(relative: str, kind: Format) -> Iterator[BinaryIO]:
    with data_folder.writing(relative) as draft, writing_draft(draft, kind) as file:
        yield file


@contextmanager
def writing_draft(draft: Path, kind: Format) -> Iterator[BinaryIO]:
    """In a scratch folder that is moved in whole. The file must keep its name."""
    with draft.open("wb+") as file:
        yield file
        file.seek(0)
        digest = hashlib.file_digest(file, lambda: _digest_for(draft))
        file.write(_SEAL.pack(_MARK, kind.version, digest.digest()))


def require_known(path: Path, kind: Format) -> None:
    """For a file that is too large to check whenever it is used."""
    with path.open("rb", buffering=0) as file:
        _read_seal(file, kind)


def verified(path: Path, kind: Format) -> str:
    """Its checksum. A process reads it whole once, and again whenever the file has changed."""
    now = path.stat()
    return _verified(path, kind, (now.st_ino, now.st_size, now.st_mtime_ns, now.st_ctime_ns))


@lru_cache(2**15)
def _verified(path: Path, kind: Format, state: tuple[int, ...]) -> str:
    for _ in blocks(path, kind):
        pass
    with path.open("rb", buffering=0) as file:
        return _read_seal(file, kind)[1].hex()


def read(path: Path, kind: Format) -> bytes:
    return b"".join(blocks(path, kind))


def blocks(path: Path, kind: Format) -> Iterator[bytes]:
    """Read to the end before trusting any: the checksum is compared last."""
    with path.open("rb") as file:
        left, expected = _read_seal(file, kind)
        digest = _digest_for(path)
        file.seek(0)
        while block := file.read(min(left, _BLOCK_BYTES)):
            left -= len(block)
            digest.update(block)
            yield block
    if digest.digest() != expected:
        raise DamagedFileError(kind)


def _digest_for(path: Path) -> "hashlib._Hash":
    """The name counts too, so that one file cannot pass for another."""
    return hashlib.sha256(path.name.encode())


def _read_seal(file: BinaryIO, kind: Format) -> tuple[int, bytes]:
    """The content's length and checksum."""
    length = file.seek(0, os.SEEK_END) - _SEAL.size
    if length < 0:
        raise DamagedFileError(kind)
    file.seek(length)
    mark, version, digest = _SEAL.unpack(file.read(_SEAL.size))
    if mark != _MARK:
        raise DamagedFileError(kind)
    kind.require_known(version)
    return length, digest
