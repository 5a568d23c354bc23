"""The step for variables in which every residual is linear, however the model writes them."""

import math
from collections.abc import Sequence

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from custom_steps.glue.base import KernelStep, Move, PointWriter
from custom_steps.glue.graph import Model, Point, Tensor, UnsupportedModelError
from custom_steps.glue.priors import join, normal_bounds, split
from custom_steps.glue.reference import reference
from custom_steps.graphs.batching import Batch
from custom_steps.graphs.structure import is_affine
from custom_steps.kernels import Array
from custom_steps.kernels.coefficients.residuals import LinearResiduals, draw_values
from custom_steps.kernels.numerics.dense import DenseGaussian

_MOST_SLOPES = 5_000_000  # entries of the variables, times residuals


class GaussianResiduals(KernelStep):
    """Exact draws of ``variables`` whose whole density is that of standard normal residuals.

    ``residuals`` are tensors that are affine in them. They hold the variables' own priors too,
    which may be half or truncated normals with fixed bounds.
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
        lower, upper = np.concatenate([normal_bounds(x, model) for x in variables], axis=1)
        nudges = np.minimum((upper - lower) / 4, 1)
        origin = np.clip(0, lower + nudges, upper - 2 * nudges)
        point = reference(model).point
        writers = [PointWriter(model, x) for x in variables]
        trials: dict[Tensor, list[Array]] = {model.rvs_to_values[x]: [] for x in variables}
        for row in origin + nudges * np.eye(size + 1, size, -1):
            for write, part, each in zip(writers, split(row, shapes), trials.values(), strict=True):
                each.append(write(point, part)[write.name])
        batch = Batch({value: pt.constant(np.array(each)) for value, each in trials.items()})
        rows = [batch(x).reshape((size + 1, -1)) for x in model.replace_rvs_by_values(residuals)]
        given = LinearResiduals(pt.concatenate(rows, axis=1), origin, nudges, lower, upper)
        super().__init__(variables, given, model)

    def move(self, given: LinearResiduals, *values: Array) -> Move:
        return split(draw_values(given, join(values), self.rng), [x.shape for x in values]), {}

    def conditional(self, point: Point) -> DenseGaussian:
        """Without its bounds."""
        return DenseGaussian.of(*self.given(point).conditional())

    def vector(self, point: Point) -> Array:
        """Of variables that have no transform."""
        return join([point[value.name] for value in self.vars])

    def placed(self, point: Point, vector: Array) -> Point:
        return self._write(point, split(vector, [point[value.name].shape for value in self.vars]))

    def _log_target(self, given: LinearResiduals, *values: Array) -> float:
        return given.log_density(join(values))
