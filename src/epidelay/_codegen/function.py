"""Expressions compiled to a function that both Python and the steppers can call."""

import ctypes
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from epidelay._arrays import Floats
from epidelay._codegen.emit import DECLARATIONS, function_ir
from epidelay._codegen.jit import Library, object_code
from epidelay._model.system import Expr, Symbol

# Past this many lines, careful instruction selection costs more time than it is likely to save.
_LONG_FUNCTION = 12_000

_LOOP = """
define void @many(i64 %count, ptr %t, i64 %ts, ptr %v, i64 %vs, ptr %c, i64 %cs, ptr %out, i64 %os) nounwind {
entry:
  br label %row
row:
  %i = phi i64 [0, %entry], [%next, %row]
  %ti = mul i64 %i, %ts
  %vi = mul i64 %i, %vs
  %ci = mul i64 %i, %cs
  %oi = mul i64 %i, %os
  %tp = getelementptr double, ptr %t, i64 %ti
  %vp = getelementptr double, ptr %v, i64 %vi
  %cp = getelementptr double, ptr %c, i64 %ci
  %op = getelementptr double, ptr %out, i64 %oi
  %time = load double, ptr %tp
  call void @one(double %time, ptr %vp, ptr %cp, ptr %op)
  %next = add i64 %i, 1
  %more = icmp slt i64 %next, %count
  br i1 %more, label %row, label %done
done:
  ret void
}
"""
_POINTER, _COUNT = ctypes.c_void_p, ctypes.c_int64
_ONE = ctypes.PYFUNCTYPE(None, ctypes.c_double, _POINTER, _POINTER, _POINTER)
_MANY = ctypes.CFUNCTYPE(None, _COUNT, *(_POINTER, _COUNT) * 4)


def address_of(array: np.ndarray) -> int:
    """Where a contiguous array's data starts. The caller keeps the array alive."""
    try:
        return ctypes.addressof(ctypes.c_char.from_buffer(array))  # type: ignore[arg-type]
    except (TypeError, ValueError):  # read-only or empty; this way is several times slower
        return int(array.ctypes.data)


class CompiledFunction:
    """`outputs` as machine code in t, `variables` and `constants`. Undefined values come out as NaN.

    `address` is that of `void f(double t, double *variables, double *constants, double *outputs)`,
    and is valid for as long as this object lives.
    """

    def __init__(
        self, outputs: Sequence[Expr], variables: Sequence[Symbol], constants: Sequence[Symbol]
    ) -> None:
        ir = function_ir("one", outputs, variables, constants)
        self.length = ir.count("\n")
        effort = 0 if self.length > _LONG_FUNCTION else 2
        self._library = Library(object_code(f"{DECLARATIONS}\n{ir}{_LOOP}", effort))
        self.address = self._library.address("one")
        self.size = len(outputs)
        self._widths = (len(variables), len(constants))
        self._one = _ONE(self.address)
        self._many = _MANY(self._library.address("many"))

    def __call__(self, variables: ArrayLike, constants: ArrayLike, t: ArrayLike = 0.0) -> Floats:
        """Evaluate at one point, or at many: the leading axes of the arguments broadcast."""
        v = np.ascontiguousarray(variables, dtype=np.float64)
        c = np.ascontiguousarray(constants, dtype=np.float64)
        if (v.shape[-1], c.shape[-1]) != self._widths:
            raise ValueError(f"expected {self._widths} variables and constants, got {v.shape} and {c.shape}")
        if v.ndim == c.ndim == 1 and isinstance(t, float):
            out = np.empty(self.size)
            self._one(t, address_of(v), address_of(c), address_of(out))
            return out
        inputs = [np.asarray(t, dtype=np.float64)[..., None], v, c]
        shape = np.broadcast_shapes(*(array.shape[:-1] for array in inputs))
        out = np.empty((*shape, self.size))
        if out.size:
            arguments = []
            for index, array in enumerate(inputs):
                width = array.shape[-1]
                if array.size != width and array.shape[:-1] != shape:
                    array = np.broadcast_to(array, (*shape, width))
                inputs[index] = array = np.ascontiguousarray(array)
                arguments += [address_of(array), 0 if array.size == width else width]
            self._many(out.size // self.size, *arguments, address_of(out), self.size)
        return out
