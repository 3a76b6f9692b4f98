"""Letters for the working that the model has not taken for itself."""

import itertools
import re
import unicodedata
from dataclasses import dataclass

from epidelay._model.model import Model
from epidelay._model.system import Symbol, symbol


@dataclass(frozen=True)
class Notation:
    """The plain strings are stems, which take subscripts."""

    root: Symbol
    frequency: Symbol
    square: Symbol
    angle: Symbol
    pseudo_delay: Symbol
    lag: Symbol
    entry: str
    coefficient: str
    plain: str
    delayed: str
    undelayed: str
    deviation: str


def notation_for(model: Model) -> Notation:
    taken = {_stem(name) for name in (*model.states, *model.parameters)}

    def free(*choices: str) -> str:
        doubled = (choices[0] * count for count in itertools.count(2))
        name = next(name for name in itertools.chain(choices, doubled) if name not in taken)
        taken.add(name)
        return name

    return Notation(
        root=symbol(free("lambda", "s", "xi", "zeta")),
        frequency=symbol(free("omega", "nu", "Omega", "w")),
        square=symbol(free("u", "U", "w", "W")),
        angle=symbol(free("theta", "phi", "psi", "chi")),
        pseudo_delay=symbol(free("T", "Theta", "L", "W")),
        lag=symbol(free("tau", "sigma", "rho", "eta")),
        plain=free("p", "l", "f", "pp"),
        delayed=free("q", "n", "g", "qq"),
        entry=free("a", "m", "g", "J"),
        undelayed=free("c", "h", "e", "C"),
        coefficient=free("f", "g", "o", "B"),
        deviation=free("v", "V", "xi", "zeta"),
    )


def _stem(name: str) -> str:
    """`lambda` for λ_1, so that names which print alike count as one."""
    stem = re.split(r"[_\d]", name)[0]
    if len(stem) == 1 and unicodedata.name(stem, "").startswith("GREEK"):
        spelt = unicodedata.name(stem).split()[-1].lower().replace("lamda", "lambda")
        return spelt.capitalize() if stem.isupper() else spelt
    return stem
