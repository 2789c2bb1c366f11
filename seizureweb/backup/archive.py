"""A backup's format: a ZIP file with a manifest that holds every other member's checksum."""

import hashlib
import json
import re
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import IO, Any
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

from django.utils import timezone

from analysis.errors import InputError, NewerFormatError
from seizureweb.storage.formats import BACKUP, DATA_FOLDER

MANIFEST = "seizureweb-backup.json"
BLOCK_BYTES = 2**20
# Only names such as we make: none that is absolute, climbs, or means something else on Windows.
_PLAIN_NAME = re.compile(r"\w[\w.+=-]*(/\w[\w.+=-]*)*", re.ASCII)
_MAX_MANIFEST_BYTES = 2**29
_UNREADABLE = (BadZipFile, EOFError, KeyError, RuntimeError, TypeError, ValueError, zlib.error)


class DamagedError(InputError):
    def __init__(self, fault: str) -> None:
        super().__init__(f"This backup is damaged: {fault}. Nothing was restored.")


def is_plain(name: str) -> bool:
    return bool(_PLAIN_NAME.fullmatch(name))


def is_backup(path: Path) -> bool:
    try:
        with ZipFile(path) as file:
            return MANIFEST in file.namelist()
    except _UNREADABLE:
        return False


class Writer:
    def __init__(self, file: ZipFile) -> None:
        self._zip = file
        self._members: dict[str, dict[str, Any]] = {}

    def add(self, name: str, blocks: Iterable[bytes], compress: bool = False) -> None:
        digest, size = hashlib.sha256(), 0
        with self._open(name, compress) as member:
            for block in blocks:
                digest.update(block)
                size += member.write(block)
        self._members[name] = {"size": size, "sha256": digest.hexdigest()}

    def finish(self, migrations: list[tuple[str, str]], last_ids: dict[str, int]) -> None:
        manifest = {
            "format": BACKUP.version,
            "layout": DATA_FOLDER.version,
            "release": version("seizureweb"),
            "created_at": timezone.now().isoformat(),
            "migrations": migrations,
            "last_ids": last_ids,
            "members": self._members,
        }
        with self._open(MANIFEST, compress=True) as member:
            member.write(json.dumps(manifest, indent=1).encode())

    def _open(self, name: str, compress: bool) -> IO[bytes]:
        entry = ZipInfo(name, timezone.now().timetuple()[:6])
        entry.compress_type = ZIP_DEFLATED if compress else ZIP_STORED
        return self._zip.open(entry, "w", force_zip64=True)


class Reader:
    def __init__(self, file: ZipFile) -> None:
        self._zip = file
        with _reading("its manifest"):
            with file.open(MANIFEST) as member:
                manifest = json.loads(member.read(_MAX_MANIFEST_BYTES))
            BACKUP.require_known(manifest["format"])
            if manifest["layout"] > DATA_FOLDER.version:
                raise NewerFormatError(BACKUP.subject)
            self.last_ids = {table: int(last) for table, last in dict(manifest["last_ids"]).items()}
            members = dict(manifest["members"])
            self.migrations = {(str(app), str(name)) for app, name in manifest["migrations"]}
            self.sizes = {name: int(facts["size"]) for name, facts in members.items()}
            self._digests = {name: facts["sha256"] for name, facts in members.items()}
        if not all(map(is_plain, members)):
            raise DamagedError("it names a file outside the data folder")

    def blocks(self, name: str) -> Iterator[bytes]:
        """Read to the end before trusting any: the checksum is compared last."""
        digest, size = hashlib.sha256(), 0
        with _reading(name), self._zip.open(name) as member:
            while (block := member.read(BLOCK_BYTES)) and size <= self.sizes[name]:
                digest.update(block)
                size += len(block)
                yield block
        if (size, digest.hexdigest()) != (self.sizes[name], self._digests[name]):
            raise DamagedError(f"{name} does not match its checksum")


@contextmanager
def opened(path: Path) -> Iterator[Reader]:
    with path.open("rb") as raw:
        try:
            file = ZipFile(raw)
        except (*_UNREADABLE, OSError):
            raise InputError(f"{path} is not a backup, or it is damaged or cut short.") from None
        with file:
            if MANIFEST not in file.namelist():
                raise InputError(f"{path} is not a backup, or it is damaged: it has no manifest.")
            yield Reader(file)


@contextmanager
def _reading(what: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (*_UNREADABLE, OSError):
        raise DamagedError(f"{what} cannot be read") from None
