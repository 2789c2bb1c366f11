"""MAT versions 4 to 7, walked as a stream.

scipy.io.loadmat holds each variable whole and allocates whatever size a file claims.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import BinaryIO

import numpy as np

from analysis.arrays import Floats
from analysis.errors import InputError
from analysis.io.limits import Limits, check_unpacked
from analysis.io.matlab.variables import (
    DAMAGED,
    MAX_DEPTH,
    MAX_TEXT_CHARACTERS,
    MAX_VARIABLES,
    TOO_MANY,
    Matrix,
    Variables,
    text_rows,
)

HEADER_BYTES = 128
_PIECE_BYTES = 4 * 2**20
MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16
CELL, STRUCT, CHAR = 1, 2, 4
NUMERIC_CLASSES = range(6, 16)
COMPLEX_OR_LOGICAL = 0x0A00
_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8"}
_TYPES |= {13: "u8", 17: "u2", 18: "u4"}
_VERSION_4_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")


@dataclass(frozen=True)
class _Origin:
    path: Path
    offset: int
    packed: bool = False


class Stream:
    """The bytes from an origin on, unpacked where they are packed."""

    def __init__(self, file: BinaryIO, origin: _Origin, order: str = "<") -> None:
        self.origin, self.order, self.position = origin, order, 0
        self._file, self._unpacker = file, zlib.decompressobj()
        file.seek(origin.offset)

    def read(self, count: int) -> bytes:
        if not 0 <= count <= _PIECE_BYTES:
            raise InputError(DAMAGED)
        data = self._unpack(count) if self.origin.packed else self._file.read(count)
        if len(data) < count:
            raise InputError(DAMAGED)
        self.position += count
        return data

    def skip_to(self, position: int) -> None:
        if position < self.position:
            raise InputError(DAMAGED)
        if not self.origin.packed:
            self.position = self._file.seek(self.origin.offset + position) - self.origin.offset
        while self.position < position:
            self.read(min(_PIECE_BYTES, position - self.position))

    def tag(self) -> tuple[int, int]:
        """An element's type and size. Up to four bytes of content share the tag's eight."""
        (word,) = struct.unpack(f"{self.order}I", self.read(4))
        if word >> 16:
            return word & 0xFFFF, word >> 16
        return word, struct.unpack(f"{self.order}I", self.read(4))[0]

    def element(self) -> bytes:
        data = self.read(self.tag()[1])
        self.read(-self.position % 8)
        return data

    def integers(self) -> list[int]:
        data = self.element()
        if len(data) % 4 or not 0 < len(data) <= 128:
            raise InputError(DAMAGED)
        return list(struct.unpack(f"{self.order}{len(data) // 4}I", data))

    def child_size(self) -> int:
        """Of the array that comes next in a cell or struct."""
        kind, size = self.tag()
        if kind != MATRIX:
            raise InputError(DAMAGED)
        return size

    def field_names(self) -> list[str]:
        width, names = max(1, self.integers()[0]), self.element()
        if len(names) > width * MAX_VARIABLES:
            raise InputError(TOO_MANY)
        padded = (names[first : first + width] for first in range(0, len(names), width))
        return [name.partition(b"\0")[0].decode("latin-1") for name in padded]

    def text(self, rows: int) -> list[str] | None:
        kind, size = self.tag()
        if size > MAX_TEXT_CHARACTERS or rows > size:
            return None
        data = self.read(size)
        dtype = np.dtype(self.order + _TYPES.get(kind, "u1"))
        if kind == _UTF8:
            data, dtype = data.decode("utf-8", "replace").encode("utf-16-le"), np.dtype("<u2")
        codes = np.frombuffer(data, dtype, len(data) // dtype.itemsize)
        is_text = dtype.kind != "f" and rows and len(codes) % rows == 0
        return text_rows(codes, rows) if is_text else None

    def number_type(self, count: int, end: int) -> str:
        """The dtype of the `count` numbers that come next, and must lie before `end`."""
        kind, size = self.tag()
        dtype = self.order + _TYPES.get(kind, "u1")
        fits = size == count * np.dtype(dtype).itemsize and self.position + size <= end
        if kind not in _TYPES or not fits:
            raise InputError(DAMAGED)
        return dtype

    def matrix(self, shape: list[int], end: int) -> Matrix | None:
        count = math.prod(shape)
        dtype = self.number_type(count, end)
        blocks = partial(_blocks, self.origin, self.position, dtype, count)
        return Matrix(shape[0], shape[1], blocks) if count and len(shape) == 2 else None

    def verify(self) -> None:
        """Packed data ends in a checksum, the only sign that a changed byte leaves."""
        if self.origin.packed and (len(self._unpack(8)) == 8 or not self._unpacker.eof):
            raise InputError(DAMAGED)

    def _unpack(self, count: int) -> bytes:
        data = bytearray()
        while len(data) < count and not self._unpacker.eof:
            packed = self._unpacker.unconsumed_tail or self._file.read(2**16)
            try:
                piece = self._unpacker.decompress(packed, count - len(data))
            except zlib.error as error:
                raise InputError(DAMAGED) from error
            if not piece and not packed:
                break
            data += piece
        return bytes(data)


def _blocks(origin: _Origin, position: int, dtype: str, count: int) -> Iterator[Floats]:
    size = np.dtype(dtype).itemsize
    with origin.path.open("rb") as file:
        stream = Stream(file, origin)
        stream.skip_to(position)
        for first in range(0, count, _PIECE_BYTES // size):
            yield np.frombuffer(stream.read(size * min(_PIECE_BYTES // size, count - first)), dtype)


def has_header(head: bytes) -> bool:
    return head[124:HEADER_BYTES] in (b"\0\1IM", b"\1\0MI", b"\0\2IM", b"\2\0MI")


def read_version_5(path: Path, limits: Limits) -> Variables:
    walker = _Walker()
    for stream, size in top_arrays(path, limits):
        walker.array(stream, size, None)
    return walker.variables


def top_arrays(path: Path, limits: Limits) -> Iterator[tuple[Stream, int]]:
    """Each variable's content and its size. The caller reads or skips to its end."""
    file_bytes, unpacked_bytes = path.stat().st_size, 0
    with path.open("rb") as file:
        order = "<" if file.read(HEADER_BYTES)[126:] == b"IM" else ">"
        offset = HEADER_BYTES
        while offset + 8 <= file_bytes:
            stream = Stream(file, _Origin(path, offset), order)
            kind, size = stream.tag()
            following = offset + 8 + size
            if kind == _COMPRESSED:
                stream = Stream(file, _Origin(path, offset + 8, packed=True), order)
                kind, size = stream.tag()
            if kind != MATRIX or following > file_bytes:
                raise InputError(DAMAGED)
            unpacked_bytes += size
            check_unpacked(unpacked_bytes, file_bytes, limits)
            yield stream, size
            stream.verify()
            offset = following


class _Walker:
    def __init__(self) -> None:
        self.variables: Variables = {}
        self._arrays = 0

    def array(self, stream: Stream, size: int, name: str | None, depth: int = 0) -> None:
        self._arrays += 1
        if self._arrays > MAX_VARIABLES:
            raise InputError(TOO_MANY)
        end = stream.position + size
        if size:
            flags = stream.integers()[0]
            kind = flags & 0xFF
            if kind in (CELL, STRUCT, CHAR, *NUMERIC_CLASSES):
                shape = stream.integers()
                own_name = stream.element().decode("latin-1")
                name = own_name if name is None else name
                content: Matrix | list[str] | None = None
                if kind == CHAR:
                    content = stream.text(shape[0])
                elif kind == CELL and depth < MAX_DEPTH:
                    content = self._cells(stream, name, math.prod(shape), depth)
                elif kind == STRUCT and depth < MAX_DEPTH and math.prod(shape) == 1:
                    for field in stream.field_names():
                        self.array(stream, stream.child_size(), f"{name}.{field}", depth + 1)
                elif kind in NUMERIC_CLASSES and name and not flags & COMPLEX_OR_LOGICAL:
                    content = stream.matrix(shape, end)
                if content is not None:
                    self.variables[name] = content
        stream.skip_to(end)

    def _cells(self, stream: Stream, name: str, count: int, depth: int) -> list[str] | None:
        if count > MAX_VARIABLES // 4:
            return None
        texts = []
        for _ in range(count):
            self.array(stream, stream.child_size(), name, depth + 1)
            content = self.variables.pop(name, None)
            texts.append(content[0] if isinstance(content, list) and content else "")
        return texts


def version_4_order(head: bytes) -> str | None:
    """The byte order, if `head` begins like a version 4 variable. That version has no mark."""
    for order, machine in (("<", 0), (">", 1)):
        if len(head) > 20:
            kind, _, _, imaginary, name_bytes = struct.unpack(f"{order}5I", head[:20])
            known = kind // 100 == 10 * machine and kind % 100 < 60 and kind % 10 <= 2
            named = 1 < name_bytes <= 64 and head[20:21].isalpha()
            if known and named and imaginary <= 1 and head[19 + name_bytes :][:1] == b"\0":
                return order
    return None


def read_version_4(path: Path) -> Variables:
    variables: Variables = {}
    file_bytes, offset = path.stat().st_size, 0
    with path.open("rb") as file:
        for _ in range(MAX_VARIABLES):
            file.seek(offset)
            head = file.read(20 + 64)
            if not head:
                return variables
            order = version_4_order(head)
            if order is None:
                raise InputError(DAMAGED)
            kind, rows, columns, imaginary, name_bytes = struct.unpack(f"{order}5I", head[:20])
            name = head[20 : 19 + name_bytes].decode("latin-1")
            dtype, count = order + _VERSION_4_TYPES[kind // 10 % 10], rows * columns
            origin = _Origin(path, offset + 20 + name_bytes)
            offset = origin.offset + count * np.dtype(dtype).itemsize * (1 + imaginary)
            if offset > file_bytes:
                raise InputError(DAMAGED)
            matrix = Matrix(rows, columns, partial(_blocks, origin, 0, dtype, count))
            if count and not imaginary and kind % 10 == 0:
                variables[name] = matrix
            elif 0 < count <= MAX_TEXT_CHARACTERS and kind % 10 == 1:
                variables[name] = text_rows(np.nan_to_num(matrix.values()).clip(0, 255), rows)
    raise InputError(TOO_MANY)
