"""Epidemic models with time delays: write the equations once, get the whole study.

The names in `__all__` are the public API. Each is imported on first use, which keeps start-up short.
"""

import gc
import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from epidelay._bifurcation.orbits import Orbit, Orbits, orbits
    from epidelay._bifurcation.stability_map import StabilityMap, stability_map
    from epidelay._bifurcation.thresholds import Threshold, Thresholds, thresholds
    from epidelay._data.cases import CaseTable, data
    from epidelay._derivation.derive import Derivation, derive
    from epidelay._errors import (
        DataError,
        EpidelayError,
        InputError,
        ModelError,
        NotApplicableError,
        NumericsError,
        SimulationError,
    )
    from epidelay._integrate.ensemble import Ensemble
    from epidelay._integrate.simulate import simulate
    from epidelay._integrate.solution import Solution
    from epidelay._model.loading import load, models, new
    from epidelay._model.model import Model
    from epidelay._moments.noise import NoiseAnalysis, noise
    from epidelay._report.report import Report, report
    from epidelay._stability.analysis import Analysis, Equilibrium, analyze
    from epidelay._studies.claims.check import Check, Claim, check
    from epidelay._studies.control.control import Control, control
    from epidelay._studies.fitting.fit import Estimate, Fit, fit
    from epidelay._studies.sweeps.sweep import Sweep, sweep

__version__ = "0.1.0"
__all__ = [
    "Analysis",
    "CaseTable",
    "Check",
    "Claim",
    "Control",
    "DataError",
    "Derivation",
    "Ensemble",
    "EpidelayError",
    "Equilibrium",
    "Estimate",
    "Fit",
    "InputError",
    "Model",
    "ModelError",
    "NoiseAnalysis",
    "NotApplicableError",
    "NumericsError",
    "Orbit",
    "Orbits",
    "Report",
    "SimulationError",
    "Solution",
    "StabilityMap",
    "Sweep",
    "Threshold",
    "Thresholds",
    "analyze",
    "check",
    "control",
    "data",
    "derive",
    "fit",
    "load",
    "models",
    "new",
    "noise",
    "orbits",
    "report",
    "simulate",
    "stability_map",
    "sweep",
    "thresholds",
]

_HOMES = {
    "_errors": (
        "DataError",
        "EpidelayError",
        "InputError",
        "ModelError",
        "NotApplicableError",
        "NumericsError",
        "SimulationError",
    ),
    "_model.model": ("Model",),
    "_model.loading": ("load", "models", "new"),
    "_integrate.simulate": ("simulate",),
    "_integrate.solution": ("Solution",),
    "_integrate.ensemble": ("Ensemble",),
    "_stability.analysis": ("Analysis", "Equilibrium", "analyze"),
    "_moments.noise": ("NoiseAnalysis", "noise"),
    "_bifurcation.thresholds": ("Threshold", "Thresholds", "thresholds"),
    "_bifurcation.stability_map": ("StabilityMap", "stability_map"),
    "_bifurcation.orbits": ("Orbit", "Orbits", "orbits"),
    "_derivation.derive": ("Derivation", "derive"),
    "_data.cases": ("CaseTable", "data"),
    "_studies.claims.check": ("Check", "Claim", "check"),
    "_studies.fitting.fit": ("Estimate", "Fit", "fit"),
    "_studies.control.control": ("Control", "control"),
    "_studies.sweeps.sweep": ("Sweep", "sweep"),
    "_report.report": ("Report", "report"),
}


def _imported(module: str) -> Any:
    """Importing makes many objects and no garbage, so collecting meanwhile only slows it, by a fifth."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        return importlib.import_module(f"epidelay.{module}")
    finally:
        if collecting:
            gc.enable()


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            value = globals()[name] = getattr(_imported(module), name)
            return value
    raise AttributeError(f"module 'epidelay' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
