"""The steps for ``OutlierSizes`` and their probabilities."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from custom_steps.glue.base import KernelStep, Move
from custom_steps.glue.distributions import OutlierSizes
from custom_steps.glue.graph import Model, Point, Tensor, prior_parameters
from custom_steps.glue.priors import full_parameters
from custom_steps.kernels import Array
from custom_steps.kernels.coefficients.outliers import SIZES, Frequencies, Outliers, draw_sizes


class OutlierDraws(KernelStep):
    """Exact draws of ``sizes`` (T, G).

    Each multiplies the s.d. of ``members`` (G,) shocks, whose standardised ``squares`` are summed.
    """

    name = "outlier_draws"

    def __init__(
        self, sizes: Tensor, *, squares: Tensor, members: Array, model: Model = None
    ) -> None:
        model = pm.modelcontext(model)
        p = prior_parameters(sizes, OutlierSizes, model)[1]
        super().__init__([sizes], Outliers(squares, members, p), model)

    def move(self, given: Outliers, *values: Array) -> Move:
        return [draw_sizes(given, self.rng)], {}

    def _nearby(self, point: Point, rng: np.random.Generator) -> Point:
        shape = point[self.vars[0].name].shape
        return self._write(point, [np.where(rng.random(shape) < 0.5, 1, rng.choice(SIZES, shape))])


class OutlierFrequencies(KernelStep):
    """Conjugate draws of the beta ``p`` (G,), or of one for all, behind ``sizes`` (T, G)."""

    name = "outlier_frequencies"

    def __init__(self, p: Tensor, sizes: Tensor, *, model: Model = None) -> None:
        model = pm.modelcontext(model)
        axis = 0 if p.ndim else None
        alpha, beta = full_parameters(p, pm.Beta, model)
        given = Frequencies(alpha + (sizes > 1).sum(axis), beta + pt.eq(sizes, 1).sum(axis))
        super().__init__([p], given, model)

    def move(self, given: Frequencies, *values: Array) -> Move:
        # A weak prior can give a draw that rounds to 0 or 1, whose logit is infinite.
        return [np.clip(self.rng.beta(*given), 1e-300, 1 - 1e-16)], {}
