"""Takes rows of any array into the lanes, and results back out."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided

from analysis.arrays import Floats, Ints
from analysis.lanes.unrolled import transpose
from analysis.lanes.vectors import LANES, load, step_of_kernel, store


class Rows(NamedTuple):
    """One type for arrays of any shape and strides, so that each kernel is compiled once."""

    memory: Floats
    starts: Ints  # (blocks, `LANES`) places in `memory`; spare lanes repeat the last row
    length: int
    from_first: bool


def rows_of(values: Floats, from_first: bool = False) -> Rows:
    """Of (..., length), which is copied only if its rows are not plain float32.

    With `from_first`, each row's first value is taken from it, so that an offset of many millivolts
    costs no precision.
    """
    if not values.shape[-1]:
        raise ValueError("A window has no samples.")
    plain = values.dtype == np.float32 and values.flags.aligned and values.strides[-1] == 4
    if not plain or min(values.strides) < 0:
        values = np.array(values - values[..., :1] if from_first else values, np.float32, order="C")
    starts, length = _starts(values.shape[:-1], values.strides[:-1]), values.shape[-1]
    extent = starts[-1, -1] + length if len(starts) else 0
    return Rows(as_strided(values, (extent,), (4,), writeable=False), starts, length, from_first)


@lru_cache(maxsize=32)
def _starts(shape: tuple[int, ...], strides: tuple[int, ...]) -> Ints:
    starts = np.zeros(1, np.intp)
    for count, stride in zip(shape, strides, strict=True):
        starts = np.add.outer(starts, np.arange(count) * (stride // 4)).ravel()
    return np.append(starts, starts[-1:].repeat(-len(starts) % LANES)).reshape(-1, LANES)


@step_of_kernel
def gather(rows: Rows, block: int, work: Floats) -> None:
    """Lay one block's rows side by side in the first vectors of `work`."""
    memory, starts, length = rows.memory, rows.starts[block], rows.length
    for lane in range(LANES):
        work[0, lane] = memory[starts[lane]] if rows.from_first else 0
    origin = load(work, 0)
    if length >= LANES:
        for column in range(0, length, LANES):
            transpose(memory, starts, min(column, length - LANES), work, origin)
        return
    for column in range(length):
        for lane in range(LANES):
            work[column, lane] = memory[starts[lane] + column]
        store(work, column, load(work, column) - origin)


def as_rows(values: Floats, shape: tuple[int, ...]) -> Floats:
    """Values that are side by side, back to (*shape, values)."""
    rows = values.transpose(0, 2, 1).reshape(-1, values.shape[1])
    return rows[: math.prod(shape)].reshape(*shape, values.shape[1])
