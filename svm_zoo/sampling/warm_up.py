"""Help in finding the main mode, given only while a chain is tuned and its draws are discarded.

None of this leaves the posterior invariant. Each chain is helped alone, and knows of no other.
"""

from typing import NamedTuple

import numpy as np
from pymc.step_methods.compound import CompoundStep

from custom_steps.graph import Model, Point
from custom_steps.impact_extras import RowSwaps
from custom_steps.switching_volatility import CollapsedClassification

# Stages, as shares of the tuning phase.
_LOOSE_UNTIL, _REASSIGN_UNTIL, _LEVEL_UNTIL = 0.15, 0.25, 0.25
_SHAKE_FROM, _SHAKE_UNTIL = 0.4, 0.85
_LOOSE_TAU = 0.02
_SHAKE_SLACK = 7.0
_REASSIGN_EVERY = 10


class Progress(NamedTuple):
    tune: int
    sweeps: int = 0


class WarmUp:
    def __init__(self, model: Model, step: CompoundStep) -> None:
        found = {type(method): method for method in step.methods}
        self._swaps, self._switching = found.get(RowSwaps), found.get(CollapsedClassification)
        self._tau = self._swaps and model.rvs_to_values.get(model.named_vars.get("B0_tau"))

    def __call__(self, point: Point, progress: Progress) -> tuple[Point, Progress]:
        tune, sweeps = progress
        # A sparse prior would freeze B0 before the volatilities can tell its rows apart.
        if self._tau is not None and sweeps < _LOOSE_UNTIL * tune:
            point = point | {
                self._tau.name: np.maximum(point[self._tau.name], np.log(_LOOSE_TAU))[...]
            }
        if self._swaps and sweeps < _REASSIGN_UNTIL * tune and (sweeps + 1) % _REASSIGN_EVERY == 0:
            point = self._swaps.reassign(point)
        # Otherwise the first few sweeps decide by chance which block ends up high, for good.
        if self._switching and sweeps < _LEVEL_UNTIL * tune:
            point = self._switching.set_gaps(point, 0.0)[0]
        # B adapts to a shock's minor mode, and so bars exact jumps out of it by a few log points.
        if self._switching and _SHAKE_FROM * tune <= sweeps < _SHAKE_UNTIL * tune:
            point = self._switching.shake(point, _SHAKE_SLACK)
        return point, Progress(tune, sweeps + 1)
