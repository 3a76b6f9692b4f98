"""What a fit returns."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, ClassVar

import numpy as np

from epidelay._arrays import Floats
from epidelay._model.model import Model
from epidelay._result import Result
from epidelay._studies.fitting.bands import Bands
from epidelay._studies.fitting.observables import Observable
from epidelay._studies.fitting.sample import Sample
from epidelay._studies.fitting.timeline import Timeline


@dataclass(frozen=True)
class Estimate:
    """A value and its 95% profile-likelihood interval. An end is None if the data set no limit there."""

    value: float
    low: float | None
    high: float | None
    at_bound: bool = False


@dataclass(frozen=True, eq=False)
class Curves:
    """The data beside the fit. `fitted` and `residuals` have the sample's shape, and NaN where unused."""

    observables: tuple[Observable, ...]
    timeline: Timeline
    sample: Sample
    fitted: Floats
    residuals: Floats
    bands: Bands


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Result):
    """The estimates, and in `model` the model that has them.

    `dispersion` gives each column's σ (normal) or k (negative binomial). AIC counts these as parameters.
    """

    _presenter: ClassVar[str] = "fit"
    model: Model
    estimates: Mapping[str, Estimate]
    r0: Estimate | None
    likelihood: str
    dispersion: Mapping[str, float]
    sse: float
    log_likelihood: float
    aic: float
    _curves: Curves
    warnings: tuple[str, ...] = ()

    def _payload(self) -> dict[str, Any]:
        line = self._curves.timeline
        return {
            "estimates": {name: asdict(estimate) for name, estimate in self.estimates.items()},
            "r0": self.r0 and asdict(self.r0),
            "likelihood": self.likelihood,
            "dispersion": self.dispersion,
            "sse": self.sse,
            "log_likelihood": self.log_likelihood,
            "aic": self.aic,
            "observations": int(self._curves.sample.used.sum()),
            "start": line.when(0) if line.dated else line.origin,
            "series": {each.column: self._series(j) for j, each in enumerate(self._curves.observables)},
        }

    def _series(self, j: int) -> dict[str, Any]:
        curves, bands = self._curves, self._curves.bands
        used, ahead = curves.sample.used[j], bands.ahead & np.isfinite(bands.mean[j])
        return {
            "t": curves.timeline.ends[used],
            "observed": curves.sample.values[j, used],
            "fitted": curves.fitted[j, used],
            "forecast": {
                "t": bands.t[ahead],
                "mean": bands.mean[j, ahead],
                "low": bands.data_low[j, ahead],
                "high": bands.data_high[j, ahead],
            },
        }
