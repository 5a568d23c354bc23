"""The step for loadings on a common log volatility."""

import pymc as pm

from custom_steps.glue.base import KernelStep, Move
from custom_steps.glue.graph import Model, Tensor
from custom_steps.glue.priors import placed_normals
from custom_steps.kernels import Array
from custom_steps.kernels.coefficients.loadings import Loadings, draw_loadings
from custom_steps.kernels.numerics.signal import Signal

_Given = tuple[Loadings, Array]


class VolatilityLoadings(KernelStep):
    """Random-walk MH for the loadings β (n,) in shocks_ti ~ N(0, exp(η_ti + β_i h_ti)).

    ``variable`` has a normal prior, and ``beta`` arranges it among constants.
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
        model: Model = None,
    ) -> None:
        model = pm.modelcontext(model)
        loadings = Loadings(shocks, h, placed_normals([variable], beta, model), signal)
        super().__init__([variable], (loadings, eta), model, label="beta")

    def move(self, given: _Given, *values: Array) -> Move:
        loadings, eta = given
        free, accepted = draw_loadings(loadings, values[0], eta, self.rng)
        return [free], {"accepted": accepted}

    def _log_target(self, given: _Given, *values: Array) -> float:
        loadings, eta = given
        return loadings.log_density(values[0], eta)
