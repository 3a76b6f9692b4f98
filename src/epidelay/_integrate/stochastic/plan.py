"""Everything that fixes an ensemble's paths, in a form that can be sent to another machine."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epidelay._arrays import Floats
from epidelay._integrate.stochastic.timeline import Timeline, timeline_of
from epidelay._model.model import Model


@dataclass(frozen=True, eq=False)
class Plan:
    """`levels` maps a state's number to the level it is watched for. With no `seed` the noise is off."""

    model: Model
    constants: Floats
    times: Floats
    dt: float
    seed: int | None
    levels: dict[int, float]

    @cached_property
    def timeline(self) -> Timeline:
        return timeline_of(self.model, self.constants, self.times, self.dt)

    @cached_property
    def steps(self) -> int:
        """About how many steps a path takes: one for each multiple of dt, and for each event between."""
        events = np.unique(self.timeline.event_times)
        between = np.abs(events - self.dt * np.round(events / self.dt)) > self.timeline.tolerance
        return int(self.times[-1] / self.dt + 0.5) + int(between.sum())
