"""The step for a covariance matrix."""

import pymc as pm

from custom_steps.base import KernelStep, Move
from custom_steps.distributions import InverseWishart
from custom_steps.graph import Model, Tensor, prior_parameters
from custom_steps.kernels import Array
from custom_steps.kernels.covariance import Covariance, draw_inverse_wishart


class ConjugateCovariance(KernelStep):
    """Exact draws of an ``InverseWishart`` Σ, given ``innovations`` (T, K) that are N(0, Σ)."""

    name = "conjugate_covariance"

    def __init__(self, variable: Tensor, *, innovations: Tensor, model: Model = None) -> None:
        model = pm.modelcontext(model)
        dof, scale = prior_parameters(variable, InverseWishart, model)
        super().__init__([variable], Covariance(innovations, dof, scale), model)

    def move(self, given: Covariance, *values: Array) -> Move:
        return [draw_inverse_wishart(*given.updated(), self.rng)], {}
