"""A SIMD value of four doubles ("lanes"), which lets a kernel compute four models at once.

A search runs the same recursion for nearby parameters, and for hundreds of models. numba vectorises
only long loops, so this module adds a SIMD value (`Lanes`) with ordinary arithmetic, and a pointer
to an array of such values (`Strip`) with `strip[i]` and `strip + i`. LLVM maps them to the
processor's vector instructions. These functions work only inside kernels.
"""

import math
import operator
import struct
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from autofc.compiled import kernel

LANES = 4

Lanes: TypeAlias = Any
Strip: TypeAlias = Any
Scalars: TypeAlias = Any  # a pointer to plain doubles

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_ALIGNMENT = 8  # bytes; numpy guarantees no stricter alignment
_FRACTION_BITS = 52
(_SQRT_HALF_BITS,) = struct.unpack("q", struct.pack("d", math.sqrt(0.5)))


class _LanesType(types.Type):
    pass


class _StripType(types.Type):
    pass


_lanes, _strip = _LanesType("Lanes"), _StripType("Strip")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


@register_model(_StripType)
class _StripModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR.as_pointer())


def _define(function: Any, arguments: tuple[Any, ...], result: Any, emit: Callable) -> None:
    """Teach numba one form of an operator; `emit(builder, *values)` writes its LLVM code."""

    def typer(*given: Any) -> Any:
        fits = len(given) == len(arguments) and all(map(isinstance, given, arguments))
        return result if fits else None

    typers = {2: lambda a, b: typer(a, b), 3: lambda a, b, c: typer(a, b, c)}
    type_callable(function)(lambda context: typers[len(arguments)])

    @lower_builtin(function, *arguments)
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        emitted = emit(builder, *values)
        return context.get_dummy_value() if result is types.none else emitted


def _call(builder: Any, name: str, *values: Any) -> Any:
    """Emit a call to the LLVM intrinsic `name`, such as sqrt, on vectors of lanes."""
    kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(values))
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64")
    return builder.call(function, values)


def _is_product(value: Any) -> bool:
    return getattr(value, "opname", "") == "fmul"


def _add(builder: Any, a: Any, b: Any) -> Any:
    """Emit a + b, as a fused multiply-add if either operand is a product.

    The fusing is explicit because LLVM would fuse different products in fresh and in cached code,
    and a first run would then differ from a second in the last digits.
    """
    if _is_product(b):
        return _call(builder, "fmuladd", *b.operands, a)
    return _call(builder, "fmuladd", *a.operands, b) if _is_product(a) else builder.fadd(a, b)


def _subtract(builder: Any, a: Any, b: Any) -> Any:
    if _is_product(b):
        return _call(builder, "fmuladd", builder.fneg(b.operands[0]), b.operands[1], a)
    return builder.fsub(a, b)


def _load(builder: Any, strip: Any, index: Any) -> Any:
    return builder.load(builder.gep(strip, [index]), align=_ALIGNMENT)


def _store(builder: Any, strip: Any, index: Any, value: Any) -> None:
    builder.store(value, builder.gep(strip, [index]), align=_ALIGNMENT)


_define(operator.add, (_LanesType, _LanesType), _lanes, _add)
_define(operator.sub, (_LanesType, _LanesType), _lanes, _subtract)
_define(operator.mul, (_LanesType, _LanesType), _lanes, ir.IRBuilder.fmul)
_define(operator.truediv, (_LanesType, _LanesType), _lanes, ir.IRBuilder.fdiv)
_define(operator.getitem, (_StripType, types.Integer), _lanes, _load)
_define(operator.setitem, (_StripType, types.Integer, _LanesType), types.none, _store)
_define(operator.add, (_StripType, types.Integer), _strip, lambda b, at, by: b.gep(at, [by]))


@intrinsic
def spread(typing: Any, value: Any) -> Any:
    """A vector with `value` in every lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = ir.Constant(_VECTOR, ir.Undefined)
        for index in range(LANES):
            vector = builder.insert_element(vector, values[0], ir.IntType(32)(index))
        return vector

    return _lanes(types.float64), emit


@intrinsic
def across(typing: Any, matrix: Any, row: Any, column: Any) -> Any:
    """Load a matrix column into lanes, from `row` down. Lanes past the end repeat the last row."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array = context.make_array(matrix)(context, builder, values[0])
        count, vector = builder.extract_value(array.shape, 0), ir.Constant(_VECTOR, ir.Undefined)
        for index in range(LANES):
            lane_row, last = (
                builder.add(values[1], count.type(index)),
                builder.sub(count, count.type(1)),
            )
            lane_row = builder.select(builder.icmp_signed("<", lane_row, count), lane_row, last)
            at = cgutils.get_item_pointer(context, builder, matrix, array, [lane_row, values[2]])
            vector = builder.insert_element(vector, builder.load(at), ir.IntType(32)(index))
        return vector

    return _lanes(matrix, types.intp, types.intp), emit


@intrinsic
def lane(typing: Any, vector: Any, index: Any) -> Any:
    """The number in lane `index` of the vector."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.extract_element(*values)

    return types.float64(_lanes, types.intp), emit


@intrinsic
def root(typing: Any, vector: Any) -> Any:
    """The square root of each lane; NaN where it is negative."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _call(builder, "sqrt", *values)

    return _lanes(_lanes), emit


@intrinsic
def unless_nan(typing: Any, tested: Any, value: Any) -> Any:
    """`value`, with zero in each lane where `tested` is NaN."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        is_number = builder.fcmp_ordered("ord", values[0], values[0])
        return builder.select(is_number, values[1], ir.Constant(_VECTOR, None))

    return _lanes(_lanes, _lanes), emit


@intrinsic
def _split(typing: Any, vector: Any) -> Any:
    """Write each positive lane as m·2^k, with m between √½ and √2, and return m and k."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        wide, narrow = (ir.VectorType(ir.IntType(bits), LANES) for bits in (64, 32))
        bits, shift = builder.bitcast(values[0], wide), wide([_FRACTION_BITS] * LANES)
        power = builder.ashr(builder.sub(bits, wide([_SQRT_HALF_BITS] * LANES)), shift)
        mantissa = builder.bitcast(builder.sub(bits, builder.shl(power, shift)), _VECTOR)
        parts = mantissa, builder.sitofp(builder.trunc(power, narrow), _VECTOR)
        return context.make_tuple(builder, signature.return_type, parts)

    return types.UniTuple(_lanes, 2)(_lanes), emit


@kernel
def log(vector: Lanes) -> Lanes:
    """The logarithm of each lane. Lanes must be positive; an infinite or NaN lane gives NaN."""
    mantissa, power = _split(vector)
    x = (mantissa - spread(1.0)) / (mantissa + spread(1.0))
    series = spread(0.0) * vector
    for odd in range(21, 0, -2):  # log m = 2(x + x³/3 + x⁵/5 + …), and x² < 0.03
        series = series * (x * x) + spread(2.0 / odd)
    return power * spread(math.log(2.0)) + x * series


@intrinsic
def as_strip(typing: Any, memory: Any) -> Any:
    """View an array of doubles as a `Strip`, without copying. The array must outlive the strip."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, values[0])
        return builder.bitcast(array.data, _VECTOR.as_pointer())

    return _strip(memory), emit


@intrinsic
def as_scalars(typing: Any, strip: Any) -> Any:
    """View a `Strip` as plain doubles: lane j of element i is at index i * LANES + j."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(values[0], ir.DoubleType().as_pointer())

    return types.CPointer(types.float64)(_strip), emit
