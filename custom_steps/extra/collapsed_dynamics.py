"""The step for the law of motion of log volatilities, with their path integrated out."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pymc as pm

from custom_steps.glue.base import KernelStep, Move, Values
from custom_steps.glue.distributions import InverseWishart
from custom_steps.glue.graph import Model, Tensor, prior_parameters
from custom_steps.glue.priors import full_parameters, join, placed_normals, split
from custom_steps.glue.reader import Reader
from custom_steps.glue.reference import reference
from custom_steps.kernels import Array
from custom_steps.kernels.coefficients.covariance import Covariance, Variances
from custom_steps.kernels.numerics.random_walk import RandomWalk, averaging_rate
from custom_steps.kernels.paths.differences import Differenced
from custom_steps.kernels.paths.path_dynamics import LawOfMotion, PathDynamics, draw_dynamics
from custom_steps.kernels.paths.path_likelihood import Shocks

_FIRST_WALK_SD = 0.01


class _DynamicsTuning(NamedTuple):
    typical: LawOfMotion
    walk: RandomWalk


Arranged = tuple[Sequence[Tensor], Tensor]  # normal variables, and the array that holds them


def read_dynamics(
    Sigma: Tensor,
    Phi: Arranged,
    Psi: Arranged,
    X: Tensor,
    initial_covariance: Tensor,
    shocks: Shocks | Differenced,
    model: Model,
) -> PathDynamics:
    nothing = np.zeros((0, reference(model).shape(Sigma)[0]))
    return PathDynamics(
        shocks,
        X,
        initial_covariance,
        placed_normals(*Phi, model),
        placed_normals(*Psi, model),
        Variances(nothing, *full_parameters(Sigma, pm.InverseGamma, model))
        if Sigma.ndim == 1
        else Covariance(nothing, *prior_parameters(Sigma, InverseWishart, model)),
    )


class CollapsedDynamics(KernelStep):
    """MH for Φ, Ψ and Σ in h_t = Σ_l Φ_l h_{t−l} + Ψ x_t + N(0, Σ), with h carried along.

    ``Phi`` (lags, K, K) and ``Psi`` (K, k) arrange the normal variables listed with them, ``Sigma``
    is an ``InverseWishart`` variable or an inverse-gamma diagonal, and ``X`` (T, k) has a first row
    of zeros.
    """

    name = "collapsed_dynamics"
    statistics = ("accepted",)
    explores = False

    def __init__(
        self,
        h: Tensor,
        Sigma: Tensor,
        *,
        Phi: Arranged,
        Psi: Arranged,
        X: Tensor,
        initial_covariance: Tensor,
        shocks: Shocks | Differenced,
        model: Model = None,
    ) -> None:
        model = pm.modelcontext(model)
        given = read_dynamics(Sigma, Phi, Psi, X, initial_covariance, shocks, model)
        variables = [h, Sigma, *Phi[0], *Psi[0]]
        self._first_psi = 2 + len(Phi[0])
        law = self._law(Reader(model, tuple(variables))(reference(model).initial_point))
        walk = RandomWalk.start(law.walk_position()[None], np.array(_FIRST_WALK_SD))
        super().__init__(
            variables, given, model, adaptation=_DynamicsTuning(law, walk), label="dynamics"
        )

    def move(self, given: PathDynamics, *values: Array) -> Move:
        typical, walk = self.adaptation
        h, law, accepted, walked = draw_dynamics(
            given, values[0], self._law(values), typical, walk, self.rng
        )
        if self.tune:
            rate = averaging_rate(walk.updates)
            typical = LawOfMotion(
                *(old + rate * (new - old) for old, new in zip(typical, law, strict=True))
            )
            self.adaptation = _DynamicsTuning(
                typical, walk.learn(law.walk_position()[None], walked)
            )
        coefficients = split(join([law.phi, law.psi]), [value.shape for value in values[2:]])
        return [h, law.Sigma, *coefficients], {"accepted": accepted}

    def _law(self, values: Values) -> LawOfMotion:
        return LawOfMotion(
            join(values[2 : self._first_psi]), join(values[self._first_psi :]), values[1]
        )

    def _log_target(self, given: PathDynamics, *values: Array) -> float:
        return given.log_density(values[0], self._law(values))
