"""Text of any usual encoding and line ending, a block of lines at a time."""

import codecs
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

from analysis.errors import InputError

BLOCK_CHARACTERS = 2**20
_HEAD_BYTES = 2**16
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
LEGACY_ENCODING = "cp1252"


def encoding_of(head: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return LEGACY_ENCODING
    return "utf-8"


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
