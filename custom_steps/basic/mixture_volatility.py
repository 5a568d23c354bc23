"""The step for AR(1) log variances that do not enter the mean."""

import numpy as np
import pymc as pm

from custom_steps.glue.base import KernelStep, Move
from custom_steps.glue.graph import Model, Tensor
from custom_steps.glue.priors import ar1_law, ar1_variables
from custom_steps.glue.reference import reference
from custom_steps.kernels import Array
from custom_steps.kernels.numerics.random_walk import RandomWalk
from custom_steps.kernels.numerics.signal import Signal
from custom_steps.kernels.volatilities.ar1 import AR1Prior
from custom_steps.kernels.volatilities.mixture_volatility import (
    Volatilities,
    VolatilityPosterior,
    draw_volatilities,
)

_FIRST_WALK_MEAN = np.array([1.5, -3.0])
_FIRST_WALK_SD = np.array([0.2, 0.3])


class MixtureVolatility(KernelStep):
    """MH for the ``AR1`` variable η in shocks ~ N(0, exp(offset + η)), all (T, n).

    With ``parameters=True`` it moves m, ρ and σ² too, with η integrated out. Their priors must
    then be those of ``AR1Parameters``. A ``signal`` observes exp(−η / 2).
    """

    name = "mixture_volatility"
    statistics = ("accepted",)

    def __init__(
        self,
        eta: Tensor,
        *,
        shocks: Tensor,
        offset: Tensor = 0.0,
        parameters: bool = False,
        signal: Signal | None = None,
        label: str | None = None,
        model: Model = None,
    ) -> None:
        model = pm.modelcontext(model)
        *held, start = ar1_law(eta, model)
        # Where the parameters are held, their prior is a constant, and any one will do.
        variables = [eta]
        prior = AR1Prior._make([*np.ones((6, 1)), start])
        walk = None
        if parameters:
            moved, prior = ar1_variables(eta, model)
            variables = [eta, *moved]
            held = []
            n = reference(model).shape(eta)[1]
            walk = RandomWalk.start(np.tile(_FIRST_WALK_MEAN, (n, 1)), _FIRST_WALK_SD)
        given = VolatilityPosterior(shocks, offset, prior, signal), tuple(held)
        super().__init__(variables, given, model, adaptation=walk, label=label)

    def move(self, given: tuple[VolatilityPosterior, tuple[Array, ...]], *values: Array) -> Move:
        posterior, held = given
        drawn, accepted, walked = draw_volatilities(
            posterior, Volatilities(*values, *held), self.adaptation, self.rng
        )
        if self.tune and self.adaptation is not None:
            self.adaptation = self.adaptation.learn(drawn.walk_position(), walked)
        return drawn[: len(values)], {"accepted": accepted.mean()}

    def _log_target(
        self, given: tuple[VolatilityPosterior, tuple[Array, ...]], *values: Array
    ) -> float:
        posterior, held = given
        return posterior.log_density(*values, *held)
