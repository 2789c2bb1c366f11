"""The file of samples: binary is read in place, ASCII is converted."""

from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

import numpy as np

from analysis.arrays import Floats
from analysis.errors import InputError
from analysis.io.brainvision.header import Header
from analysis.io.matrix import MatrixSource, write_matrix
from analysis.io.text.cells import RowFormat
from analysis.io.text.lines import BLOCK_CHARACTERS, line_blocks, open_text

_TYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}


def open_samples(
    path: Path, header: Header, unlisted: int, work_dir: Path | None
) -> tuple[MatrixSource, list[str]]:
    """The source, and warnings. In a binary file, `unlisted` channels follow the header's."""
    declared = header.integer("DataPoints")
    if header.choice("DataFormat", ("BINARY", "ASCII")) == "BINARY":
        source, warnings = _binary(path, header, declared, unlisted)
    else:
        blocks = _ascii_rows(path, header) if header.multiplexed else _ascii_channels(path, header)
        source = write_matrix(blocks, len(header.channels), header.multiplexed, work_dir)
        warnings = []
    surplus_s = (source.samples - declared) / header.rate_hz
    if declared and surplus_s < 0:
        warnings.append(f"The file is cut short: the last {-surplus_s:g} s are missing.")
    elif declared and surplus_s > 0:
        warnings.append(f"The file holds {surplus_s:g} s more than its header says; all was kept.")
    return source, warnings + source.warnings()


def _binary(
    path: Path, header: Header, declared: int, unlisted: int
) -> tuple[MatrixSource, list[str]]:
    kind = _TYPES[header.choice("BinaryFormat", tuple(_TYPES))]
    big_endian = header.choice("UseBigEndianOrder", ("YES", "NO"), "NO") == "YES"
    # The format defines the byte order for integers only.
    dtype = (">" if big_endian and kind != "f4" else "<") + kind
    if header.integer("SegmentHeaderSize") or header.integer("ChannelOffset"):
        raise InputError("Files with a SegmentHeaderSize or ChannelOffset cannot be read.")
    offset, channels = header.integer("DataOffset"), len(header.channels) + unlisted
    size = path.stat().st_size - offset - header.integer("TrailerSize")
    samples, spare = divmod(size, channels * np.dtype(dtype).itemsize)
    if samples < 1:
        raise InputError("The data file holds no samples.")
    if not header.multiplexed and (samples != declared if declared else spare):
        raise InputError(
            "The data file's size does not fit its header. It stores channel after channel, "
            "so where each begins is unknown."
        )
    warnings = [f"{spare} bytes after the last whole sample were ignored."] if spare else []
    return MatrixSource(path, dtype, channels, samples, header.multiplexed, offset), warnings


def _decimal(header: Header, text: str) -> str:
    """Blanks separate the values, so a comma among them is a decimal mark, declared or not."""
    declared = header.choice("DecimalSymbol", (".", ","), ".")
    if ("," in text) == ("." in text):
        return declared
    return "," if "," in text else "."


def _ascii_rows(path: Path, header: Header) -> Iterator[Floats]:
    skip_lines, skip_columns = header.integer("SkipLines"), header.integer("SkipColumns")
    if skip_columns > 100:
        raise InputError("The header is damaged: SkipColumns is too large.")
    numeric = (False,) * skip_columns + (True,) * len(header.channels)
    for first_row, lines in line_blocks(path):
        skipped = 0
        while skip_lines and skipped < len(lines):
            skip_lines -= bool(lines[skipped].strip())
            skipped += 1
        lines = lines[skipped:]
        row_format = RowFormat(None, _decimal(header, "".join(lines)), numeric)
        yield row_format.parse(first_row + skipped, lines).values


def _ascii_channels(path: Path, header: Header) -> Iterator[Floats]:
    """A row holds a whole channel, so even one row is read in pieces."""
    skip_lines, skip_columns = header.integer("SkipLines"), header.integer("SkipColumns")
    lengths: dict[int, int] = {}
    skipped_rows: set[int] = set()
    with open_text(path) as file:
        for row, cells in _cells_in_pieces(file):
            if row in skipped_rows or len(skipped_rows) < skip_lines:
                skipped_rows.add(row)
                continue
            before = lengths.get(row, 0)
            lengths[row] = before + len(cells)
            if len(lengths) > len(header.channels):
                raise InputError(f"Row {row} is one more than the header has channels.")
            names = max(0, skip_columns - before)
            yield _values(cells[names:], header, row, before + names)
    if len(lengths) != len(header.channels):
        raise InputError(
            f"The data file has {len(lengths)} rows for {len(header.channels)} channels."
        )
    first = next(iter(lengths.values()))
    for row, length in lengths.items():
        if length != first:
            raise InputError(f"Row {row} has {length} cells, where the first channel has {first}.")


def _values(cells: list[str], header: Header, row: int, first_column: int) -> Floats:
    row_format = RowFormat(None, _decimal(header, "".join(cells)), (True,))
    try:
        values = row_format.parse(0, cells).values
        if len(values) == len(cells):
            return values
    except InputError:
        pass  # Read again, to name the cell's true place.
    return np.array([row_format.value(c, row, i) for i, c in enumerate(cells, first_column)])


def _cells_in_pieces(file: TextIO) -> Iterator[tuple[int, list[str]]]:
    row, unfinished = 1, ""
    while text := file.readline(BLOCK_CHARACTERS):
        cells = (unfinished + text).rstrip("\x1a").split()
        unfinished = cells.pop() if cells and not text[-1].isspace() else ""
        if len(unfinished) > BLOCK_CHARACTERS:
            raise InputError(f"Row {row} is not a list of numbers.")
        if cells:
            yield row, cells
        row += text.endswith("\n")
    if unfinished:
        yield row, [unfinished]
