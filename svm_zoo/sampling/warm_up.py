"""Help in finding B0's main mode, given only while a chain is tuned and its draws are discarded.

None of this leaves the posterior invariant. Each chain is helped alone, and knows of no other.
"""

from typing import NamedTuple

import numpy as np
from pymc.step_methods.compound import CompoundStep

from custom_steps.basic.horseshoe import HorseshoeScales
from custom_steps.extra.row_swaps import RowSwaps
from custom_steps.glue.graph import Point

# Stages, as shares of the tuning phase.
_LOOSE_UNTIL = 0.15
_REASSIGN_UNTIL = 0.25
_LOOSE_TAU = 0.02
_REASSIGN_EVERY = 10


class Progress(NamedTuple):
    tune: int
    sweeps: int = 0


class WarmUp:
    def __init__(self, step: CompoundStep) -> None:
        self._swaps = next((x for x in step.methods if isinstance(x, RowSwaps)), None)
        scales = (x.vars[0] for x in step.methods if isinstance(x, HorseshoeScales))
        self._tau = self._swaps and next(scales, None)

    def __call__(self, point: Point, progress: Progress) -> tuple[Point, Progress]:
        tune, sweeps = progress
        # A sparse prior would freeze B0 before the volatilities can tell its rows apart.
        if self._tau is not None and sweeps < _LOOSE_UNTIL * tune:
            point = point | {
                self._tau.name: np.maximum(point[self._tau.name], np.log(_LOOSE_TAU))[...]
            }
        if self._swaps and sweeps < _REASSIGN_UNTIL * tune and (sweeps + 1) % _REASSIGN_EVERY == 0:
            point = self._swaps.reassign(point)
        return point, Progress(tune, sweeps + 1)
