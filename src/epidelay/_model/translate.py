"""From parse trees to SymPy expressions. No user text is ever evaluated as Python."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import sympy
from sympy.logic.boolalg import BooleanAtom, BooleanFunction

from epidelay._errors import ModelError, suggestion
from epidelay._model import functions, limits, numbers
from epidelay._model.grammar import Node, Source, subtrees
from epidelay._model.names import Definition
from epidelay._model.past import Past
from epidelay._model.system import TIME, Expr, Requirement, endemic_symbol, symbol


@dataclass(frozen=True)
class _Scope:
    source: Source
    arguments: Mapping[str, Expr] = field(default_factory=dict)
    calls_deep: int = 0


def is_condition(expression: Expr) -> bool:
    return bool(expression.is_Relational or isinstance(expression, BooleanAtom | BooleanFunction))


class Translator:
    """Translates the expressions of one model, and collects its delays and what they require."""

    def __init__(
        self, states: Sequence[str], parameters: Sequence[str], definitions: Mapping[str, Definition]
    ) -> None:
        self.states = {name: symbol(name) for name in states}
        self.parameters = {name: symbol(name) for name in parameters}
        self.definitions = definitions
        self.past = Past(list(self.states.values()))
        self.requirements: dict[tuple[Expr, bool], Requirement] = {}
        self._expanded: dict[tuple[str, tuple[Expr, ...]], Expr] = {}
        self._measures: dict[Expr, tuple[int, int]] = {}
        self._steps = self._nodes = 0

    def translate(self, source: Source, *, condition: bool = False) -> Expr:
        try:
            expression = (self._condition if condition else self._number)(source.parse(), _Scope(source))
        except RecursionError:
            raise source.too_deep(None) from None
        self._nodes += self._measure(expression)[0]
        if self._nodes > limits.MODEL_NODES:
            raise source.too_large(None)
        return expression

    def expand_definitions(self) -> None:
        """Expand the plain definitions in order, so that a long chain of them needs no deep recursion."""
        for name, definition in self.definitions.items():
            for node in definition.tree.iter_subtrees():
                if node.data in ("name", "call") and node.children[0] not in definition.arguments:
                    self._require_known(node, _Scope(definition.source))
            if not definition.arguments:
                try:
                    self._expand(name, (), _Scope(definition.source))
                except RecursionError:
                    raise definition.source.too_deep(None) from None

    def require(self, value: Expr, subject: str, source: Source, span: tuple[int, int], strict: bool) -> None:
        self.requirements.setdefault((value, strict), Requirement(value, strict, subject, source, span))

    def _any(self, node: Node, scope: _Scope) -> Expr:
        self._steps += 1
        try:
            expression = getattr(self, f"_read_{node.data}")(node, scope)
            if not is_condition(expression):
                expression = numbers.tamed(expression)
        except ModelError:
            raise
        except OverflowError:
            fix = f"Keep numbers below 1e308, and exponents of unknowns at most {limits.EXPONENT}."
            raise scope.source.error(node, "this is too large to compute", fix) from None
        except (ArithmeticError, TypeError, ValueError):
            fix = "Look for a division by zero, an overflow, or a root or logarithm of a negative number."
            raise scope.source.error(node, "this is not a finite real number", fix) from None
        size, depth = self._measure(expression)
        if size > limits.EXPRESSION_NODES or self._steps > limits.TRANSLATION_STEPS:
            raise scope.source.too_large(node)
        if depth > limits.NESTING + 3:
            raise scope.source.too_deep(node)
        return expression

    def _number(self, node: Node, scope: _Scope) -> Expr:
        expression = self._any(node, scope)
        if is_condition(expression):
            raise scope.source.error(
                node, "a condition stands where a number is needed", "Write piecewise(condition, 1, 0)."
            )
        return expression

    def _condition(self, node: Node, scope: _Scope) -> Expr:
        expression = self._any(node, scope)
        if not is_condition(expression):
            raise scope.source.error(node, "a condition is needed here", "Compare with <, <=, > or >=.")
        return expression

    def _numbers(self, node: Node, scope: _Scope) -> list[Expr]:
        return [self._number(child, scope) for child in subtrees(node)]

    def _read_either(self, node: Node, scope: _Scope) -> Expr:
        return sympy.Or(*(self._condition(child, scope) for child in subtrees(node)))

    def _read_both(self, node: Node, scope: _Scope) -> Expr:
        return sympy.And(*(self._condition(child, scope) for child in subtrees(node)))

    def _read_comparison(self, node: Node, scope: _Scope) -> Expr:
        sides = self._numbers(node, scope)
        return sympy.And(*map(sympy.Rel, sides, sides[1:], map(str, node.children[1::2])))

    def _read_sum(self, node: Node, scope: _Scope) -> Expr:
        terms = zip(("+", *node.children[1::2]), self._numbers(node, scope), strict=True)
        return sympy.Add(*(term if sign == "+" else -term for sign, term in terms))

    def _read_product(self, node: Node, scope: _Scope) -> Expr:
        factors = list(zip(("*", *node.children[1::2]), self._numbers(node, scope), strict=True))
        if ("/", 0) in factors:
            raise ZeroDivisionError
        return sympy.Mul(*(factor if sign == "*" else 1 / factor for sign, factor in factors))

    def _read_sign(self, node: Node, scope: _Scope) -> Expr:
        (operand,) = self._numbers(node, scope)
        return -operand if node.children[0] == "-" else operand

    def _read_power(self, node: Node, scope: _Scope) -> Expr:
        return numbers.power(*self._numbers(node, scope))

    def _read_group(self, node: Node, scope: _Scope) -> Expr:
        return self._any(subtrees(node)[0], scope)

    def _read_number(self, node: Node, scope: _Scope) -> Expr:
        value = float(str(node.children[0]))
        if math.isinf(value):
            raise OverflowError
        return numbers.exact(value)

    def _read_name(self, node: Node, scope: _Scope) -> Expr:
        name = str(node.children[0])
        for table in (scope.arguments, self.states, self.parameters):
            if name in table:
                return table[name]
        if name in self.definitions and not self.definitions[name].arguments:
            return self._expand(name, (), scope)
        if name not in self.definitions and name in ("t", "pi", "π"):
            return TIME if name == "t" else sympy.pi
        self._require_known(node, scope)
        raise scope.source.error(node, f"'{name}' is a function", f"Write {self._usage(name)}.")

    def _read_call(self, node: Node, scope: _Scope) -> Expr:
        name, count = str(node.children[0]), len(node.children) - 1
        definition = self.definitions.get(name)
        if name in scope.arguments or name in self.states or (definition and not definition.arguments):
            return self._in_the_past(node, scope)
        self._require_known(node, scope)
        if not definition and name not in functions.USAGE:
            raise scope.source.error(
                node, f"'{name}' is not a function", f"For a product, write {name}*(...) with a '*'."
            )
        if not (count == len(definition.arguments) if definition else functions.accepts(name, count)):
            cause = f"'{name}' is given {count} argument{'s' * (count > 1)}"
            raise scope.source.error(node, cause, f"Write {self._usage(name)}.")
        if definition:
            return self._expand(name, tuple(self._any(child, scope) for child in subtrees(node)), scope)
        return self._built_in(name, node, scope)

    def _built_in(self, name: str, node: Node, scope: _Scope) -> Expr:
        parts = subtrees(node)
        if name in functions.ELEMENTARY:
            return functions.ELEMENTARY[name](*self._numbers(node, scope))
        if name == "piecewise":
            conditions = [*(self._condition(part, scope) for part in parts[:-1:2]), True]
            values = [self._number(part, scope) for part in (*parts[1::2], parts[-1])]
            return sympy.Piecewise(*zip(values, conditions, strict=True))
        subject, *rest = self._numbers(node, scope)
        if name == "sqrt":
            return numbers.power(subject, sympy.S.Half)
        if name == "endemic":
            if subject not in self.past.states:
                raise scope.source.error(parts[0], "this is not a state", "Write endemic(X) for a state X.")
            return endemic_symbol(subject.name)
        if name == "delay":
            return self.past.shifted(subject, self._lag(rest[0], parts[1], scope))
        if name == "uniform_memory":
            start, end = (self._lag(lag, part, scope) for lag, part in zip(rest, parts[1:], strict=True))
            self._require(end - start, "the window's length (to minus from)", node, scope)
            return self.past.memory("uniform", subject, (start, end))
        mean = self._lag(rest[0], parts[1], scope)
        shape = self._require(rest[1], "the shape", parts[2], scope, strict=True) if rest[1:] else sympy.S.One
        return self.past.memory("gamma", subject, (mean, shape))

    def _in_the_past(self, node: Node, scope: _Scope) -> Expr:
        name, when = node.children[0], self._numbers(node, scope)
        if len(when) > 1 or not when[0].has(TIME):
            fix = f"Write {name}(t - lag) for a delay, or {name}*(...) with a '*' for a product."
            raise scope.source.error(node, f"'{name}' is followed by something that is not a time", fix)
        lag = self._lag(TIME - when[0], subtrees(node)[0], scope)
        return self.past.shifted(self._read_name(node, scope), lag)

    def _lag(self, lag: Expr, node: Node, scope: _Scope) -> Expr:
        self._require(lag, "the delay", node, scope)
        if all(term.could_extract_minus_sign() for term in sympy.Add.make_args(lag)):
            raise scope.source.error(
                node,
                "this looks into the future (a negative delay)",
                "Only the past is known: write X(t - tau) or delay(X, tau), with tau zero or more.",
            )
        return lag

    def _require(self, value: Expr, subject: str, node: Node, scope: _Scope, strict: bool = False) -> Expr:
        if any(name.name not in self.parameters for name in value.free_symbols):
            kind = (
                "state-dependent"
                if value.free_symbols - {TIME, *self.parameters.values()}
                else "time-varying"
            )
            fix = f"Write {subject} with parameters and numbers only."
            raise scope.source.error(node, f"a {kind} delay is not supported", fix)
        self.require(value, subject, scope.source, (node.meta.start_pos, node.meta.end_pos), strict)
        return value

    def _expand(self, name: str, arguments: tuple[Expr, ...], caller: _Scope) -> Expr:
        if (name, arguments) not in self._expanded:
            definition = self.definitions[name]
            if caller.calls_deep > limits.NESTING:
                raise definition.source.too_deep(None)
            bound = dict(zip(definition.arguments, arguments, strict=True))
            scope = _Scope(definition.source, bound, caller.calls_deep + 1)
            self._expanded[name, arguments] = self._any(definition.tree, scope)
        return self._expanded[name, arguments]

    def _require_known(self, node: Node, scope: _Scope) -> None:
        name = str(node.children[0])
        tables = (self.states, self.parameters, self.definitions, scope.arguments, ("t", "pi", "π"))
        if name in functions.USAGE or any(name in table for table in tables):
            return
        declared = [known for table in tables[:-1] for known in table]
        fix = suggestion(name, [*declared, *(functions.USAGE if node.data == "call" else ("t", "pi"))])
        halves = ((name[:cut], name[cut:]) for cut in range(1, min(len(name), 40)))
        if product := next((pair for pair in halves if all(half in declared for half in pair)), None):
            fix = f"Did you mean {'*'.join(product)}?"
        fix = {"e": "Write exp(x) for e^x.", "ln": "Write log(x) for the natural logarithm."}.get(name, fix)
        span = (node.meta.start_pos, node.meta.start_pos + len(name))
        raise scope.source.error(span, f"unknown name '{name}'", f"{fix} If it is new, declare it first.")

    def _usage(self, name: str) -> str:
        definition = self.definitions.get(name)
        return f"{name}({', '.join(definition.arguments)})" if definition else functions.USAGE[name]

    def _measure(self, expression: Expr) -> tuple[int, int]:
        """The size and depth of the expression written out as a tree, found without writing it out."""
        if expression not in self._measures:
            parts = [self._measure(argument) for argument in expression.args]
            depth = max((depth for _, depth in parts), default=0) + (not expression.is_Mul)
            self._measures[expression] = (1 + sum(size for size, _ in parts), depth)
        return self._measures[expression]
