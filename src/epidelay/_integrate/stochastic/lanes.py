"""Expressions compiled to work on a whole row of paths at once."""

import re
from collections.abc import Sequence

from epidelay._codegen.emit import DECLARATIONS, function_ir
from epidelay._codegen.jit import Library, object_code
from epidelay._integrate.stochastic.kernel.layout import LANES
from epidelay._model.system import Expr, Symbol

_VECTOR = f"<{LANES} x double>"
_WIDENINGS = (
    (re.compile(r"\bdouble\b"), _VECTOR),
    (re.compile(r"\bi1\b"), f"<{LANES} x i1>"),
    (re.compile(r"\b0x[0-9A-F]{16}\b"), r"splat (double \g<0>)"),
    (re.compile(r"\b(true|false)\b"), r"splat (i1 \1)"),
    (re.compile(r"%t\b"), "%times"),
    (re.compile(r"\.f64\("), f".v{LANES}f64("),
    (re.compile(r"^(store .*|.* = load .*)"), r"\1, align 8"),
)
_LIBRARY_CALL = re.compile(r"(%\w+) = call [^@]*(@\w+)\((.*)\)")
_INTRINSICS = [f"declare {_VECTOR} @llvm.{name}.v{LANES}f64({_VECTOR})" for name in ("sqrt", "fabs")]


class LaneFunction:
    """As `CompiledFunction`, but each variable, constant and output is a row of `LANES` numbers."""

    def __init__(
        self, outputs: Sequence[Expr], variables: Sequence[Symbol], constants: Sequence[Symbol]
    ) -> None:
        ir = _widened(function_ir("rows", outputs, variables, constants))
        self._library = Library(object_code(ir))
        self.address = self._library.address("rows")
        self.length = ir.count("\n")


def _widened(ir: str) -> str:
    """The same branch-free function with every value made a vector. Only t is still passed as one number."""
    head, *body = ir.splitlines()
    lines = [DECLARATIONS, *_INTRINSICS, head, *_spread("%times", "%t")]
    varying = {"%v"}
    for line in body:
        names = re.findall(r"%\w+", line)
        if varies := not varying.isdisjoint(names):
            varying.add(names[0])
        for pattern, replacement in _WIDENINGS:
            line = pattern.sub(replacement, line)
        call = _LIBRARY_CALL.fullmatch(line)
        lines += _lane_by_lane(call[1], call[2], call[3].split(", "), varies) if call else [line]
    return "\n".join(lines)


def _lane_by_lane(result: str, function: str, arguments: list[str], varies: bool) -> list[str]:
    """The maths library takes single numbers. A term such as cos(t) is computed once for all lanes."""
    lines, gathered = [], "poison"
    for lane in range(LANES if varies else 1):
        names = [f"{result}.{lane}.{index}" for index in range(len(arguments))]
        lines += [f"{n} = extractelement {a}, i64 {lane}" for n, a in zip(names, arguments, strict=True)]
        lines.append(f"{result}.{lane} = call double {function}({', '.join(f'double {n}' for n in names)})")
        if not varies:
            return lines + _spread(result, f"{result}.{lane}")
        target = result if lane == LANES - 1 else f"{result}.upto{lane}"
        lines.append(f"{target} = insertelement {_VECTOR} {gathered}, double {result}.{lane}, i64 {lane}")
        gathered = target
    return lines


def _spread(result: str, number: str) -> list[str]:
    first = f"{result}.first"
    return [
        f"{first} = insertelement {_VECTOR} poison, double {number}, i64 0",
        f"{result} = shufflevector {_VECTOR} {first}, {_VECTOR} poison, <{LANES} x i32> zeroinitializer",
    ]
