"""The steps for a covariance matrix, and for separate variances."""

import math

import pymc as pm
import pytensor.tensor as pt

from custom_steps.glue.base import KernelStep, Move
from custom_steps.glue.distributions import InverseWishart
from custom_steps.glue.graph import Model, Tensor, UnsupportedModelError, prior_parameters
from custom_steps.glue.priors import full_parameters
from custom_steps.glue.reference import reference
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
        shape, scale = (x.ravel() for x in full_parameters(variable, pm.InverseGamma, model))
        size = math.prod(reference(model).shape(variable))
        innovations = pt.as_tensor(innovations)
        if size > 1 and innovations.type.shape[-1] not in (size, None):
            raise UnsupportedModelError(f"{variable.name} has no entry for each of the innovations")
        given = Variances(innovations.reshape((-1, size)), shape, scale)
        super().__init__([variable], given, model)

    def move(self, given: Variances, *values: Array) -> Move:
        return [draw_variances(given, self.rng).reshape(values[0].shape)], {}

    def _log_target(self, given: Variances, *values: Array) -> float:
        return given.log_density(values[0].ravel())
