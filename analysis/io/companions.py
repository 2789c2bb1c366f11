"""Finds the other files of a recording among those that were given with it."""

from collections.abc import Sequence
from pathlib import PurePosixPath, PureWindowsPath
from unicodedata import normalize

from analysis.io.hints import NamedFile


class Companions:
    """The files that a header may name. A path written in a header is never opened."""

    def __init__(self, main: NamedFile, neighbours: Sequence[NamedFile] | None) -> None:
        self.warnings: list[str] = []
        name = PurePosixPath(main.name)
        self._stem = name.stem
        if neighbours is None:
            beside = sorted(path for path in main.path.parent.iterdir() if path.is_file())
            neighbours = [NamedFile(str(name.parent / path.name), path) for path in beside]
        # Another folder may hold another patient's file of the same name.
        self._files = [
            file
            for file in neighbours
            if PurePosixPath(file.name).parent == name.parent and file.path != main.path
        ]

    def find(self, written: str, suffixes: tuple[str, ...], role: str) -> NamedFile | None:
        """The file that the header names as `written`, or else its namesake."""
        wanted = PureWindowsPath(written.strip('"').replace("$b", self._stem))
        named = self.named(wanted.name)
        own_suffix = [wanted.suffix] if wanted.suffix else []
        namesake = next(filter(None, map(self.namesake, (*own_suffix, *suffixes))), None)
        if named and namesake and named != namesake:
            self.warnings.append(
                f"Two {role} files could belong to the header; the one that it names was used."
            )
        elif namesake and not named:
            self.warnings.append(
                f"The header names no {role} file that is here; the one with its own name was used."
            )
        return named or namesake

    def namesake(self, suffix: str) -> NamedFile | None:
        """The file whose name differs from the main one's only by ending in `suffix`."""
        return self.named(self._stem + suffix)

    def named(self, name: str) -> NamedFile | None:
        names = [(PurePosixPath(file.name).name, file) for file in self._files]
        exact = [file for own, file in names if own == name]
        alike = [file for own, file in names if _folded(own) == _folded(name)]
        return next(iter(exact + alike), None)


def _folded(name: str) -> str:
    return normalize("NFC", name).casefold()
