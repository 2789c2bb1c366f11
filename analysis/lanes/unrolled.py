"""Two steps that must stay in registers, and so are written out instruction by instruction."""

import math
from functools import partial
from typing import Any

from numba import types
from numba.extending import intrinsic

from analysis.lanes.vectors import LANES, VECTOR, address, arithmetic, constant, read, shuffled

HARTLEY_SIZE = 32


def _hartley(builder: Any, x: list[Any]) -> list[Any]:
    """H[k] = Σ x[n] (cos + sin)(2πkn / N), by Bracewell's halving."""
    if len(x) == 1:
        return x
    add, less, times = (partial(arithmetic, name, builder) for name in ("fadd", "fsub", "fmul"))
    even, odd = _hartley(builder, x[::2]), _hartley(builder, x[1::2])
    sums, differences = [], []
    for k, turned in enumerate(odd):
        if 4 * k % len(x):
            angle = 2 * math.pi * k / len(x)
            cos, sin = constant(math.cos(angle)), constant(math.sin(angle))
            turned = add(times(odd[k], cos), times(odd[-k], sin))
        sums.append(add(even[k], turned))
        differences.append(less(even[k], turned))
    return sums + differences


@intrinsic
def hartley(typing: Any, work: Any, slots: Any, first: Any) -> Any:
    """Transform in place the vectors of `work` that `slots[first : first + HARTLEY_SIZE]` name."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        table = context.make_array(slots)(context, builder, arguments[1]).data
        pointers = []
        for n in range(HARTLEY_SIZE):
            slot = builder.load(
                builder.gep(table, [builder.add(arguments[2], arguments[2].type(n))])
            )
            slot = context.cast(builder, slot, slots.dtype, types.intp)
            pointers.append(address(context, builder, work, arguments[0], [slot]))
        transformed = _hartley(builder, [read(builder, pointer) for pointer in pointers])
        for vector, pointer in zip(transformed, pointers, strict=True):
            builder.store(vector, pointer, align=4)

    return types.void(work, slots, types.intp), emit


def _transposed(builder: Any, rows: list[Any]) -> list[Any]:
    """Swaps the corners of ever larger squares."""
    for size in (2**power for power in range(LANES.bit_length() - 1)):
        upper = [LANES + i - size if i & size else i for i in range(LANES)]
        lower = [LANES + i if i & size else i + size for i in range(LANES)]
        rows = [
            shuffled(builder, rows[row & ~size], rows[row | size], lower if row & size else upper)
            for row in range(LANES)
        ]
    return rows


@intrinsic
def transpose(typing: Any, memory: Any, starts: Any, column: Any, work: Any, origin: Any) -> Any:
    """Lay a square of `LANES` rows side by side, less `origin`: from `column` on, in both."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        table = context.make_array(starts)(context, builder, arguments[1]).data
        first, number = arguments[2], arguments[2].type
        vectors = []
        for lane in range(LANES):
            place = builder.add(builder.load(builder.gep(table, [number(lane)])), first)
            vectors.append(read(builder, address(context, builder, memory, arguments[0], [place])))
        for n, vector in enumerate(_transposed(builder, vectors)):
            pointer = address(context, builder, work, arguments[3], [builder.add(first, number(n))])
            builder.store(builder.fsub(vector, arguments[4]), pointer, align=4)

    return types.void(memory, starts, types.intp, work, VECTOR), emit
