"""Chains of matrix products and Hartley transforms, planned in Python and run by one kernel.

A circuit works on numbered slots, a vector each, of which the first are its inputs. So any length
of window and any network runs on the same compiled code, and stays in the processor's cache.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from numba import types

from analysis.arrays import Floats, Ints
from analysis.lanes.unrolled import HARTLEY_SIZE, hartley, transpose
from analysis.lanes.vectors import LANES, kernel, load, new_blocks, prefetch, spread, store

_HARTLEY, _PRODUCT, _RECTIFIED = range(3)
_OUTPUTS = 8  # of one step: enough sums in flight to keep the multipliers busy


@dataclass(frozen=True)
class Circuit:
    inputs: int
    slots: int
    steps: Ints  # (steps, 4): the kind, the first and the stop of its terms, and its first output
    sources: Ints  # (terms,) slots
    weights: Floats  # (terms, `_OUTPUTS`); a product's first term is its bias
    results: Ints  # slots

    def of_blocks(self, values: Floats) -> Floats:
        """Inputs that are side by side, to the results likewise."""
        if values.shape[1:] != (self.inputs, LANES) or not values.flags.c_contiguous:
            raise ValueError(f"The circuit takes blocks of {self.inputs} values.")
        return self._run(values, len(values), False, False)

    def of_rows(self, rows: Floats, from_first: bool = False) -> Floats:
        """(..., inputs) to results that are side by side. Spare lanes repeat the last row.

        With `from_first`, each row's first value is taken from it, so that an offset of many
        millivolts costs no precision.
        """
        if rows.shape[-1] != self.inputs:
            raise ValueError(f"The circuit takes rows of {self.inputs} values.")
        if rows.dtype != np.float32 or rows.strides[-1] != 4 or not rows.flags.aligned:
            rows = np.array(rows - rows[..., :1] if from_first else rows, np.float32, order="C")
        if rows.ndim != 3:
            rows = rows.reshape(1, -1, self.inputs)
        return self._run(rows, -(-rows.shape[0] * rows.shape[1] // LANES), True, from_first)

    def _run(self, values: Floats, blocks: int, by_row: bool, from_first: bool) -> Floats:
        out, work = new_blocks(blocks, len(self.results)), new_blocks(1, self.slots)[0]
        tables = (self.steps, self.sources, self.weights, self.results)
        _run(values, by_row, from_first, *tables, work, np.empty((2, LANES, 2), np.intp), out)
        return out


class Plan:
    """Gathers the steps of a circuit. Each takes slots, and gives those of its results."""

    def __init__(self, inputs: int) -> None:
        self.inputs = np.arange(inputs)
        self._slots, self._terms = inputs, 0
        self._steps: list[tuple[int, int, int, int]] = []
        self._sources: list[Ints] = [np.empty(0, int)]
        self._weights: list[Floats] = [np.empty((0, _OUTPUTS))]

    def product(self, slots: Ints, matrix: Floats) -> Ints:
        """`matrix` is (slots, outputs)."""
        return self.layer(slots, np.vstack([matrix, np.zeros((1, matrix.shape[1]))]))

    def layer(self, slots: Ints, layer: Floats, rectified: bool = False) -> Ints:
        """`layer` is (slots + 1, outputs), with its bias in the last row."""
        if len(layer) != len(slots) + 1:
            raise ValueError(f"A layer for {len(layer) - 1} values was given {len(slots)}.")
        outputs = self._slots + np.arange(layer.shape[1])
        weights = np.zeros((len(layer), len(outputs) + -len(outputs) % _OUTPUTS))
        weights[0, : len(outputs)], weights[1:, : len(outputs)] = layer[-1], layer[:-1]
        for first in range(0, len(outputs), _OUTPUTS):
            own = weights[:, first : first + _OUTPUTS]
            self._add(_RECTIFIED if rectified else _PRODUCT, np.append(0, slots), own)
            self._slots += _OUTPUTS
        return outputs

    def hartley(self, slots: Ints) -> Ints:
        """The Hartley transform, which is its own transpose. It may overwrite `slots`."""
        if len(slots) == HARTLEY_SIZE:
            self._add(_HARTLEY, slots, np.zeros((len(slots), _OUTPUTS)))
            return slots
        angles = 2 * np.pi / len(slots) * np.outer(*[np.arange(len(slots))] * 2)
        return self.product(slots, np.cos(angles) + np.sin(angles))

    def giving(self, results: Ints) -> Circuit:
        steps = np.array(self._steps, np.uint32).reshape(-1, 4)
        sources = np.concatenate(self._sources).astype(np.uint32)
        weights = np.concatenate(self._weights).astype(np.float32)
        tables = (steps, sources, weights, results.astype(np.uint32))
        return Circuit(len(self.inputs), self._slots, *tables)

    def _add(self, kind: int, sources: Ints, weights: Floats) -> None:
        self._steps.append((kind, self._terms, self._terms + len(sources), self._slots))
        self._sources.append(sources)
        self._weights.append(weights)
        self._terms += len(sources)


def side_by_side(rows: Floats) -> Floats:
    """(..., values) to (blocks, values, `LANES`)."""
    return _unchanged(rows.shape[-1]).of_rows(rows)


@cache
def _unchanged(inputs: int) -> Circuit:
    return Plan(inputs).giving(np.arange(inputs))


def as_rows(values: Floats, shape: tuple[int, ...]) -> Floats:
    """Values that are side by side, back to (*shape, values)."""
    rows = values.transpose(0, 2, 1).reshape(-1, values.shape[1])
    return rows[: math.prod(shape)].reshape(*shape, values.shape[1])


def _interpret(
    values: Floats,
    by_row: bool,
    from_first: bool,
    steps: Ints,
    sources: Ints,
    weights: Floats,
    results: Ints,
    work: Floats,
    places: Ints,
    out: Floats,
) -> None:
    groups, members, columns = values.shape
    here, ahead = places[0], places[1]
    for block in range(len(out)):
        if by_row:
            for lane in range(LANES):
                row = min(block * LANES + lane, groups * members - 1)
                here[lane, 0], here[lane, 1] = divmod(row, members)
                ahead[lane, 0], ahead[lane, 1] = divmod(row + LANES, members)
                work[0, lane] = values[here[lane, 0], here[lane, 1], 0] if from_first else 0
            origin = load(work, 0)
            for column in range(0, columns if columns >= LANES else 0, LANES):
                transpose(values, here, min(column, columns - LANES), work, origin)
            for column in range(columns if columns < LANES else 0):
                for lane in range(LANES):
                    work[column, lane] = values[here[lane, 0], here[lane, 1], column]
                store(work, column, load(work, column) - origin)
        else:
            for slot in range(members):
                store(work, slot, load(values, (block, slot)))

        for step in range(len(steps)):
            kind, first, stop, slot = steps[step, 0], steps[step, 1], steps[step, 2], steps[step, 3]
            if by_row:  # the next rows come from memory meanwhile, a share in each step
                for lane in range(step * LANES // len(steps), (step + 1) * LANES // len(steps)):
                    for column in range(0, columns, 16):
                        prefetch(values, (ahead[lane, 0], ahead[lane, 1], column))
            if kind == _HARTLEY:
                hartley(work, sources, first)
                continue
            a, b = spread(weights[first, 0]), spread(weights[first, 1])
            c, d = spread(weights[first, 2]), spread(weights[first, 3])
            e, f = spread(weights[first, 4]), spread(weights[first, 5])
            g, h = spread(weights[first, 6]), spread(weights[first, 7])
            for term in range(np.uint32(first + 1), stop):
                x = load(work, sources[term])
                a, b = a + x * weights[term, 0], b + x * weights[term, 1]
                c, d = c + x * weights[term, 2], d + x * weights[term, 3]
                e, f = e + x * weights[term, 4], f + x * weights[term, 5]
                g, h = g + x * weights[term, 6], h + x * weights[term, 7]
            least = 0.0 if kind == _RECTIFIED else -np.inf
            for output, total in enumerate((a, b, c, d, e, f, g, h)):
                store(work, slot + output, max(total, least))

        for result in range(len(results)):
            store(out, (block, result), load(work, results[result]))


# With the types stated, windows of any strides share one compiled form.
_run = kernel(
    _interpret,
    types.void(
        types.Array(types.float32, 3, "A", readonly=True),
        types.boolean,
        types.boolean,
        types.uint32[:, ::1],
        types.uint32[::1],
        types.float32[:, ::1],
        types.uint32[::1],
        types.float32[:, ::1],
        types.intp[:, :, ::1],
        types.float32[:, :, ::1],
    ),
)
