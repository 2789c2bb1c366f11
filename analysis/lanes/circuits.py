"""Chains of matrix products and Hartley transforms, planned in Python and run by one loop.

A circuit works on numbered slots, a vector each, of which the first are its inputs. So any length
of window and any network runs on the same compiled code, and stays in the processor's cache.
"""

from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats, Ints
from analysis.lanes.rows import Rows, gather, rows_of
from analysis.lanes.unrolled import HARTLEY_SIZE, hartley
from analysis.lanes.vectors import (
    LANES,
    kernel,
    load,
    new_blocks,
    prefetch,
    spread,
    step_of_kernel,
    store,
)

_HARTLEY, _PRODUCT, _RECTIFIED = range(3)
_OUTPUTS = 8  # of one step: enough sums in flight to keep the multipliers busy


class Circuit(NamedTuple):
    inputs: int
    slots: int
    steps: Ints  # (steps, 4): the kind, the first and the stop of its terms, and its first output
    sources: Ints  # (terms,) slots
    weights: Floats  # (terms, `_OUTPUTS`); a product's first term is its bias
    results: Ints  # slots

    def of_rows(self, values: Floats, from_first: bool = False) -> Floats:
        """(..., inputs) to results that are side by side. `from_first` is as for `rows_of`."""
        rows = self.rows(values, from_first)
        out = new_blocks(len(rows.starts), len(self.results))
        _fill_results(self, rows, self.new_work(), out)
        return out

    def rows(self, values: Floats, from_first: bool = False) -> Rows:
        if values.shape[-1] != self.inputs:  # no kernel would notice
            raise ValueError(f"Rows of {self.inputs} values are needed, not {values.shape[-1]}.")
        return rows_of(values, from_first)

    def new_work(self) -> Floats:
        return new_blocks(1, self.slots).reshape(self.slots, LANES)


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


@step_of_kernel
def _run_steps(circuit: Circuit, first_step: int | np.intp, stop_step: int, work: Floats) -> None:
    steps, sources, weights = circuit.steps, circuit.sources, circuit.weights
    for step in range(first_step, stop_step):
        kind, first, stop, slot = steps[step, 0], steps[step, 1], steps[step, 2], steps[step, 3]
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
        if kind == _RECTIFIED:
            a, b, c, d = max(a, 0), max(b, 0), max(c, 0), max(d, 0)
            e, f, g, h = max(e, 0), max(f, 0), max(g, 0), max(h, 0)
        for output, total in enumerate((a, b, c, d, e, f, g, h)):
            store(work, slot + output, total)


@step_of_kernel
def run(circuit: Circuit, work: Floats) -> None:
    """On the inputs that `work` holds."""
    # With a literal 0, numba would compile a second form.
    _run_steps(circuit, np.intp(0), len(circuit.steps), work)


@step_of_kernel
def run_on_rows(circuit: Circuit, rows: Rows, block: int, work: Floats) -> None:
    """The next block's rows come from memory meanwhile, one with each share of the steps."""
    gather(rows, block, work)
    following, steps = min(block + 1, len(rows.starts) - 1), len(circuit.steps)
    for lane in range(LANES):
        start = rows.starts[following, lane]
        for place in range(start, start + rows.length, 16):  # a cache line
            prefetch(rows.memory, place)
        _run_steps(circuit, lane * steps // LANES, (lane + 1) * steps // LANES, work)


@step_of_kernel
def give(circuit: Circuit, work: Floats, out: Floats) -> None:
    for place, slot in enumerate(circuit.results):
        store(out, place, load(work, slot))


@kernel
def _fill_results(circuit: Circuit, rows: Rows, work: Floats, out: Floats) -> None:
    for block in range(len(out)):
        run_on_rows(circuit, rows, block, work)
        give(circuit, work, out[block])
