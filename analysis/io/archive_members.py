"""The members of ZIP and tar archives, one at a time. Damage raises one of `DAMAGE`."""

import io
import lzma
import stat
import struct
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import IO, cast

from analysis.errors import InputError
from analysis.io.decompressing import ZIP_METHODS, Chunks, zip_content
from analysis.io.strings import readable

DAMAGE = (
    EOFError,
    IndexError,
    NotImplementedError,
    OSError,
    OverflowError,
    RecursionError,  # a tar's headers that extend each other without end
    ValueError,
    lzma.LZMAError,
    struct.error,
    tarfile.TarError,
    zipfile.BadZipFile,
    zlib.error,
)
# Both libraries read a directory or an extended header whole, at whatever size it claims.
_MAX_ZIP_READ, _MAX_TAR_READ = 2**23, 2**15
_ENCRYPTED, _UTF_8 = 0x1, 0x800
_DIRECTORY_ENTRY, _END_RECORD = b"PK\x01\x02", b"PK\x05\x06"


class UnsupportedArchiveError(InputError):
    """The archive may be sound, but is of a kind that we cannot open."""

    def __init__(self, kind: str) -> None:
        super().__init__(
            f"This is {kind}, which cannot be opened here. Unpack it first, and give its files."
        )


@dataclass(frozen=True)
class Member:
    name: str  # as the archive spells it
    content: Chunks | None  # None for a link or a device. It lasts until the next member.


class ZipSource(io.BufferedReader):
    def read(self, size: int | None = -1, /) -> bytes:
        if size and size > _MAX_ZIP_READ:
            raise InputError("The archive's list of files is too long, or damaged.")
        return super().read(size)


def zip_members(file: ZipSource) -> Iterator[Member]:
    with zipfile.ZipFile(file) as archive:
        file.seek(0)
        if not archive.infolist() and file.read(4) != _END_RECORD:
            raise zipfile.BadZipFile
        for member in archive.infolist():
            if member.flag_bits & _ENCRYPTED:
                raise UnsupportedArchiveError("an encrypted ZIP archive")
            if member.compress_type not in ZIP_METHODS:
                raise UnsupportedArchiveError("a ZIP archive packed by Deflate64 or a rarer method")
            # A wrong length in the directory would swallow the next entries in silence.
            if _DIRECTORY_ENTRY in member.comment + member.extra:
                raise zipfile.BadZipFile
            archive.open(member).close()  # which compares its two copies of the name
            name = _zip_name(member)
            if not name.endswith(("/", "\\")):
                is_link = stat.S_ISLNK(member.external_attr >> 16)
                yield Member(name, None if is_link else zip_content(archive, member))


def _zip_name(member: zipfile.ZipInfo) -> str:
    if not member.flag_bits & _UTF_8:
        with suppress(UnicodeError):  # macOS and Linux write UTF-8 without saying so
            return member.filename.encode("cp437").decode()
    return member.filename


class _TarSource:
    """As much of a file as tarfile needs, over a stream."""

    def __init__(self, chunks: Chunks) -> None:
        self._chunks, self._buffer, self._position = chunks, bytearray(), 0
        self.last_read = b""

    def tell(self) -> int:
        return self._position

    def read(self, size: int) -> bytes:
        if not 0 <= size <= _MAX_TAR_READ:
            raise tarfile.ReadError
        while len(self._buffer) < size and (chunk := next(self._chunks, None)) is not None:
            self._buffer += chunk
        self.last_read = bytes(self._buffer[:size])
        del self._buffer[:size]
        self._position += len(self.last_read)
        return self.last_read

    def seek(self, position: int) -> None:
        while self._position != position:
            if not self.read(min(position - self._position, _MAX_TAR_READ)):
                raise EOFError

    def seekable(self) -> bool:
        return True


def tar_members(chunks: Chunks) -> Iterator[Member]:
    source = _TarSource(chunks)
    with tarfile.open(fileobj=cast(IO[bytes], source), mode="r:", encoding="utf-8") as archive:
        for member in archive:
            if member.isreg() and (file := archive.extractfile(member)):
                yield Member(readable(member.name), iter(partial(file.read, _MAX_TAR_READ), b""))
            elif not member.isdir():
                yield Member(readable(member.name), None)
    # tarfile takes a damaged or missing header for the end. A true end is all zeros.
    if not source.last_read:
        raise EOFError
    while source.last_read:
        if source.last_read.strip(b"\0"):
            raise tarfile.ReadError
        source.read(_MAX_TAR_READ)
