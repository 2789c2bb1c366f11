"""Which files `scan` looks at, and where the events of each one go."""

import os
import stat
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from analysis import io
from analysis.errors import InputError
from analysis.io import archives
from analysis.io.hints import NamedFile
from analysis.io.lists import export_name


@dataclass(frozen=True)
class Found:
    path: Path  # as the user would write it
    inside: Path  # from the folder that was given; the bare name of a file that was given itself
    by_name: bool
    is_recording: bool = False
    problem: str = ""  # why it cannot even be looked at
    is_archive: bool = False
    unpacked: NamedFile | None = None  # where the member of an archive lies for now

    @property
    def file(self) -> NamedFile:
        return self.unpacked or NamedFile(self.path.name, self.path)


def place_of(path: Path) -> Path:
    """One spelling for each file. Links to files keep their names, by which lists know them."""
    return Path(os.path.realpath(path.parent)) / path.name


def find_files(paths: Sequence[Path]) -> list[Found]:
    """Every file once, in the order given. Hidden ones in folders do not count."""
    found: dict[Path, Found] = {}
    for path in paths:
        files = list(_walk(path, path, set()))
        if not any(
            file.by_name or file.is_recording or file.is_archive or file.problem for file in files
        ):
            files.append(Found(path, Path(), True, problem="The folder holds no recording."))
        for file in files:
            if file.by_name or place_of(file.path) not in found:
                found[place_of(file.path)] = file
    return list(found.values())


def _walk(path: Path, top: Path, seen: set[Path]) -> Iterator[Found]:
    """`rglob` would say nothing of a folder that is closed to us, or linked."""
    by_name = path == top
    inside = Path(path.name) if by_name else path.relative_to(top)
    try:
        mode = path.stat().st_mode
        if archives.is_archive(path):
            yield Found(path, inside, by_name, is_archive=True)
        elif not stat.S_ISDIR(mode):
            # Reading a pipe could wait forever.
            yield Found(path, inside, by_name, stat.S_ISREG(mode) and io.is_recording(path))
        elif path.resolve() not in seen:
            seen.add(path.resolve())
            for inner in sorted(path.iterdir()):
                if not inner.name.startswith("."):
                    yield from _walk(inner, top, seen)
    except OSError as error:
        yield Found(path, inside, by_name, problem=f"{error.strerror}.")
    except InputError as error:
        yield Found(path, inside, by_name, problem=str(error))


def members_of(archive: Found, unpacked: archives.Unpacked) -> list[Found]:
    """As the files of a folder. A compressed file is its own only member."""
    members, prefix = [], f"{archive.path.name}/"
    for file in unpacked.files:
        member = replace(
            archive,
            is_archive=False,
            is_recording=io.is_recording(file.path, file.name),
            unpacked=file,
        )
        if file.name.startswith(prefix):
            inside = Path(file.name.removeprefix(prefix))
            member = replace(member, path=archive.path / inside, inside=inside, by_name=False)
        members.append(member)
    return members + [
        Found(archive.path.parent / name, Path(name), False) for name in unpacked.left_out
    ]


def events_names(files: Sequence[Found]) -> dict[Found, Path]:
    """A different one for each, in the tree of its folder, which SzCORE pairs files by."""
    names = {
        file: file.inside.with_name(export_name(archives.plain_name(file.path.name), "tsv"))
        for file in files
    }
    if clashing := _clashing(names):
        places = {file: place_of(file.path) for file in clashing}
        shared = os.path.commonpath([place.parent for place in places.values()])
        for file, place in places.items():
            names[file] = place.relative_to(shared).with_name(names[file].name)
    taken: set[str] = set()
    for file, name in names.items():
        # What still clashes is, say, one BIDS run in two formats.
        number = 1
        while _folded(names[file]) in taken:
            number += 1
            names[file] = name.parent / str(number) / name.name
        taken.add(_folded(names[file]))
    return names


def _clashing(names: dict[Found, Path]) -> list[Found]:
    uses = Counter(map(_folded, names.values()))
    return [file for file, name in names.items() if uses[_folded(name)] > 1]


def _folded(name: Path) -> str:
    """Some file systems ignore case."""
    return str(name).casefold()
