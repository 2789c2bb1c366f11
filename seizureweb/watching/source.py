"""Reads the watched folder. Nothing here, or anywhere else, writes to it."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from analysis.io.strings import readable

A_LINK = "It is a link, and links are not followed. Put the file or folder itself here."
_IGNORED = re.compile(
    r"[.~$].*|.*~|thumbs\.db|desktop\.ini|lost\+found|@eadir|#recycle|__macosx"
    r"|system volume information"
    r"|.*\.(te?mp|part|partial|filepart|crdownload|download|swp|lock|lck|bak)"
    # Video lies beside most EEG, and is far larger.
    r"|.*\.(avi|mp4|m4v|mpe?g|m2ts?|mkv|mov|wmv|asf|jpe?g|png|bmp)",
    re.IGNORECASE | re.DOTALL,
)
_MAX_DEPTH = 20
_TAIL_BYTES = 2**13


@dataclass(frozen=True)
class Found:
    name: str  # from the watched folder
    location: str
    size: int = 0
    modified_ns: int = 0
    changed_ns: int = 0  # a copy can keep an old modification time, but cannot set this one
    problem: str = ""

    @property
    def path(self) -> Path:
        return Path(self.location)

    @property
    def stamp(self) -> str:
        return f"{self.size} {self.modified_ns} {self.changed_ns}"

    def open(self) -> BinaryIO:
        """Not through a link or pipe that has taken the file's place since it was found."""
        guards = getattr(os, "O_NOFOLLOW", 0) | getattr(os, "O_NONBLOCK", 0)
        return open(self.location, "rb", opener=lambda path, flags: os.open(path, flags | guards))

    def is_unchanged(self) -> bool:
        return _as_found(self.name, self.location, self.path.lstat()) == self

    def looks_unfinished(self) -> bool:
        """Empty, or ending in zeros, as where a copy has reserved its room beforehand."""
        with self.open() as file:
            file.seek(max(0, self.size - _TAIL_BYTES))
            return not any(file.read(_TAIL_BYTES))


def entries_of(folder: Path | str) -> list[os.DirEntry[str]]:
    with os.scandir(folder) as entries:
        return sorted((e for e in entries if not _IGNORED.fullmatch(e.name)), key=lambda e: e.name)


def files_under(entry: os.DirEntry[str], above: str = "") -> Iterator[Found]:
    """What cannot be read, be it a folder, is among them with its problem."""
    name = above + readable(entry.name)
    try:
        if entry.is_symlink():
            yield Found(name, entry.path, problem=A_LINK)
        elif entry.is_file():
            yield _as_found(name, entry.path, entry.stat(follow_symlinks=False))
        elif not entry.is_dir():
            yield Found(name, entry.path, problem="It is no ordinary file.")
        elif name.count("/") >= _MAX_DEPTH:
            yield Found(name, entry.path, problem=f"It lies over {_MAX_DEPTH} folders deep.")
        else:
            for inner in entries_of(entry.path):
                yield from files_under(inner, f"{name}/")
    except FileNotFoundError:  # it has just been renamed
        return
    except OSError as error:
        yield Found(name, entry.path, problem=unreadable(error))


def unreadable(error: OSError) -> str:
    return f"It cannot be read: {error.strerror}."


def _as_found(name: str, location: str, status: os.stat_result) -> Found:
    return Found(name, location, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
