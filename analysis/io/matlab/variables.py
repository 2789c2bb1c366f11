"""What the readers of the different file versions have in common."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from analysis.arrays import Floats
from analysis.errors import InputError
from analysis.io.limits import Limits

DAMAGED = "The MATLAB file is damaged or cut short."
MAX_VARIABLES = 5000
MAX_DEPTH = 3
MAX_TEXT_CHARACTERS = 2**16
_ALWAYS_UNPACKED_BYTES = 256 * 2**20
_MAX_PACKING = 100


@dataclass(frozen=True)
class Matrix:
    """A real, two-dimensional array whose values have not been read."""

    rows: int
    columns: int
    blocks: Callable[[], Iterator[Floats]]  # all values, in the order that `by_column` gives
    by_column: bool = True

    @property
    def size(self) -> int:
        return self.rows * self.columns

    def values(self) -> Floats:
        return np.concatenate([block.ravel() for block in self.blocks()])


# By dotted path, such as "dataStruct.data". Text is a list of strings.
Variables: TypeAlias = dict[str, Matrix | list[str]]


def check_unpacked(size: int, file_bytes: int, limits: Limits) -> None:
    """EEG packs to a fraction of its size, never to a hundredth."""
    limits.check_recording_bytes(size)
    if size > max(_ALWAYS_UNPACKED_BYTES, _MAX_PACKING * file_bytes):
        raise InputError(
            f"The file claims {size:,} bytes of data. "
            f"The limit is {_MAX_PACKING} times its own size."
        )


def text_rows(codes: Floats, rows: int) -> list[str]:
    """A character matrix, stored by column, as its rows."""
    characters = codes.astype("<u2").reshape(-1, max(1, rows)).T
    return [row.tobytes().decode("utf-16-le", "replace").strip(" \0") for row in characters]
