"""The step for loadings on a common log volatility."""

import pymc as pm

from custom_steps.glue.base import KernelStep, Move
from custom_steps.glue.graph import Model, Tensor
from custom_steps.glue.priors import ar1_law, placed_normals
from custom_steps.kernels import Array
from custom_steps.kernels.coefficients.loadings import Loadings, draw_given_eta, draw_given_omega
from custom_steps.kernels.numerics.signal import Signal
from custom_steps.kernels.volatilities.ar1 import AR1Law

_Given = tuple[Loadings, tuple[Array, ...], AR1Law | None]


class VolatilityLoadings(KernelStep):
    """MH for the normal ``variable`` that ``beta`` (n,) arranges, in shocks ~ N(0, exp(η + β h)).

    With ``interweave``, η is an ``AR1`` variable, and an exact draw that keeps η + β h
    follows.
    """

    name = "volatility_loadings"
    statistics = ("accepted",)

    def __init__(
        self,
        variable: Tensor,
        *,
        beta: Tensor,
        eta: Tensor,
        h: Tensor,
        shocks: Tensor,
        signal: Signal | None = None,
        interweave: bool = False,
        model: Model = None,
    ) -> None:
        model = pm.modelcontext(model)
        loadings = Loadings(shocks, h, placed_normals([variable], beta, model), signal)
        given: _Given = loadings, (eta,), None
        if interweave:
            given = loadings, (), ar1_law(eta, model)
        super().__init__([variable, eta] if interweave else [variable], given, model, label="beta")

    def move(self, given: _Given, *values: Array) -> Move:
        loadings, held, law = given
        free, eta = *values, *held
        free, accepted = draw_given_eta(loadings, free, eta, self.rng)
        if law is None:
            return [free], {"accepted": accepted}
        omega = eta + loadings.prior.matrix(free) * loadings.h
        free = draw_given_omega(loadings, omega, law, self.rng)
        return [free, omega - loadings.prior.matrix(free) * loadings.h], {"accepted": accepted}

    def _log_target(self, given: _Given, *values: Array) -> float:
        loadings, held, law = given
        free, eta = *values, *held
        return loadings.log_density(free, eta) + (law.log_densities(eta).sum() if law else 0)
