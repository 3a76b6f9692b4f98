"""What a Numba kernel needs to work on raw memory and to call compiled model functions."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])
Pointer = Any  # indexed like an array, with no bounds check and no negative indices
Record = Any  # a structure laid out by a NumPy dtype, passed by reference

# Without Numba's runtime a kernel cannot allocate or raise, so its machine code stands alone.
OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
INLINED: list[Any] = []


def kernel(function: Function) -> Function:
    """Mark a function that compiled code calls. It cannot be called from Python."""
    return cast(Function, numba.njit(**OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A `kernel` that is small and hot enough to be copied into each caller."""
    # Numba's forceinline would copy it before anything is optimised, which doubles the time to compile.
    INLINED.append(dispatcher := kernel(function))
    return dispatcher


def _view_as(view: Any) -> Callable[[int], Any]:
    @intrinsic
    def at(_context: Any, address: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.inttoptr(arguments[0], context.get_value_type(signature.return_type))

        return view(types.int64), generate

    return cast(Callable[[int], Any], at)


doubles = _view_as(types.CPointer(types.float64))
integers = _view_as(types.CPointer(types.int64))
complexes = _view_as(types.CPointer(types.complex128))


def record_at(layout: Any) -> Callable[[int], Record]:
    """A function that views an address as a record of the NumPy dtype `layout`."""
    return _view_as(numba.from_dtype(layout))


@intrinsic
def _multiply_add(_context: Any, a: Any, b: Any, c: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        product = builder.fmul(arguments[0], arguments[1], flags=["contract"])
        return builder.fadd(product, arguments[2], flags=["contract"])

    return types.float64(types.float64, types.float64, types.float64), generate


# a·b + c, as one instruction where the processor has it.
fma = cast(Callable[[float, float, float], float], _multiply_add)


@intrinsic
def _call(_context: Any, function: Any, t: Any, variables: Any, constants: Any, outputs: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = ir.DoubleType().as_pointer()
        shape = ir.FunctionType(ir.VoidType(), [ir.DoubleType(), pointer, pointer, pointer])
        arrays = [builder.inttoptr(address, pointer) for address in arguments[2:]]
        builder.call(builder.inttoptr(arguments[0], shape.as_pointer()), [arguments[1], *arrays])
        return context.get_dummy_value()

    return types.void(types.int64, types.float64, types.int64, types.int64, types.int64), generate


# call(CompiledFunction.address, t, variables, constants, outputs), where the last three are addresses too.
call = cast(Callable[[int, float, int, int, int], None], _call)
