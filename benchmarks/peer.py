"""JiTCDDE, compiled once and driven as its manual advises."""

import time
import warnings

import jitcdde
import numpy as np
import symengine

from benchmarks.problems import Problem


class Peer:
    """Parameters are compiled in as numbers, which is fastest, except for those in `varied`."""

    def __init__(
        self, problem: Problem, varied: tuple[str, ...] = (), times: list[float] | None = None
    ) -> None:
        model, system = problem.model, problem.model._system
        self.times, self.history = times or problem.times, list(model._history)
        fixed = {symengine.Symbol(n): value for n, value in model.parameters.items() if n not in varied}
        lags = {tap: float(symengine.sympify(tap.lag).subs(fixed)) for tap in system.delayed}
        names = {symengine.Symbol(state.name): jitcdde.y(i) for i, state in enumerate(system.states)}
        names |= {
            symengine.Symbol(t.symbol.name): jitcdde.y(t.state, jitcdde.t - lag) for t, lag in lags.items()
        }
        rates = [symengine.sympify(rate).subs(fixed).subs(names) for rate in system.rhs]
        started = time.perf_counter()
        self.solver = jitcdde.jitcdde(
            rates,
            delays=sorted(set(lags.values())),
            max_delay=max(lags.values()),
            control_pars=[symengine.Symbol(name) for name in varied],
            verbose=False,
        )
        # With many states, sharing the repeated look-ups into the past is much the faster.
        self.solver.compile_C(simplify=False, do_cse=len(rates) > 10)
        self.compile_seconds = time.perf_counter() - started

    def solve(self, rtol: float, on_discontinuities: bool, values: tuple[float, ...] = ()) -> np.ndarray:
        solver = self.solver
        solver.purge_past()
        solver.constant_past(self.history)
        solver.set_integration_parameters(
            rtol=rtol, atol=rtol * 1e-3, min_step=1e-14, first_step=1e-3, max_step=100
        )
        if values:
            solver.set_parameters(*values)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if on_discontinuities:
                solver.step_on_discontinuities()
            else:
                solver.adjust_diff(1e-9)
            return np.array([solver.integrate(t) for t in self.times])
