"""The step for a series' missing values."""

import pymc as pm

from custom_steps.glue.base import KernelStep, Move
from custom_steps.glue.graph import Model, Tensor
from custom_steps.glue.supports import upper_bounds
from custom_steps.kernels import Array
from custom_steps.kernels.paths.missing import Gaps, draw_gaps


class MissingValues(KernelStep):
    """Exact joint draws of the entries that ``gaps`` describes, below any bounds that they have."""

    name = "missing_values"

    def __init__(self, values: Tensor, *, gaps: Gaps, model: Model = None) -> None:
        upper = upper_bounds(values, pm.modelcontext(model))
        super().__init__([values], gaps._replace(upper=upper), model)

    def move(self, given: Gaps, *values: Array) -> Move:
        return [draw_gaps(given, self.rng)], {}
