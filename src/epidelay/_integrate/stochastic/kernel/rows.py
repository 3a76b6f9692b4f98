"""Rows of lanes in raw memory, with the few operations on them written as vector instructions.

Plain loops over the lanes are not vectorised, since the compiler cannot tell that rows never overlap in part.
"""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from epidelay._codegen.pointers import Pointer, doubles, inlined
from epidelay._integrate.stochastic.kernel.layout import LANES, ROW_BYTES

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_ROW, _REAL = types.CPointer(types.float64), types.float64


@inlined
def row(address: int, index: int) -> Pointer:
    return doubles(address + index * ROW_BYTES)


def _load(builder: Any, pointer: Any) -> Any:
    return builder.load(builder.bitcast(pointer, _VECTOR.as_pointer()), align=8)


def _store(builder: Any, vector: Any, pointer: Any) -> None:
    builder.store(vector, builder.bitcast(pointer, _VECTOR.as_pointer()), align=8)


def _spread(builder: Any, number: Any) -> Any:
    first = builder.insert_element(_VECTOR(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)([0] * LANES))


@intrinsic
def _scale(_context: Any, target: Any, a: Any, x: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        target, a, x = arguments
        _store(builder, builder.fmul(_spread(builder, a), _load(builder, x)), target)
        return context.get_dummy_value()

    return types.void(_ROW, _REAL, _ROW), generate


@intrinsic
def _blend(_context: Any, target: Any, a: Any, x: Any, b: Any, y: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        target, a, x, b, y = arguments
        terms = (builder.fmul(_spread(builder, c), _load(builder, z)) for c, z in ((a, x), (b, y)))
        _store(builder, builder.fadd(*terms), target)
        return context.get_dummy_value()

    return types.void(_ROW, _REAL, _ROW, _REAL, _ROW), generate


@intrinsic
def _all_within(_context: Any, x: Any, low: Any, high: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values, (low, high) = _load(builder, arguments[0]), (_spread(builder, end) for end in arguments[1:])
        inside = builder.and_(
            builder.fcmp_ordered(">=", values, low), builder.fcmp_ordered("<", values, high)
        )
        bits = ir.IntType(LANES)
        return builder.icmp_unsigned("==", builder.bitcast(inside, bits), bits(-1))

    return types.boolean(_ROW, _REAL, _REAL), generate


scale = cast(Callable[[Pointer, float, Pointer], None], _scale)  # target = a·x
blend = cast(Callable[[Pointer, float, Pointer, float, Pointer], None], _blend)  # target = a·x + b·y
all_within = cast(Callable[[Pointer, float, float], bool], _all_within)  # low <= x < high, and no NaN


@inlined
def copy_row(target: Pointer, source: Pointer) -> None:
    scale(target, 1.0, source)


@inlined
def add_to(target: Pointer, a: float, x: Pointer) -> None:
    blend(target, 1.0, target, a, x)
