"""The step for a discrete path, wherever the model reads it."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from custom_steps.glue.base import KernelStep, Move
from custom_steps.glue.distributions import MarkovChains
from custom_steps.glue.graph import Model, Point, Tensor, UnsupportedModelError, prior_parameters
from custom_steps.glue.reader import Reader
from custom_steps.glue.reference import reference
from custom_steps.glue.supports import states_of
from custom_steps.graphs.program import Bound, bind
from custom_steps.graphs.structure import depends
from custom_steps.kernels import Array
from custom_steps.kernels.states.windows import EvaluatedChains, draw_evaluated_states

_MOST_WINDOWS = 64
_TRIALS = 4  # pairs of random paths, on which a reach is tried
_ROUNDING = 1e-6


class _Likelihood(NamedTuple):
    """Of states (T, N) from 0, where the variable has its own shape and lowest value."""

    function: Bound
    shape: tuple[int, ...]
    lowest: int

    def __call__(self, s: Array) -> list[Array]:
        return self.function(s.reshape(self.shape) + self.lowest)


class GraphFFBS(KernelStep):
    """``FFBS`` with the likelihood from the model's graph, for a path whose first axis is time.

    It is a ``MarkovChains`` variable, or one with independent entries such as ``pm.Bernoulli``.
    ``by_period`` (T,) stands in for a factor whose log density PyMC has only as a sum.
    """

    name = "graph_ffbs"
    statistics = ("accepted", "changed")
    is_generic = True

    def __init__(
        self, path: Tensor, *, by_period: Mapping[Tensor, Tensor] | None = None, model: Model = None
    ) -> None:
        model = pm.modelcontext(model)
        states = states_of(path)
        shape = reference(model).shape(path)
        if states is None or not 1 < len(states) <= _MOST_WINDOWS:
            raise UnsupportedModelError(f"{path.name} does not have 2 to {_MOST_WINDOWS} states")
        K = len(states)
        N = int(np.prod(shape[1:]))
        is_markov = issubclass(type(path.owner.op), MarkovChains)
        P = prior_parameters(path, MarkovChains, model)[1] if is_markov else np.ones((N, K, K))
        factors = [x for x in reference(model).factors if not (is_markov and x is path)]
        function = _likelihood(path, factors, by_period or {}, model)
        given = EvaluatedChains(_Likelihood(function, shape, states.start), P, 0)
        reach = _reach_of(Reader(model, given)(reference(model).point), shape[0])
        super().__init__([path], given._replace(reach=reach), model)

    def move(self, given: EvaluatedChains, *values: Array) -> Move:
        s, accepted = draw_evaluated_states(given, _as_states(given, values[0]), self.rng)
        path = s.reshape(values[0].shape) + given.function.lowest
        return [path], {"accepted": accepted, "changed": np.mean(path != values[0])}

    def _log_target(self, given: EvaluatedChains, *values: Array) -> float:
        return given.log_density(_as_states(given, values[0]))

    def _nearby(self, point: Point, rng: np.random.Generator) -> Point:
        given, (path,) = self._read(point)
        states = rng.integers(given.P.shape[-1], size=path.shape)
        return self._write(point, [states + given.function.lowest])


def _as_states(given: EvaluatedChains, path: Array) -> Array:
    states: Array = path.reshape(len(path), -1) - given.function.lowest
    return states


def _likelihood(
    path: Tensor, factors: list[Tensor], given: Mapping[Tensor, Tensor], model: Model
) -> Bound:
    value = model.rvs_to_values[path]
    T = reference(model).shape(path)[0]
    terms = dict(zip(factors, model.logp(factors, jacobian=False, sum=False), strict=True))
    terms |= {x: model.replace_rvs_by_values([term])[0] for x, term in given.items()}
    reached = tuple(x for x in terms.values() if depends([x], [value]))
    shapes = map(np.shape, Reader(model, reached)(reference(model).point))
    each = pt.zeros(T)
    total = pt.constant(0.0, dtype="float64")
    for term, shape in zip(reached, shapes, strict=True):
        total = total + term.sum()
        lengths = [x for x in shape if T / 2 < x <= T]
        if lengths:  # a shorter one has lost its first lags
            axis = shape.index(max(lengths))
            rows = pt.moveaxis(term, axis, 0).reshape((shape[axis], -1)).sum(axis=1)
            each = each + pt.concatenate([np.zeros(T - shape[axis]), rows])
    return bind([each, total], [value])


@np.errstate(all="ignore")
def _reach_of(given: EvaluatedChains, periods: int) -> int:
    """The shortest that leaves nothing out, or else the one that leaves least."""
    N, K = given.P.shape[:2]
    rng = np.random.default_rng(0)
    errors: list[float] = []
    while K ** (len(errors) + 1) <= _MOST_WINDOWS and min(errors, default=1) > _ROUNDING:
        tried = given._replace(reach=len(errors))
        error = 0.0
        for chain in np.arange(max(N, _TRIALS)) % N:
            first = rng.integers(K, size=(periods, N))
            second = first.copy()
            second[:, chain] = rng.integers(K, size=periods)
            fits = tried.fits(first, chain)
            gap = tried.misfit(first, chain, fits) - tried.misfit(second, chain, fits)
            error += abs(gap) if np.isfinite(gap) else 0
        errors.append(error)
    return int(np.flatnonzero(np.less(errors, min(errors) + _ROUNDING))[0])
