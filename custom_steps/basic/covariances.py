"""The steps for a covariance matrix, and for separate variances."""

import pymc as pm
import pytensor.tensor as pt

from custom_steps.glue.base import KernelStep, Move
from custom_steps.glue.distributions import InverseWishart
from custom_steps.glue.graph import Model, Tensor, prior_parameters
from custom_steps.glue.priors import full_parameters
from custom_steps.kernels import Array
from custom_steps.kernels.coefficients.covariance import (
    Covariance,
    Variances,
    draw_inverse_wishart,
    draw_variances,
)


class ConjugateCovariance(KernelStep):
    """Exact draws of an ``InverseWishart`` Σ, given ``innovations`` (T, K) that are N(0, Σ)."""

    name = "conjugate_covariance"

    def __init__(self, variable: Tensor, *, innovations: Tensor, model: Model = None) -> None:
        model = pm.modelcontext(model)
        dof, scale = prior_parameters(variable, InverseWishart, model)
        super().__init__([variable], Covariance(innovations, dof, scale), model)

    def move(self, given: Covariance, *values: Array) -> Move:
        return [draw_inverse_wishart(*given.updated(), self.rng)], {}


class ConjugateVariances(KernelStep):
    """Exact draws of inverse-gamma variances (K,), given normal ``innovations`` (T, K).

    A scalar is the variance of them all.
    """

    name = "conjugate_variances"

    def __init__(self, variable: Tensor, *, innovations: Tensor, model: Model = None) -> None:
        model = pm.modelcontext(model)
        shape, scale = map(pt.atleast_1d, full_parameters(variable, pm.InverseGamma, model))
        given = Variances(
            innovations if variable.ndim else innovations.reshape((-1, 1)), shape, scale
        )
        super().__init__([variable], given, model)

    def move(self, given: Variances, *values: Array) -> Move:
        return [draw_variances(given, self.rng).reshape(values[0].shape)], {}
