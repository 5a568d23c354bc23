"""η pins the loadings when it is held, and so does ω = η + β h, but in other directions."""

import pymc as pm

from custom_steps.glue.base import KernelStep, Move
from custom_steps.glue.graph import Model, Tensor
from custom_steps.glue.priors import ar1_law, placed_normals
from custom_steps.kernels import Array
from custom_steps.kernels.coefficients.loadings import Loadings, draw_given_omega
from custom_steps.kernels.numerics.signal import Signal
from custom_steps.kernels.volatilities.ar1 import AR1Law

_Given = tuple[Loadings, AR1Law]


class InterwovenLoadings(KernelStep):
    """An exact draw of β given ω, which the ``AR1`` variable η follows (Yu and Meng 2011).

    Its arguments are those of ``VolatilityLoadings``.
    """

    name = "interwoven_loadings"
    explores = False

    def __init__(
        self,
        variable: Tensor,
        *,
        beta: Tensor,
        eta: Tensor,
        h: Tensor,
        shocks: Tensor,
        signal: Signal | None = None,
        model: Model = None,
    ) -> None:
        model = pm.modelcontext(model)
        loadings = Loadings(shocks, h, placed_normals([variable], beta, model), signal)
        given = loadings, ar1_law(eta, model)
        super().__init__([variable, eta], given, model, label="interweaving")

    def move(self, given: _Given, *values: Array) -> Move:
        loadings, law = given
        free, eta = values
        omega = eta + loadings.prior.matrix(free) * loadings.h
        free = draw_given_omega(loadings, omega, law, self.rng)
        return [free, omega - loadings.prior.matrix(free) * loadings.h], {}

    def _log_target(self, given: _Given, *values: Array) -> float:
        loadings, law = given
        free, eta = values
        return float(loadings.log_density(free, eta) + law.log_densities(eta).sum())
