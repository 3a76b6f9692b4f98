"""SymPy expressions to the text of an LLVM function."""

import math
import struct
from collections.abc import Sequence

import sympy

from epidelay._codegen.jit import MATH_FUNCTIONS
from epidelay._errors import NumericsError
from epidelay._model.evaluate import evaluate
from epidelay._model.system import TIME, Expr, Symbol

_PREDICATES = {"<": "olt", "<=": "ole", ">": "ogt", ">=": "oge", "==": "oeq", "!=": "une"}
_LONGEST_PRODUCT = 64

DECLARATIONS = "\n".join(
    [
        *(f"declare double @{name}(double)" for name in MATH_FUNCTIONS if name != "pow"),
        "declare double @pow(double, double)",
        *(f"declare double @llvm.{name}.f64(double)" for name in ("sqrt", "fabs")),
    ]
)


def function_ir(
    name: str, outputs: Sequence[Expr], variables: Sequence[Symbol], constants: Sequence[Symbol]
) -> str:
    """IR of `void name(double t, double *variables, double *constants, double *outputs)`."""
    emitter = _Emitter(variables, constants)
    for index, output in enumerate(outputs):
        value = emitter.value(sympy.S(output) if isinstance(output, int | float) else output)
        slot = emitter.emit(f"getelementptr double, ptr %out, i64 {index}")
        emitter.lines.append(f"store double {value}, ptr {slot}")
    body = "\n".join(emitter.lines)
    head = f"define void @{name}(double %t, ptr %v, ptr %c, ptr noalias %out) nounwind"
    return f"{head} {{\n{body}\nret void\n}}\n"


def _literal(value: float) -> str:
    return "0x" + struct.pack(">d", value).hex().upper()


_ZERO, _ONE, _NAN = _literal(0.0), _literal(1.0), _literal(math.nan)


class _Emitter:
    """Emits each distinct subexpression once. The code has no branches, so any value can be reused."""

    def __init__(self, variables: Sequence[Symbol], constants: Sequence[Symbol]) -> None:
        self.lines: list[str] = []
        self._slots = {name: f"ptr %v, i64 {index}" for index, name in enumerate(variables)}
        self._slots |= {name: f"ptr %c, i64 {index}" for index, name in enumerate(constants)}
        self._values: dict[Expr, str] = {TIME: "%t", sympy.true: "true", sympy.false: "false"}
        self._registers: dict[str, str] = {}

    def emit(self, instruction: str) -> str:
        if instruction not in self._registers:
            register = self._registers[instruction] = f"%r{len(self._registers)}"
            self.lines.append(f"{register} = {instruction}")
        return self._registers[instruction]

    def value(self, expression: Expr) -> str:
        if expression not in self._values:
            self._values[expression] = self._compute(expression)
        return self._values[expression]

    def _compute(self, expression: Expr) -> str:
        if expression in self._slots:
            return self.emit(
                f"load double, ptr {self.emit(f'getelementptr double, {self._slots[expression]}')}"
            )
        if expression.is_Atom and expression.is_number:
            return _literal(evaluate(expression, {}))
        if expression.is_Mul or expression.is_Pow:
            return self._quotient(sympy.Mul.make_args(expression))
        if expression.is_Piecewise:
            result = _NAN
            for value, condition in reversed(expression.args):
                result = self._select(self.value(condition), self.value(value), result)
            return result
        parts = [self.value(argument) for argument in expression.args]
        if expression.is_Relational:
            return self._compare(_PREDICATES[expression.rel_op], *parts)
        return self._apply(type(expression).__name__, parts, expression)

    def _apply(self, function: str, parts: list[str], expression: Expr) -> str:
        match function:
            case "Add":
                return self._fold("fadd double", parts)
            case "And" | "Or":
                return self._fold(f"{function.lower()} i1", parts)
            case "Not":
                return self.emit(f"xor i1 {parts[0]}, true")
            case "ITE":
                return self.emit(f"select i1 {parts[0]}, i1 {parts[1]}, i1 {parts[2]}")
            case "Min" | "Max":
                best = parts[0]
                for part in parts[1:]:
                    better = self._compare("olt" if function == "Min" else "ogt", part, best)
                    best = self._select(
                        self._compare("uno", part, part), part, self._select(better, part, best)
                    )
                return best
            case "Abs":
                return self._call("llvm.fabs.f64", *parts)
            case "sign":
                return self._by_sign(parts[0], _literal(-1.0), _ZERO, _ONE)
            case "Heaviside":
                return self._by_sign(parts[0], _ZERO, parts[1], _ONE)
            case "DiracDelta" | "im":
                return _ZERO
            case "re":
                return parts[0]
            case _ if function in MATH_FUNCTIONS:
                return self._call(function, *parts)
        raise NumericsError(f"Cannot compile {str(expression)[:200]}. Write that term in a simpler form.")

    def _quotient(self, factors: Sequence[Expr]) -> str:
        above: list[str] = []
        below: list[str] = []
        for factor in factors:
            if not factor.is_Pow or factor in self._slots:
                above.append(self.value(factor))
            elif factor.exp.is_Rational and factor.exp.p < 0:
                below.append(self._power(factor.base, -factor.exp))
            else:
                above.append(self._power(factor.base, factor.exp))
        numerator = self._fold("fmul double", above or [_ONE])
        return (
            self.emit(f"fdiv double {numerator}, {self._fold('fmul double', below)}") if below else numerator
        )

    def _power(self, base: Expr, exponent: Expr) -> str:
        value = self.value(base)
        if not (exponent.is_Rational and exponent.q <= 2 and exponent.p <= _LONGEST_PRODUCT):
            return self._call("pow", value, self.value(exponent))
        square = self._call("llvm.sqrt.f64", value) if exponent.q == 2 else value
        factors = []
        for bit in range(exponent.p.bit_length()):
            square = self.emit(f"fmul double {square}, {square}") if bit else square
            factors += [square] * (exponent.p >> bit & 1)
        return self._fold("fmul double", factors)

    def _fold(self, operation: str, parts: Sequence[str]) -> str:
        """Pairwise, which keeps both the chain of waiting instructions and the round-off short."""
        if len(parts) == 1:
            return parts[0]
        half = len(parts) // 2
        left, right = self._fold(operation, parts[:half]), self._fold(operation, parts[half:])
        return self.emit(f"{operation} {left}, {right}")

    def _by_sign(self, value: str, negative: str, zero: str, positive: str) -> str:
        not_positive = self._select(self._compare("olt", value, _ZERO), negative, zero)
        return self._select(self._compare("ogt", value, _ZERO), positive, not_positive)

    def _compare(self, predicate: str, left: str, right: str) -> str:
        return self.emit(f"fcmp {predicate} double {left}, {right}")

    def _select(self, condition: str, then: str, otherwise: str) -> str:
        return self.emit(f"select i1 {condition}, double {then}, double {otherwise}")

    def _call(self, function: str, *arguments: str) -> str:
        return self.emit(f"call double @{function}({', '.join(f'double {a}' for a in arguments)})")
