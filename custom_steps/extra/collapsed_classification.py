"""The step for a switching classification, with its paths summed out."""

from collections.abc import Sequence

import numpy as np
import pymc as pm

from custom_steps.extra.level_shift import read_levels, with_c, without_absent_c
from custom_steps.glue.base import KernelStep, Move, Values
from custom_steps.glue.distributions import MarkovChains
from custom_steps.glue.graph import Model, Tensor, prior_parameters
from custom_steps.glue.priors import ar1_variables, full_parameters, join, split
from custom_steps.kernels import Array
from custom_steps.kernels.numerics.random_walk import learning_rate
from custom_steps.kernels.paths.path_likelihood import Shocks
from custom_steps.kernels.paths.path_prior import PathPrior
from custom_steps.kernels.states.switching_volatility import (
    SwitchingState,
    SwitchingVolatility,
    draw_switching,
)

_FIRST_GAP_STEP = 0.2
_TARGET_ACCEPTANCE = 0.4
_PHI = len(SwitchingState._fields) - 1  # where the values of Φ's variables start


class CollapsedClassification(KernelStep):
    """MH for the gap between h's levels, P and η's parameters, with η and s summed out.

    The arguments are ``LevelShift``'s. ``block`` (n,) is −1 for the shocks that follow ``s``.
    """

    name = "collapsed_classification"
    statistics = ("gap_accepted", "parameters_accepted", "paths_accepted")
    explores = False

    def __init__(
        self,
        c: Tensor | None,
        h: Tensor,
        eta: Tensor,
        Phi: Sequence[Tensor],
        *,
        s: Tensor,
        block: Array,
        shocks: Shocks,
        prior: PathPrior,
        model: Model = None,
    ) -> None:
        model = pm.modelcontext(model)
        parameters, eta_prior = ar1_variables(eta, model)
        _, P = prior_parameters(s, MarkovChains, model)
        levels = read_levels(c, eta, Phi, shocks, prior, model)
        given = SwitchingVolatility(
            levels, block, eta_prior, *full_parameters(P, pm.Dirichlet, model)
        )
        variables = without_absent_c(levels, [c, h, *parameters, P, eta, s, *Phi])
        super().__init__(variables, given, model, adaptation=_FIRST_GAP_STEP, label="switching")

    def move(self, given: SwitchingVolatility, *values: Array) -> Move:
        state, rates = draw_switching(given, _state(given, values), self.adaptation, self.rng)
        if self.tune and rates["paths"] == 1 and not np.isnan(rates["gap"]):
            error = rates["gap"] - _TARGET_ACCEPTANCE
            self.adaptation *= np.exp(learning_rate(self.sweeps) * error)
        statistics = {f"{name}_accepted": rate for name, rate in rates.items()}
        return _values(given, state, values), statistics

    def _log_target(self, given: SwitchingVolatility, *values: Array) -> float:
        return given.log_density(_state(given, values))


def _state(given: SwitchingVolatility, values: Values) -> SwitchingState:
    values = with_c(given.levels, values)
    return SwitchingState._make([*values[:_PHI], join(values[_PHI:])])


def _values(given: SwitchingVolatility, state: SwitchingState, like: Values) -> Values:
    shapes = [value.shape for value in with_c(given.levels, like)[_PHI:]]
    return without_absent_c(given.levels, [*state[:_PHI], *split(state.phi, shapes)])
