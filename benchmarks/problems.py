"""The problems on which the solver is compared with JiTCDDE."""

from dataclasses import dataclass

import numpy as np

import epidelay as ed


@dataclass(frozen=True)
class Problem:
    name: str
    model: ed.Model
    until: float

    @property
    def times(self) -> np.ndarray:
        """Few output times, which favours JiTCDDE: it pays a Python call for each."""
        return np.linspace(0, self.until, 21)[1:]


def example_5_1() -> Problem:
    return Problem("Example 5.1", ed.load("vaccination-treatment").with_parameters(tau=0.8, delta=0.5), 200)


def four_delays() -> Problem:
    return Problem("four-delays", ed.load("four-delays", scenario="all-delays"), 200)


def mackey_glass() -> Problem:
    model = ed.Model(
        equations={"x": "beta*x(t - tau)/(1 + x(t - tau)^10) - gamma*x"},
        history={"x": 1.2},
        parameters={"beta": 0.2, "gamma": 0.1, "tau": 17},
    )
    return Problem("Mackey–Glass", model, 500)


def age_structured(classes: int = 16) -> Problem:
    """SEIR in each age class, with ageing, mixing that favours like ages, and two delays."""
    equations, history, definitions = {}, {}, {}
    for i in range(classes):
        contacts = (f"{0.3 + 2 / (1 + abs(i - j)):.4f}*I{j}(t - tau)" for j in range(classes))
        definitions[f"new{i}"] = f"beta*S{i}*({' + '.join(contacts)})"
        flows = {
            "S": f"omega*R{i}(t - delta) - new{i}" + (" + births" if i == 0 else ""),
            "E": f"new{i} - sigma*E{i}",
            "I": f"sigma*E{i} - gamma*I{i}",
            "R": f"gamma*I{i} - omega*R{i}",
        }
        for state, flow in flows.items():
            older = f" + ageing*{state}{i - 1}" if i else ""
            equations[f"{state}{i}"] = f"{flow}{older} - ageing*{state}{i}"
            history[f"{state}{i}"] = {"S": 1000, "E": 1, "I": 1, "R": 10}[state]
    rates = {"beta": 5e-5, "sigma": 0.25, "gamma": 0.2, "omega": 0.01, "ageing": 0.0005, "births": 0.5}
    model = ed.Model(
        equations=equations,
        history=history,
        definitions=definitions,
        parameters={**rates, "tau": 2, "delta": 10},
        infected=[name for name in equations if name[0] in "EI"],
    )
    return Problem(f"Age-structured SEIR, {4 * classes} states", model, 365)
