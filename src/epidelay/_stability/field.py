"""The compiled vector field of an autonomous model: its value at rest, and its linearisation there."""

import functools
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from epidelay._arrays import Floats
from epidelay._codegen.derivatives import CompiledJacobian
from epidelay._codegen.function import CompiledFunction
from epidelay._errors import NotApplicableError
from epidelay._model.model import Model
from epidelay._model.system import TIME, System
from epidelay._stability.kernels import Kernel
from epidelay._stability.linearisation import Linearisation


def parameter_values(model: Model) -> Floats:
    """The values in the order of `System.parameters`."""
    return np.fromiter(model.parameters.values(), dtype=np.float64)


def require_autonomous(model: Model) -> None:
    system = model._system
    if system.autonomous:
        return
    timed = [state.name for state, rate in zip(system.states, system.rhs, strict=True) if rate.has(TIME)]
    cause = f"the equation of {timed[0]} contains t" if timed else "a memory contains t"
    raise NotApplicableError(
        f"This model depends on time ({'it has pulses' if system.pulses else cause}), so it has no "
        "equilibria or characteristic roots to analyse. Use simulate, or replace the part that depends on t "
        "by a constant such as its average."
    )


def field_of(model: Model) -> "Field":
    require_autonomous(model)
    return _field(model._system)


class Field:
    """Functions of a constant state x and parameter values p. Each is compiled on first use.

    `residual`, `jacobian`, `parameter_jacobian` and `variables` broadcast over leading axes.
    """

    def __init__(self, system: System) -> None:
        self.system = system
        self.size = len(system.states)
        self.at_rest = tuple(map(system.at_rest, system.rhs))

    @functools.cached_property
    def residual(self) -> CompiledFunction:
        """(x, p) -> x' on the constant solution x."""
        return CompiledFunction(self.at_rest, self.system.states, self.system.parameters)

    @functools.cached_property
    def jacobian(self) -> CompiledJacobian:
        """(x, p) -> the derivative of `residual` by x."""
        return CompiledJacobian(self.at_rest, self.system.states, self.system.states, self.system.parameters)

    @functools.cached_property
    def parameter_jacobian(self) -> CompiledJacobian:
        """(x, p) -> the derivative of `residual` by p."""
        return CompiledJacobian(
            self.at_rest, self.system.parameters, self.system.states, self.system.parameters
        )

    @functools.cached_property
    def variables(self) -> CompiledFunction:
        """(x, p) -> all of `System.variables` on the constant solution x."""
        system = self.system
        return CompiledFunction(list(map(system.at_rest, system.variables)), system.states, system.parameters)

    @functools.cached_property
    def full_jacobian(self) -> CompiledJacobian:
        """(variables, p) -> the derivative of the rates, then of the memories' sources, by the variables."""
        system = self.system
        outputs = (*system.rhs, *system.sources)
        return CompiledJacobian(outputs, system.variables, system.variables, system.parameters)

    @functools.cached_property
    def _kernel_arguments(self) -> CompiledFunction:
        system = self.system
        arguments = [argument for memory in system.memories for argument in memory.arguments]
        return CompiledFunction([*(tap.lag for tap in system.delayed), *arguments], (), system.parameters)

    def kernels(self, p: ArrayLike) -> list[Kernel]:
        """The kernel of each delayed state, then of each memory."""
        values = iter(self._kernel_arguments((), p).tolist())
        kernels = [Kernel(next(values)) for _ in self.system.delayed]
        for memory in self.system.memories:
            kernels.append(
                (Kernel.gamma if memory.kind == "gamma" else Kernel.uniform)(next(values), next(values))
            )
        return kernels

    def linearise(self, x: ArrayLike, p: ArrayLike) -> Linearisation:
        """The linearisation about the equilibrium x."""
        jacobian = self.full_jacobian(self.variables(x, p), p)
        terms = self.by_kernel(jacobian[: self.size], jacobian[self.size :], self.kernels(p))
        return Linearisation(tuple(terms), np.array(list(terms.values())))

    def by_kernel(self, rows: Floats, sources: Floats, kernels: Sequence[Kernel]) -> dict[Kernel, Floats]:
        """Rewrite derivatives by the variables (`rows`) as matrices that act on the states through kernels.

        `sources` holds the derivatives of the memories' sources. The present always comes first.
        """
        first_memory = self.size + len(self.system.delayed)
        terms = {Kernel(): rows[:, : self.size].copy()}
        for column, (tap, kernel) in enumerate(zip(self.system.delayed, kernels, strict=False), self.size):
            if rows[:, column].any():
                if kernel not in terms:
                    terms[kernel] = np.zeros((len(rows), self.size))
                terms[kernel][:, tap.state] += rows[:, column]
        for index, column in enumerate(rows.T[first_memory:]):
            if column.any():
                outer = kernels[len(self.system.delayed) + index]
                for inner, row in self.by_kernel(sources[index : index + 1], sources, kernels).items():
                    if row.any():
                        kernel = outer.then(inner)
                        terms[kernel] = terms.get(kernel, 0.0) + column[:, None] * row
        return terms


_field = functools.lru_cache(maxsize=64)(Field)
