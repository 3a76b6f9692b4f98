"""How long `analyze` takes, for a small model and for a large one."""

import subprocess
import sys
import tempfile
from pathlib import Path

import epidelay as ed
from benchmarks.timing import Row, best_time, within


def age_structured_seir(groups: int = 16) -> ed.Model:
    """SEIR in age groups with ageing, assortative mixing, and delays in transmission and waning."""
    equations, definitions, history = {}, {}, {}
    for i in range(groups):
        contacts = (f"{1 / (1 + abs(i - j)):.4f}*I{j}(t - tau)" for j in range(groups))
        definitions[f"force{i}"] = f"beta*({' + '.join(contacts)})/N"
        flows = {
            "S": f"-force{i}*S{i} + omega*R{i}(t - delta)" + (" + mu*N" if i == 0 else ""),
            "E": f"force{i}*S{i} - sigma*E{i}",
            "I": f"sigma*E{i} - gamma*I{i}",
            "R": f"gamma*I{i} - omega*R{i}",
        }
        for name, flow in flows.items():
            ageing = f" + a*{name}{i - 1}" * (i > 0) + f" - a*{name}{i}" * (i < groups - 1)
            equations[f"{name}{i}"] = f"{flow} - mu*{name}{i}{ageing}"
            history[f"{name}{i}"] = {"S": 1e6 / groups, "I": 10.0}.get(name, 0.0)
    rates = {"beta": 1.5, "sigma": 0.25, "gamma": 0.2, "omega": 0.005, "mu": 4e-5, "a": 5.5e-4}
    return ed.Model(
        equations=equations,
        definitions=definitions,
        history=history,
        parameters={**rates, "N": 1e6, "tau": 2, "delta": 30},
        infected=[name for name in equations if name[0] in "EI"],
    )


def _process(*arguments: str) -> float:
    command = [sys.executable, "-m", "epidelay", "analyze", *arguments]
    return best_time(lambda: subprocess.run(command, check=True, capture_output=True), repeats=2)


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        large = Path(folder, "age.toml")
        age_structured_seir().save(large)
        return [
            within(
                "`analyze`, whole process: four-delays",
                _process("four-delays", "--scenario", "all-delays"),
                3,
            ),
            within("`analyze`, whole process: 64-state age-structured SEIR", _process(str(large)), 10),
        ]
