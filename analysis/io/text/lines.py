"""Text of any usual encoding and line ending, a block of lines at a time."""

from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

from analysis.errors import InputError
from analysis.io.encodings import encoding_of

BLOCK_CHARACTERS = 2**20
_HEAD_BYTES = 2**16


def open_text(path: Path) -> TextIO:
    with path.open("rb") as file:
        encoding = encoding_of(file.read(_HEAD_BYTES))
    return path.open(encoding=encoding, errors="replace")


def line_blocks(path: Path) -> Iterator[tuple[int, list[str]]]:
    """Whole lines, each block with the number of its first row."""
    row = 1
    with open_text(path) as file:
        while text := file.read(BLOCK_CHARACTERS):
            rest = file.readline(BLOCK_CHARACTERS)
            lines = (text + rest).removesuffix("\n").rstrip("\x1a").split("\n")
            if len(rest) == BLOCK_CHARACTERS:
                raise InputError(
                    f"Row {row + len(lines) - 1} is too long for a table with a column per channel."
                )
            yield row, lines
            row += len(lines)
