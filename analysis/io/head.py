"""The beginning of a file and the end of its name, by which formats are told apart."""

import zlib
from dataclasses import dataclass
from pathlib import PurePosixPath

from analysis.errors import InputError
from analysis.io.hints import NamedFile

HEAD_BYTES = 8192
GZIP_MARK = b"\x1f\x8b"


@dataclass(frozen=True)
class Head:
    content: bytes
    suffix: str  # in lower case

    def unpacked(self, offset: int = 0) -> bytes:
        """The beginning of the gzip or zlib stream at `offset`; empty if there is none."""
        try:
            unpacker = zlib.decompressobj(32 + zlib.MAX_WBITS)
            return unpacker.decompress(self.content[offset:], HEAD_BYTES)
        except zlib.error:
            return b""


def head_of(file: NamedFile) -> Head:
    try:
        with file.path.open("rb") as opened:
            return Head(opened.read(HEAD_BYTES), PurePosixPath(file.name).suffix.lower())
    except OSError as error:
        raise InputError(f"The file cannot be read: {error.strerror}.") from error
