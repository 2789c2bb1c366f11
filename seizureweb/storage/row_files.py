"""Files that grow row by row: a header with the format's version, and a checksum in each row.

They are not synced, since they can be computed again. So a power cut can leave rows of zeros.
"""

import os
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Floats, Ints, Mask
from seizureweb.storage.formats import Format

_HEADER = struct.Struct("<10sHI")
_MARK = b"seizureweb"
_WORD = np.dtype("<u4")


class RowFile:
    """It stays open, so it is whole for its user even if it is removed meanwhile."""

    def __init__(self, file: BinaryIO, row_bytes: int) -> None:
        self._file, self._row_bytes = file, row_bytes

    def __len__(self) -> int:
        return _count(os.fstat(self._file.fileno()).st_size, self._row_bytes)

    def write(self, first: int, rows: Floats) -> None:
        words = np.ascontiguousarray(rows).view(_WORD)
        self._file.seek(_HEADER.size + first * (self._row_bytes + _WORD.itemsize))
        self._file.write(np.column_stack([words, _checksums(words)]).tobytes())
        self._file.flush()

    def read(self, wanted: Ints, dtype: str) -> tuple[NDArray[Any], Mask]:
        """Those rows, of which there is at least one, and whether each matches its checksum."""
        shape = (int(wanted.max()) + 1, self._row_bytes // _WORD.itemsize + 1)
        stored = np.asarray(np.memmap(self._file, _WORD, "r", _HEADER.size, shape)[wanted])
        words = np.ascontiguousarray(stored[:, :-1])
        return words.view(dtype), _checksums(words) == stored[:, -1]


@contextmanager
def extending(path: Path, kind: Format, row_bytes: int) -> Iterator[RowFile]:
    """Creates the file if need be."""
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
    with open(path, "rb+", opener=_creating) as file:
        if not _row_bytes_of(file, kind):
            file.seek(0)
            file.write(_HEADER.pack(_MARK, kind.version, row_bytes))
            file.flush()
        yield RowFile(file, row_bytes)


def read_all(path: Path, kind: Format, dtype: str) -> tuple[NDArray[Any], bool]:
    """The rows that match their checksums, and whether all do. A torn last row does not count."""
    with path.open("rb") as file:
        size = os.fstat(file.fileno()).st_size
        row_bytes = _row_bytes_of(file, kind)
        if not row_bytes or not (count := _count(size, row_bytes)):
            return np.empty((0, 0), dtype), bool(row_bytes) or size < _HEADER.size
        rows, sound = RowFile(file, row_bytes).read(np.arange(count), dtype)
    return rows[sound], bool(sound.all())


def count(path: Path, row_bytes: int) -> int:
    try:
        return _count(path.stat().st_size, row_bytes)
    except FileNotFoundError:
        return 0


def _count(size: int, row_bytes: int) -> int:
    return max(0, size - _HEADER.size) // (row_bytes + _WORD.itemsize)


def _creating(path: str, flags: int) -> int:
    return os.open(path, flags | os.O_CREAT, 0o600)


def _row_bytes_of(file: BinaryIO, kind: Format) -> int:
    """0 if it has no sound header."""
    mark, version, row_bytes = _HEADER.unpack(file.read(_HEADER.size).ljust(_HEADER.size, b"\0"))
    if mark != _MARK or row_bytes % _WORD.itemsize:
        return 0
    kind.require_known(version)
    return int(row_bytes)


def _checksums(words: NDArray[np.uint32]) -> NDArray[np.uint32]:
    """A weighted sum that wraps around, since a CRC for each row would be a loop in Python.

    The weights are odd, so a change of any one word shows. The 1 tells a row from zeros.
    """
    weights = np.arange(1, 2 * words.shape[1], 2, dtype=np.uint32) * np.uint32(0x9E3779B1)
    sums: NDArray[np.uint32] = (words @ weights + np.uint32(1)).astype(_WORD)
    return sums
