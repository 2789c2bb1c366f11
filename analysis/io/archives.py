"""Unpacks ZIP, tar, gzip, bzip2 and xz files. No name from an archive becomes part of a path."""

import errno
import io
import re
import shutil
import tarfile
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

from analysis.errors import InputError
from analysis.io.archive_members import (
    DAMAGE,
    Member,
    UnsupportedArchiveError,
    ZipSource,
    tar_members,
    zip_members,
)
from analysis.io.decompressing import Chunks, content_of, is_compressed
from analysis.io.hints import NamedFile
from analysis.io.limits import DEFAULT_LIMITS, Limits
from analysis.io.opening import is_recording
from analysis.io.strings import quoted, readable, some_of

MAX_FILES = 10_000
MAX_DEPTH = 3
# EEG packs to a half or a fifth of its size. A small file may be flat, and pack far better.
MAX_RATIO, ANY_RATIO_BYTES = 100, 200 * 10**6
_SPARE_DISK_BYTES = 100 * 10**6
_MAX_NAME_LENGTH = 1000
_NAMES_SHOWN = 5

_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_UNSUPPORTED = {
    b"7z\xbc\xaf\x27\x1c": "a 7z archive",
    b"Rar!\x1a\x07": "a RAR archive",
    b"\x28\xb5\x2f\xfd": "a Zstandard file",
    b"\x04\x22\x4d\x18": "an LZ4 file",
    b"LZIP\x01": "an lzip file",
    b"MSCF\0\0\0\0": "a CAB archive",
    b"PK\x07\x08": "a part of a split ZIP archive",
}
_COMPRESSED_NAME = re.compile(r"(?<=[^/])\.(gz|gzip|bz2|xz)$", re.IGNORECASE)
_TAR_NAME = re.compile(r"\.(tar(\.\w+)?|tgz|tbz2?|txz)$", re.IGNORECASE)
_ARCHIVE_NAME = re.compile(r"\.(zip|tar|gz|bz2|xz|tgz|tbz2?|txz)$", re.IGNORECASE)
# Documents and images that are packed inside, and bare samples, which can begin with any bytes.
_NEVER = (".xlsx", ".xlsm", ".ods", ".docx", ".npz", ".nii.gz", ".mgz", ".eeg", ".dat", ".fdt")
_DOCUMENT_PARTS = {"[Content_Types].xml", "mimetype"}


@dataclass
class Unpacked:
    """A member is named `study.zip/night.edf`. `night.edf.gz` gives `night.edf`."""

    files: list[NamedFile] = field(default_factory=list)
    left_out: dict[str, str] = field(default_factory=dict)  # why, by name


def is_archive(path: Path, name: str | None = None) -> bool:
    """Whether it is for `unpack`, which also names those that it cannot open."""
    name = name or path.name
    if name.lower().endswith(_NEVER):
        return False
    try:
        head = _head(path) if path.is_file() else None
    except OSError:
        return False  # the readers say why
    if head is None:
        return False
    if head.startswith(_ZIP):
        return not _is_document(path)
    if is_compressed(head) or _is_tar(head) or head.startswith(tuple(_UNSUPPORTED)):
        return True
    # Browsers unpack some downloads and keep their names.
    return is_named_as_archive(name) and not is_recording(path, name)


def is_named_as_archive(name: str) -> bool:
    return bool(_ARCHIVE_NAME.search(name))


def plain_name(name: str) -> str:
    """`night.edf` for `night.edf.gz`."""
    return _COMPRESSED_NAME.sub("", name)


def unpack(
    archive: NamedFile,
    work_dir: Path,
    limits: Limits = DEFAULT_LIMITS,
    progress: Callable[[float], None] = lambda share: None,
) -> Unpacked:
    """All of an archive, and of those in it, into a new folder in `work_dir`; or nothing.

    Raises `InputError` if it is damaged, too large, or of a kind that cannot be opened.
    """
    folder = Path(tempfile.mkdtemp(dir=work_dir))
    try:
        unpacking = _Unpacking(archive, folder, limits, progress)
        unpacking.take_apart(archive, depth=1)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    unpacking.found.files.sort(key=lambda file: file.name)
    return unpacking.found


@contextmanager
def main_file(
    path: Path, limits: Limits = DEFAULT_LIMITS
) -> Iterator[tuple[NamedFile, list[NamedFile] | None]]:
    """For a command that reads one file: the file, and its `neighbours` for `open_recording`.

    Of an archive, that is its only recording or else its only file, until the block ends.
    """
    given = NamedFile(path.name, path)
    if not is_archive(path):
        yield given, None
        return
    with tempfile.TemporaryDirectory(prefix="seizureweb-") as work_dir:
        files = unpack(given, Path(work_dir), limits).files
        main = [file for file in files if is_recording(file.path, file.name)] or files
        if len(main) != 1:
            names = [readable(file.name.removeprefix(f"{path.name}/")) for file in main]
            listed = some_of(names, _NAMES_SHOWN)
            raise InputError(
                f"The archive holds {listed}. Unpack it and give one, or give it to `ingest`."
                if main
                else "The archive holds no file that can be read."
            )
        yield main[0], files


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(tarfile.BLOCKSIZE)


def _is_tar(head: bytes) -> bool:
    return head[257:263] in (b"ustar\0", b"ustar ")


def _is_document(path: Path) -> bool:
    with suppress(*DAMAGE), ZipSource(io.FileIO(path)) as file, zipfile.ZipFile(file) as archive:
        return not _DOCUMENT_PARTS.isdisjoint(archive.namelist())
    return False


def _tidy(name: str) -> str | None:
    """Without the steps that would lead out of a folder. None for a hidden file."""
    if len(name) > _MAX_NAME_LENGTH:
        raise InputError(f"A name in the archive has over {_MAX_NAME_LENGTH:,} characters.")
    parts = [part for part in re.split(r"[/\\]", name) if part not in ("", ".", "..")]
    if any(part.startswith(".") or part == "__MACOSX" for part in parts):
        return None
    return "".join(c if c.isprintable() else " " for c in "/".join(parts)) or "unnamed"


class _Unpacking:
    """The limits count for an archive and all those in it together."""

    def __init__(
        self, archive: NamedFile, folder: Path, limits: Limits, progress: Callable[[float], None]
    ) -> None:
        self.found = Unpacked()
        self._folder, self._limits, self._progress = folder, limits, progress
        self._packed_bytes = archive.path.stat().st_size
        self._room_bytes = shutil.disk_usage(folder).free - _SPARE_DISK_BYTES
        self._members = self._read_bytes = self._written_bytes = 0
        self._names: set[str] = set()
        self._position: Callable[[], int] = lambda: 0

    def take_apart(self, archive: NamedFile, depth: int) -> None:
        if depth > MAX_DEPTH:
            raise InputError(f"Archives lie over {MAX_DEPTH} deep in each other. Unpack it first.")
        for file in self._extracted(archive, is_outermost=depth == 1):
            if not is_archive(file.path, file.name):
                self._keep(file)
                continue
            try:
                self.take_apart(file, depth + 1)
            except UnsupportedArchiveError as error:
                self.found.left_out[file.name] = str(error)
            self._written_bytes -= file.path.stat().st_size
            file.path.unlink()

    def _keep(self, file: NamedFile) -> None:
        if file.name in self._names:
            raise InputError(f"The archive holds two files as {quoted(file.name)}. Keep one.")
        self._names.add(file.name)
        self.found.files.append(file)

    def _extracted(self, archive: NamedFile, is_outermost: bool) -> list[NamedFile]:
        with ZipSource(io.FileIO(archive.path)) as file:
            if is_outermost:
                self._position = file.tell
            try:
                return list(self._files_in(file, archive))
            except InputError:
                raise
            except DAMAGE as error:
                if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
                    raise  # the disk's fault, and not the archive's
                which = "The archive" if is_outermost else f"The archive {archive.name} in it"
                raise InputError(
                    f"{which} is damaged or cut short. Pack or copy it again."
                ) from None
            finally:
                if is_outermost:
                    self._position = lambda: self._packed_bytes

    def _files_in(self, file: ZipSource, archive: NamedFile) -> Iterator[NamedFile]:
        head = _head(archive.path)
        for mark, kind in _UNSUPPORTED.items():
            if head.startswith(mark):
                raise UnsupportedArchiveError(kind)
        if head.startswith(_ZIP):
            yield from self._written(archive, zip_members(file), counted=False)
            return
        chunks = self._counted(content_of(file))
        first = b""
        while len(first) < tarfile.BLOCKSIZE and (chunk := next(chunks, None)) is not None:
            first += chunk
        chunks = chain([first], chunks)
        if _is_tar(first) or _TAR_NAME.search(archive.name):
            yield from self._written(archive, tar_members(chunks), counted=True)
        elif is_compressed(head):
            yield self._write(plain_name(archive.name), chunks)
        else:
            raise InputError(
                f"{quoted(archive.name.rpartition('/')[2])} is named as an archive, but is none "
                "or is damaged. If it is unpacked already, rename it."
            )

    def _written(
        self, archive: NamedFile, members: Iterator[Member], counted: bool
    ) -> Iterator[NamedFile]:
        for member in members:
            self._members += 1
            if self._members > MAX_FILES:
                raise InputError(f"The limit is {MAX_FILES:,} files in an archive.")
            if (name := _tidy(member.name)) is None:
                continue
            name = f"{archive.name}/{name}"
            if member.content is None:
                self.found.left_out[name] = "It is a link or a device, and those are not unpacked."
            else:
                yield self._write(
                    name, member.content if counted else self._counted(member.content)
                )

    def _counted(self, chunks: Chunks) -> Chunks:
        for chunk in chunks:
            self._read_bytes += len(chunk)
            self._refuse_bomb(self._read_bytes)
            self._progress(self._position() / max(self._packed_bytes, 1))
            yield chunk

    def _refuse_bomb(self, size: int) -> None:
        if size > max(ANY_RATIO_BYTES, MAX_RATIO * self._packed_bytes):
            raise InputError(
                f"The archive unpacks to over {MAX_RATIO} times its size, which EEG does not. "
                "If you trust it, unpack it first."
            )

    def _write(self, name: str, chunks: Chunks) -> NamedFile:
        descriptor, path = tempfile.mkstemp(dir=self._folder)
        with io.FileIO(descriptor, "w") as raw, io.BufferedWriter(raw) as file:
            for chunk in chunks:
                self._written_bytes += len(chunk)
                self._refuse_bomb(self._written_bytes)  # a sparse file grows with nothing read
                if file.tell() + len(chunk) > self._limits.recording_bytes:
                    raise InputError(
                        f"The limit is {self._limits.recording_bytes:,} bytes in a recording, "
                        f"and {name} unpacks to more."
                    )
                if self._written_bytes > self._room_bytes:
                    raise InputError("The disk has no room to unpack the archive. Make room first.")
                file.write(chunk)
        return NamedFile(name, Path(path))
