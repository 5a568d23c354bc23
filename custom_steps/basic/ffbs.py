"""The steps for hidden Markov chains."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from custom_steps.glue.base import KernelStep, Move
from custom_steps.glue.distributions import MarkovChains
from custom_steps.glue.graph import Model, Point, Tensor, UnsupportedModelError, prior_parameters
from custom_steps.glue.priors import full_parameters
from custom_steps.kernels import Array
from custom_steps.kernels.numerics.signal import Signal
from custom_steps.kernels.states.markov import (
    CoupledChains,
    HiddenChains,
    Transitions,
    draw_coupled_states,
    draw_states,
    draw_transitions,
)


class FFBS(KernelStep):
    """Exact draws of hidden states, by forward filtering and backward sampling (Chib 1996)::

        forward:   p(s_t | y_1..t)       ∝ p(y_t | s_t) Σ_k P[k, s_t] p(s_{t−1} = k | y_1..t−1)
        backward:  p(s_t | s_{t+1}, y)   ∝ p(s_t | y_1..t) P[s_t, s_{t+1}]

    ``states`` is a ``MarkovChains`` variable (T, N), or a ``Categorical`` one (N,) for states that
    never change. ``log_likelihood`` (T, N, K) is the log density of each observation under each
    state. The statistic ``changed`` is the share of states that the draw altered.
    """

    name = "ffbs"
    statistics = ("changed",)

    def __init__(self, states: Tensor, *, log_likelihood: Tensor, model: Model = None) -> None:
        model = pm.modelcontext(model)
        super().__init__([states], hidden_chains(states, log_likelihood, model), model)

    def move(self, given: HiddenChains, *values: Array) -> Move:
        s = draw_states(given, self.rng).reshape(values[0].shape)
        return [s], {"changed": np.mean(s != values[0])}

    def _log_target(self, given: HiddenChains, *values: Array) -> float:
        return given.log_density(np.atleast_2d(values[0]))

    def _nearby(self, point: Point, rng: np.random.Generator) -> Point:
        given, (s,) = self._read(point)
        return self._write(point, [rng.integers(given.P.shape[-1], size=s.shape)])


class CoupledFFBS(KernelStep):
    """``FFBS`` a chain at a time, where a ``signal`` observes what they pick from ``x``."""

    name = "coupled_ffbs"
    statistics = ("changed",)

    def __init__(
        self,
        states: Tensor,
        *,
        log_likelihood: Tensor,
        signal: Signal,
        x: Tensor,
        model: Model = None,
    ) -> None:
        model = pm.modelcontext(model)
        given = CoupledChains(hidden_chains(states, log_likelihood, model), signal, x)
        super().__init__([states], given, model)

    def move(self, given: CoupledChains, *values: Array) -> Move:
        s = draw_coupled_states(given, np.atleast_2d(values[0]), self.rng).reshape(values[0].shape)
        return [s], {"changed": np.mean(s != values[0])}

    def _log_target(self, given: CoupledChains, *values: Array) -> float:
        return given.log_density(np.atleast_2d(values[0]))

    def _nearby(self, point: Point, rng: np.random.Generator) -> Point:
        given, (s,) = self._read(point)
        return self._write(point, [rng.integers(given.x.shape[-1], size=s.shape)])


def hidden_chains(states: Tensor, log_likelihood: Tensor, model: Model) -> HiddenChains:
    if states.ndim > 1:
        return HiddenChains(log_likelihood, prior_parameters(states, MarkovChains, model)[1])
    (probabilities,) = prior_parameters(states, pm.Categorical, model)
    pooled = log_likelihood.sum(axis=0, keepdims=True) + pt.log(probabilities)
    return HiddenChains(pooled, pt.ones((pooled.shape[1], *[pooled.shape[2]] * 2)))


class DirichletTransitions(KernelStep):
    """Exact draws of the Dirichlet rows of ``P`` (N, K, K), given its ``MarkovChains`` states.

    Row k is Dirichlet(its prior weights + the counts of transitions out of k). One matrix (K, K)
    may serve all the chains.
    """

    name = "dirichlet_transitions"

    def __init__(self, P: Tensor, *, states: Tensor, model: Model = None) -> None:
        model = pm.modelcontext(model)
        (weights,) = full_parameters(P, pm.Dirichlet, model)
        if weights.ndim < 2:
            raise UnsupportedModelError(f"{P.name} is not a whole transition matrix")
        super().__init__([P], Transitions(states, weights), model)

    def move(self, given: Transitions, *values: Array) -> Move:
        return [draw_transitions(given, self.rng)], {}
