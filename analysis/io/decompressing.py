"""Compressed bytes as a stream, in bounded memory whatever their headers claim."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from copy import copy
from functools import partial
from typing import IO

Chunks = Iterator[bytes]
ZIP_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)

_CHUNK_BYTES = 2**20
_MAX_LZMA_BYTES = 2**28  # `xz -9` needs a quarter of it
_BZIP2 = re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)")
_GZIP, _XZ = b"\x1f\x8b\x08", b"\xfd7zXZ\0"
_Decompressor = bz2.BZ2Decompressor | lzma.LZMADecompressor


def is_compressed(head: bytes) -> bool:
    return head.startswith((_GZIP, _XZ)) or bool(_BZIP2.match(head))


def content_of(file: IO[bytes]) -> Chunks:
    """What a gzip, bzip2 or xz file holds, or any other file as it is."""
    head = file.read(16)
    file.seek(0)
    if head.startswith(_GZIP):
        with gzip.open(file) as unzipped:
            yield from iter(partial(unzipped.read, _CHUNK_BYTES), b"")
    elif head.startswith(_XZ):
        yield from _streams(file, partial(lzma.LZMADecompressor, memlimit=_MAX_LZMA_BYTES))
    elif _BZIP2.match(head):
        yield from _streams(file, bz2.BZ2Decompressor)
    else:
        yield from _chunks(file)


def zip_content(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Chunks:
    """zipfile bounds its memory for deflate alone, so the other methods are read raw."""
    if member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        with archive.open(member) as file:
            yield from _chunks(file)
        return
    raw, checksum = copy(member), 0
    raw.compress_type, raw.file_size = zipfile.ZIP_STORED, member.compress_size
    del raw.CRC  # it is of the content
    with archive.open(raw) as file:
        if member.compress_type == zipfile.ZIP_BZIP2:
            chunks = _streams(file, bz2.BZ2Decompressor)
        else:
            # After four bytes of ZIP's own come those of an .lzma file, less its size.
            has_end_mark = member.flag_bits & 2
            size = b"\xff" * 8 if has_end_mark else member.file_size.to_bytes(8, "little")
            alone = partial(lzma.LZMADecompressor, lzma.FORMAT_ALONE, _MAX_LZMA_BYTES)
            chunks = _streams(file, alone, file.read(9)[4:] + size)
        for chunk in chunks:
            checksum = zlib.crc32(chunk, checksum)
            yield chunk
    if checksum != member.CRC:
        raise zipfile.BadZipFile


def _chunks(file: IO[bytes]) -> Chunks:
    return iter(partial(file.read, _CHUNK_BYTES), b"")


def _streams(file: IO[bytes], new: Callable[[], _Decompressor], packed: bytes = b"") -> Chunks:
    """One after another. `bz2.open` and `lzma.open` end in silence at a damaged later stream."""
    decompressor: _Decompressor | None = new()
    while True:
        if decompressor is None or decompressor.needs_input:
            packed = packed or file.read(io.DEFAULT_BUFFER_SIZE)
            if not packed:
                break
        if decompressor is None:
            if not (packed := packed.lstrip(b"\0")):  # padding
                continue
            decompressor = new()
        yield decompressor.decompress(packed, _CHUNK_BYTES)
        packed = b""
        if decompressor.eof:
            packed, decompressor = decompressor.unused_data, None
    if decompressor:
        raise EOFError
