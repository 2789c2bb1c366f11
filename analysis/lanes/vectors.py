"""A number type for kernels that holds `LANES` float32 values.

Numba's own vectorizer gives up on most of our loops, and never uses the widest registers. LLVM maps
this type to whatever the processor has. It takes +, -, *, /, `abs`, `min`, `max`, `math.sqrt` and
`math.log`, with plain numbers too. Nothing here checks an index.
"""

import math
import operator
import zlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from llvmlite import binding, ir
from numba import config, njit, types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from analysis.arrays import Floats

Vector: TypeAlias = Any  # in annotations: it exists only in compiled code
_Function = TypeVar("_Function", bound=Callable[..., Any])


def _processor_features() -> str:
    if config.CPU_FEATURES is not None:
        return str(config.CPU_FEATURES)
    try:
        return str(binding.get_host_cpu_features().flatten())
    except RuntimeError:  # LLVM cannot tell on some systems
        return ""


LANES = 16 if "+avx512f" in _processor_features() else 8
_FLOATS, _INTS = (ir.VectorType(kind, LANES) for kind in (ir.FloatType(), ir.IntType(32)))
_LINE_BYTES = 64
_CHECKSUM = zlib.crc32(b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.glob("*.py")))))
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: _Function) -> _Function:
    """Compile a function that uses vectors, on first use."""
    # Numba's cache notices changes to the function's own file alone, and goes by this name.
    function.__qualname__ += f"_{_CHECKSUM:x}"
    try:
        return cast(_Function, njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # no folder can be written, and `scan` has no data folder to offer
        return cast(_Function, njit(**_OPTIONS)(function))


def step_of_kernel(function: _Function) -> _Function:
    """One that only kernels call, and which is cached as a part of them."""
    return cast(_Function, njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def new_blocks(blocks: int, values: int) -> Floats:
    """An empty (blocks, values, `LANES`) array in which no vector straddles two cache lines."""
    memory = np.empty(4 * blocks * values * LANES + _LINE_BYTES, np.uint8)
    skipped = -memory.ctypes.data % _LINE_BYTES
    return np.ndarray((blocks, values, LANES), np.float32, memory, skipped)


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(f"float32x{LANES}")


VECTOR = _VectorType()
register_model(_VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLOATS))


def constant(value: float) -> ir.Constant:
    return ir.Constant(_FLOATS, [float(np.float32(value))] * LANES)


def shuffled(builder: Any, first: Any, second: Any, places: list[int]) -> Any:
    """Those `places` of the two vectors laid end to end."""
    return builder.shuffle_vector(first, second, ir.Constant(_INTS, places))


def _as_vector(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind == VECTOR:
        return value
    number = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(constant(0), number, ir.IntType(32)(0))
    return shuffled(builder, first, first, [0] * LANES)


def address(context: Any, builder: Any, kind: Any, array: Any, indices: list[Any]) -> Any:
    """Of the vector that begins at these indices. Those left out are 0."""
    indices = [*indices, *[context.get_constant(types.intp, 0)] * (kind.ndim - len(indices))]
    fields = context.make_array(kind)(context, builder, array)
    pointer = cgutils.get_item_pointer(context, builder, kind, fields, indices)
    return builder.bitcast(pointer, _FLOATS.as_pointer())


def read(builder: Any, pointer: Any) -> Any:
    return builder.load(pointer, align=4)


def _indexed(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind, index = signature.args[:2]
    if isinstance(index, types.BaseTuple):
        parts = list(zip(cgutils.unpack_tuple(builder, arguments[1]), index, strict=True))
    else:
        parts = [(arguments[1], index)]
    indices = [context.cast(builder, value, own, types.intp) for value, own in parts]
    return address(context, builder, kind, arguments[0], indices)


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """The `LANES` values from `array[index]` on."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return read(builder, _indexed(context, builder, signature, arguments))

    return VECTOR(array, index), emit


@intrinsic
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _indexed(context, builder, signature, arguments), align=4)

    return types.void(array, index, VECTOR), emit


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Ask for memory that will soon be read. An index outside the array does no harm."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer = builder.bitcast(
            _indexed(context, builder, signature, arguments), cgutils.voidptr_t
        )
        to_read, into_second_level, as_data = map(ir.IntType(32), (0, 2, 1))
        options = [pointer, to_read, into_second_level, as_data]
        kind = ir.FunctionType(ir.VoidType(), [option.type for option in options])
        builder.call(
            cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0"), options
        )

    return types.void(array, index), emit


@intrinsic
def spread(typing: Any, number: Any) -> Any:
    """A vector with this number in every lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _as_vector(context, builder, signature.args[0], arguments[0])

    return VECTOR(number), emit


@intrinsic
def sum_of_lanes(typing: Any, vector: Any) -> Any:
    """For a kernel that spreads one window over the lanes."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (sums,) = arguments
        for distance in (LANES >> power for power in range(1, LANES.bit_length())):
            others = shuffled(builder, sums, sums, [lane ^ distance for lane in range(LANES)])
            sums = builder.fadd(sums, others)
        return builder.extract_element(sums, ir.IntType(32)(0))

    return types.float32(VECTOR), emit


@intrinsic
def if_above(typing: Any, value: Any, limit: Any, then: Any, otherwise: Any) -> Any:
    """Lane by lane. NaN is above nothing."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vectors = list(map(partial(_as_vector, context, builder), signature.args, arguments))
        return builder.select(builder.fcmp_ordered(">", *vectors[:2]), *vectors[2:])

    return VECTOR(value, limit, then, otherwise), emit


def arithmetic(name: str, builder: Any, first: Any, second: Any) -> Any:
    """A product and a sum may be fused, and nothing is reordered."""
    return getattr(builder, name)(first, second, flags=("contract",))


def _built_in(name: str, builder: Any, vector: Any) -> Any:
    kind, name = ir.FunctionType(_FLOATS, [_FLOATS]), f"llvm.{name}.v{LANES}f32"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [vector])


def _second_if(comparison: str, builder: Any, first: Any, second: Any) -> Any:
    """As Python's `min` and `max`, it gives the first if either is NaN."""
    return builder.select(builder.fcmp_ordered(comparison, second, first), second, first)


def _log(builder: Any, x: Any) -> Any:
    """Of positive, normal numbers, to float32's precision. Infinity and NaN stay as they are."""
    add, times = (partial(arithmetic, name, builder) for name in ("fadd", "fmul"))
    root_half = int(np.float32(0.5**0.5).view(np.int32))
    offset, mantissa_bits = (ir.Constant(_INTS, [value] * LANES) for value in (root_half, 23))
    # x = m × 2^exponent, with m from √½ to √2. Then ln m = 2 artanh s, a short series.
    bits = builder.bitcast(x, _INTS)
    exponent = builder.ashr(builder.sub(bits, offset), mantissa_bits)
    m = builder.bitcast(builder.sub(bits, builder.shl(exponent, mantissa_bits)), _FLOATS)
    s = builder.fdiv(add(m, constant(-1)), add(m, constant(1)))
    series = constant(2 / 9)
    for power in (7, 5, 3, 1):
        series = add(times(series, times(s, s)), constant(2 / power))
    log = add(times(builder.sitofp(exponent, _FLOATS), constant(math.log(2))), times(s, series))
    return builder.select(builder.fcmp_ordered("<", x, constant(math.inf)), log, x)


def _define(function: Any, emit: Callable[..., Any], *forms: tuple[Any, ...]) -> None:
    def result(*kinds: Any) -> Any:
        known = all(kind == VECTOR or isinstance(kind, types.Number) for kind in kinds)
        return VECTOR if known and VECTOR in kinds else None

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return emit(builder, *map(partial(_as_vector, context, builder), signature.args, arguments))

    typer = (lambda a: result(a)) if len(forms[0]) == 1 else (lambda a, b: result(a, b))
    type_callable(function)(lambda context: typer)
    for form in forms:
        lower_builtin(function, *form)(lower)


_PAIRS = ((VECTOR, VECTOR), (VECTOR, types.Number), (types.Number, VECTOR))
for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _operator in (_name, f"i{_name}"):
        _define(getattr(operator, _operator), partial(arithmetic, _instruction), *_PAIRS)
_define(min, partial(_second_if, "<"), *_PAIRS)
_define(max, partial(_second_if, ">"), *_PAIRS)
_define(abs, partial(_built_in, "fabs"), (VECTOR,))
_define(math.sqrt, partial(_built_in, "sqrt"), (VECTOR,))
_define(math.log, _log, (VECTOR,))
