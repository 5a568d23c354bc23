"""The step for drifting coefficients, trends and factors."""

import math
from collections.abc import Sequence

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from custom_steps.glue.base import KernelStep, Move, Values
from custom_steps.glue.gaussians import time_axis
from custom_steps.glue.graph import Model, Tensor, UnsupportedModelError
from custom_steps.glue.priors import join, split
from custom_steps.glue.reference import reference
from custom_steps.graphs.batching import Batch
from custom_steps.graphs.structure import is_affine
from custom_steps.kernels import Array
from custom_steps.kernels.paths.linear_paths import LinearPaths, trials


class GaussianPaths(KernelStep):
    """Exact joint draws of ``paths`` and ``constants``, by the precision sampler.

    Their whole density is that of standard normal residuals, their own priors' included, which are
    affine in them. Those ``by_period`` are (T, any), and a row reads no row of a path that is later
    or more than ``reach`` periods earlier. The ``others`` hold only the constants.
    """

    name = "gaussian_paths"

    def __init__(
        self,
        paths: Sequence[Tensor],
        constants: Sequence[Tensor] = (),
        *,
        by_period: Sequence[Tensor],
        others: Sequence[Tensor] = (),
        reach: int,
        model: Model = None,
    ) -> None:
        model = pm.modelcontext(model)
        variables = [*paths, *constants]
        if not is_affine([*by_period, *others], variables, model.basic_RVs):
            raise UnsupportedModelError("it does not enter the equations linearly")
        if any(model.rvs_to_transforms.get(x) is not None for x in variables):
            raise UnsupportedModelError("it is bounded")
        self._axes = [time_axis(path, model) or 0 for path in paths]
        self._rows = []  # the shape of each path's
        for path, axis in zip(paths, self._axes, strict=True):
            shape = list(reference(model).shape(path))
            self._periods = shape.pop(axis)
            self._rows.append(tuple(shape))
        self._constants = [reference(model).shape(x) for x in constants]
        width = sum(map(math.prod, self._rows))

        tried = trials(self._periods, width, reach, sum(map(math.prod, self._constants)))
        each_trial = [self._as_values(join(trial)) for trial in zip(*tried, strict=True)]
        count = len(each_trial)
        stacked = (pt.constant(np.array(x)) for x in zip(*each_trial, strict=True))
        batch = Batch(dict(zip((model.rvs_to_values[x] for x in variables), stacked, strict=True)))
        found = list(map(batch, model.replace_rvs_by_values([*by_period, *others])))
        flat = (x.reshape((count, -1)) for x in found[len(by_period) :])
        given = LinearPaths(
            pt.concatenate(found[: len(by_period)], axis=2),
            pt.concatenate([np.zeros((count, 0)), *flat], axis=1),
            width,
            reach,
        )
        super().__init__(variables, given, model)

    def move(self, given: LinearPaths, *values: Array) -> Move:
        gaussian = given.conditional()
        return self._as_values(gaussian.colour(self.rng.standard_normal(len(gaussian.centre)))), {}

    def _as_vector(self, values: Values) -> Array:
        paths = zip(values, self._axes, strict=False)
        columns = [np.moveaxis(x, axis, 0).reshape(self._periods, -1) for x, axis in paths]
        return join([np.hstack(columns), *values[len(columns) :]])

    def _as_values(self, vector: Array) -> list[Array]:
        edges = np.cumsum([math.prod(row) for row in self._rows])
        table, constants = np.split(vector, [self._periods * edges[-1]])
        columns = np.split(table.reshape(self._periods, -1), edges[:-1], axis=1)
        paths = [
            np.moveaxis(x.reshape(self._periods, *row), 0, axis)
            for x, row, axis in zip(columns, self._rows, self._axes, strict=True)
        ]
        return paths + split(constants, self._constants)

    def _log_target(self, given: LinearPaths, *values: Array) -> float:
        z = given.conditional().whiten(self._as_vector(values))
        return -0.5 * float(z @ z)
