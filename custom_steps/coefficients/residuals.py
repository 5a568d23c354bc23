"""The step for variables in which every residual is linear, however the model writes them."""

import math
from collections.abc import Sequence

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from custom_steps.glue.base import KernelStep, Move
from custom_steps.glue.graph import Model, Tensor, UnsupportedModelError
from custom_steps.glue.priors import join, split
from custom_steps.glue.reference import reference
from custom_steps.graphs.batching import Batch
from custom_steps.graphs.structure import is_affine
from custom_steps.kernels import Array
from custom_steps.kernels.coefficients.residuals import LinearResiduals, draw_values

_MOST_SLOPES = 5_000_000  # entries of the variables, times residuals


class GaussianResiduals(KernelStep):
    """Exact joint draws of ``variables`` whose whole density is that of standard normal residuals.

    ``residuals`` are tensors that are affine in them. They hold the variables' own priors too.
    """

    name = "gaussian_residuals"

    def __init__(
        self, variables: Sequence[Tensor], *, residuals: Sequence[Tensor], model: Model = None
    ) -> None:
        model = pm.modelcontext(model)
        if not is_affine(residuals, variables, model.basic_RVs):
            raise UnsupportedModelError("it does not enter the equations linearly")
        shapes = [reference(model).shape(variable) for variable in variables]
        size = sum(map(math.prod, shapes))
        if size * sum(math.prod(x or 1 for x in r.type.shape) for r in residuals) > _MOST_SLOPES:
            raise UnsupportedModelError("it has too many entries for one dense Gaussian draw")
        # At zero, and then at each unit vector.
        trials = zip(*(split(row, shapes) for row in np.eye(size + 1, size, -1)), strict=True)
        values = [model.rvs_to_values[variable] for variable in variables]
        batch = Batch({x: pt.constant(np.array(t)) for x, t in zip(values, trials, strict=True)})
        rows = [batch(x).reshape((size + 1, -1)) for x in model.replace_rvs_by_values(residuals)]
        super().__init__(variables, LinearResiduals(pt.concatenate(rows, axis=1)), model)

    def move(self, given: LinearResiduals, *values: Array) -> Move:
        return split(draw_values(given, self.rng), [value.shape for value in values]), {}

    def _log_target(self, given: LinearResiduals, *values: Array) -> float:
        return given.log_density(join(values))
