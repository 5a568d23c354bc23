"""The steps for the parameters of AR(1) paths."""

import pymc as pm

from custom_steps.glue.base import KernelStep, Move
from custom_steps.glue.graph import Model, Tensor
from custom_steps.glue.priors import ar1_variables, stationary_normal
from custom_steps.kernels import Array
from custom_steps.kernels.volatilities.ar1 import (
    AR1Paths,
    Persistence,
    draw_parameters,
    draw_persistence,
)


class AR1Parameters(KernelStep):
    """Draws m, ρ and σ² of the ``AR1`` variable ``paths``, given the paths.

    Their priors are normal, normal truncated to (−1, 1), and inverse gamma.
    """

    name = "ar1_parameters"
    statistics = ("accepted",)

    def __init__(self, paths: Tensor, *, model: Model = None) -> None:
        model = pm.modelcontext(model)
        variables, prior = ar1_variables(paths, model)
        super().__init__(variables, AR1Paths(paths, prior), model, label=variables[1].name)

    def move(self, given: AR1Paths, *values: Array) -> Move:
        m, rho, sigma2, accepted = draw_parameters(given, values[1], values[2], self.rng)
        return [m, rho, sigma2], {"accepted": accepted}


class AR1Persistence(KernelStep):
    """MH for ``rho`` (n,), normal on (−1, 1), given stationary AR(1) ``paths`` with mean 0."""

    name = "ar1_persistence"
    statistics = ("accepted",)

    def __init__(self, rho: Tensor, *, paths: Tensor, sigma2: Tensor, model: Model = None) -> None:
        model = pm.modelcontext(model)
        super().__init__([rho], Persistence(paths, sigma2, *stationary_normal(rho, model)), model)

    def move(self, given: Persistence, *values: Array) -> Move:
        rho, accepted = draw_persistence(given, values[0], self.rng)
        return [rho], {"accepted": accepted}
