"""What the readers of the different file versions have in common."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from analysis.arrays import Floats

DAMAGED = "The MATLAB file is damaged or cut short."
MAX_VARIABLES = 5000
TOO_MANY = f"The limit is {MAX_VARIABLES:,} arrays in a MATLAB file."
MAX_DEPTH = 3
MAX_TEXT_CHARACTERS = 2**16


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


def text_rows(codes: Floats, rows: int) -> list[str]:
    """A character matrix, stored by column, as its rows."""
    characters = codes.astype("<u2").reshape(-1, max(1, rows)).T
    return [row.tobytes().decode("utf-16-le", "replace").strip(" \0") for row in characters]
